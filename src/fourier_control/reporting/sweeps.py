"""The result of a sweep against its keys."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..model.info import ModelInfo
from .style import PALETTE, WIDTH, label, plain

if TYPE_CHECKING:
    from .data import StudyData


def _title(info: ModelInfo, key: str) -> str:
    section, _, name = key.partition(".")
    if section == "parameters":
        return label(info, name)
    quantity, _, side = name.rpartition(".")
    if section in ("final", "constraints") and side in ("min", "max"):
        return f"{'upper' if side == 'max' else 'lower'} limit on {label(info, quantity)}"
    return plain(key)


def _text(value: Any) -> str:
    return plain(f"{value:g}" if isinstance(value, float) else str(value))


def _line(axes: Axes, info: ModelInfo, cells: pd.DataFrame, key: str) -> None:
    numeric = cells[key].dtype.kind in "if"
    cells = cells.sort_values(key) if numeric else cells
    x = cells[key] if numeric else cells[key].map(_text)
    axes.plot(x, cells.shown, "o-" if numeric else "o", color=PALETTE[0])
    axes.set(xlabel=_title(info, key), ylabel=label(info, info.measure))


def _heatmap(
    axes: Axes, info: ModelInfo, cells: pd.DataFrame, keys: Sequence[str], limits: Sequence[float]
) -> None:
    import seaborn

    grid = cells.pivot(index=keys[1], columns=keys[0], values="shown")[::-1]
    seaborn.heatmap(
        grid.rename(index=_text, columns=_text),
        ax=axes,
        cmap="viridis" if info.score else "viridis_r",
        vmin=limits[0],
        vmax=limits[1],
        annot=max(grid.shape) <= 10,
        fmt=".4g",
        cbar_kws={"label": label(info, info.measure)},
    )
    axes.set(xlabel=_title(info, keys[0]), ylabel=_title(info, keys[1]), facecolor="#dddddd")
    axes.tick_params(axis="y", rotation=0)
    axes.grid(False)


def draw(figure: Figure, info: ModelInfo, table: pd.DataFrame, keys: Sequence[str]) -> Figure:
    """A line for one key, a heatmap for two, and one of those for each value of any further."""
    cells = table.assign(shown=(info.sign * table.cost).where(table.feasible))
    keys = [key for key in keys if cells[key].nunique() > 1] or keys[:1]
    groups = list(cells.groupby(list(keys[2:]), sort=False)) if keys[2:] else [((), cells)]
    columns = min(len(groups), 2)
    rows = math.ceil(len(groups) / columns)
    figure.set_size_inches(WIDTH, 3.4 if len(groups) == 1 else min(2.6 * rows, 200))
    limits = cells.shown.agg(["min", "max"]).fillna(0).tolist()
    for place, (values, group) in enumerate(groups, 1):
        axes = figure.add_subplot(rows, columns, place)
        if len(keys) == 1:
            _line(axes, info, group, keys[0])
        else:
            _heatmap(axes, info, group, keys, limits)
        pairs = zip(keys[2:], values, strict=True)
        axes.set_title(", ".join(f"{_title(info, key)} = {_text(value)}" for key, value in pairs))
    if left_out := int((~table.feasible).sum()):
        figure.suptitle(f"{left_out} infeasible cell(s) left out", size="medium")
    return figure


def sweep(study: "StudyData") -> Figure:
    keys = list(study.stored("runs")["cells"][0]["columns"])
    return draw(Figure(layout="constrained"), study.info, study.table("sweep"), keys)
