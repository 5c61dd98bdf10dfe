"""Walks a study's runs in order, and checks each against the fingerprint that it should have."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import FourierControlError
from ..support.files import read_json
from .fingerprints import Stored, fingerprint
from .format1 import first_fingerprint, only_grid
from .kept import Kept
from .layout import Layout

Grid = Mapping[str, Any]  # a cell, as settings/runs.json describes it


def grids_of(study: Layout) -> list[Grid]:
    stored = study.described("runs")
    if "methods" in stored:
        return [only_grid(study, stored)]
    return list(study.described("runs", "cells")["cells"])


def _read(path: Path) -> Stored | None:
    with contextlib.suppress(FourierControlError):
        if isinstance(stored := read_json(path), dict) and {"K", "trial"} <= stored.keys():
            return stored
    return None


def walk(
    study: Layout, grid: Grid, method: str, *, or_kept: bool = False
) -> Iterator[tuple[Path, Path | None]]:
    """By K and trial: where a run belongs, and where it is. A chain ends at its first gap.

    A file that is not an original counts only `or_kept`, and if no original is kept.
    """
    question, identity, kept = grid["questions"][method], grid["identity"], Kept(study)
    chains: dict[int, Stored | None] = {}
    broken = set()
    for resolution in grid["ladder"]:
        for trial in (n for n in range(1, grid["trials"] + 1) if n not in broken):
            place, previous = (
                study.cell(grid["name"]).run(method, resolution, trial),
                chains.get(trial),
            )
            names = [
                fingerprint(question, i, resolution, trial, previous) for i in (identity, None)
            ]
            found: Path | None = place
            if (stored := _read(place)) and identity is None:
                names = [first_fingerprint(question, stored, previous)]
            fits = stored is not None and stored.get("fingerprint") == names[0]
            # Format 1 kept no copies.
            if not (fits and (identity is None or kept.is_original(place, names[0]))):
                others = (path for name in names * or_kept for path, _ in kept.find(name))
                stored = _read(found) if (found := next(others, None)) else None
            yield place, found
            if method == "iterative":
                chains[trial] = stored
                broken |= set() if stored else {trial}


def wanting_runs(study: Layout, grid: Grid, methods: Iterable[str]) -> list[Path]:
    """The places whose run is missing, edited, or of other settings."""
    return [place for method in methods for place, found in walk(study, grid, method) if not found]
