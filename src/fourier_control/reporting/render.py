"""Writes one item of the catalog in all its formats."""

import importlib
from collections.abc import Sequence
from pathlib import Path

from ..support.files import replacing, write_text
from .catalog import Item
from .data import StudyData
from .formats import frame_csv


def render(item: Item, study: StudyData, targets: Sequence[Path]) -> None:
    if item.kind != "table":
        return _draw(item, study, targets)
    table = getattr(importlib.import_module(f"...{item.module}", __name__), item.name)(study)
    for target in targets:
        write_text(target, table.render(target.suffix[1:], item.caption))


def _draw(item: Item, study: StudyData, targets: Sequence[Path]) -> None:
    import matplotlib.style
    from matplotlib.animation import PillowWriter

    from .style import rc_params, save_whole

    draw = getattr(importlib.import_module(f"...{item.module}", __name__), item.name)
    # From the defaults, so that a user's matplotlibrc does not change the result.
    with matplotlib.style.context(["default", rc_params(**study.stored("style"))]):
        drawing = draw(study)
        if item.with_data:
            (drawing, data), (*targets, table) = drawing, targets
            write_text(table, frame_csv(data))
        for target in targets:
            with replacing(target) as scratch:
                if item.kind == "animation":
                    drawing.save(scratch, PillowWriter(fps=20), dpi=80)
                else:
                    undated = {"CreationDate": None} if target.suffix == ".pdf" else {}
                    save_whole(drawing, scratch, metadata=undated)
