"""The commands that start a study, or work on its folder: new, redraw and kept."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import FourierControlError
from ..support.files import PACKAGE, read_text, write_text

if TYPE_CHECKING:
    from ..store.layout import Layout


def new(options: argparse.Namespace) -> None:
    files = {
        options.folder / name: PACKAGE / "template" / name for name in ("model.py", "config.yaml")
    }
    if taken := [path for path in files if path.exists()]:
        raise FourierControlError(f"{taken[0]} exists already; choose another folder")
    for target, template in files.items():
        write_text(target, read_text(template))
    print(f"Edit model.py and config.yaml in {options.folder}, then run there: fourier-control run")


def _study(name: str) -> "Layout":
    from ..store.layout import RESULTS, Layout

    folders = [folder for folder in (Path(name), RESULTS / name) if folder.is_dir()]
    found = [
        f for f in folders if any((f / part).is_dir() for part in ("settings", "runs", "kept"))
    ]
    if not found:
        raise FourierControlError(f"{name} is no study's folder, here or in {RESULTS}/")
    return Layout(found[0])


def redraw(options: argparse.Namespace) -> None:
    from ..store.drawing import redraw
    from ..store.folder import locked, results_of

    with locked(study := _study(options.study)):
        redraw(study, options.model)
    print(results_of(study))


def kept(options: argparse.Namespace) -> None:
    from ..store.folder import locked
    from ..store.inventory import listing, prune
    from ..store.layout import RESULTS

    if options.prune is not None:
        if options.study is None:
            raise FourierControlError("name the study to prune: fourier-control kept STUDY --prune")
        with locked(study := _study(options.study)):
            print(f"deleted {prune(study, options.prune)} file(s) from {study.kept}")
        return
    every = sorted(
        {str(path.parent) for part in ("kept", "runs") for path in RESULTS.glob(f"*/{part}")}
    )
    names = [options.study] if options.study else every
    print("\n\n".join(listing(_study(name)) for name in names) or f"{RESULTS}/ holds no study")
