"""Lists and prunes the kept runs: `fourier-control kept`."""

import contextlib
import datetime
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import FourierControlError, unknown
from ..runs.run import SearchRun
from ..support.files import digest
from .chains import grids_of, walk
from .fingerprints import job_settings
from .kept import Kept, content_of, question_in
from .layout import Layout


@dataclass
class Batch:
    """The runs of one method, set of settings and version."""

    in_use: bool
    files: list[Path] = field(default_factory=list)
    runs: list[SearchRun] = field(default_factory=list)

    @property
    def settings(self) -> dict[str, Any]:
        if not self.runs:
            return {}
        first = self.runs[0]
        asked = job_settings(first.settings, first.problem, "noniterative")
        asked["guess"] = asked["guess"] and digest(asked["guess"])[:6]
        return {k: str(v) for k, v in pd.json_normalize(asked).iloc[0].items()}


def _in_use(study: Layout) -> Iterator[Path]:
    """The files in runs/, and the originals of any that have been edited or deleted there."""
    yield from study.stored_runs()
    with contextlib.suppress(FourierControlError):  # it has no settings
        for grid in grids_of(study):
            for method in grid["questions"]:
                yield from (path for _, path in walk(study, grid, method, or_kept=True) if path)


def batches(study: Layout) -> dict[str, Batch]:
    kept = Kept(study)
    kept.take_in()
    used, found = set(map(content_of, _in_use(study))), dict[str, Batch]()
    for path in [*kept.files, *study.kept.glob("*.journal")]:
        in_use, runs, name = content_of(path) in used, [], path.suffix
        with contextlib.suppress(FourierControlError):
            runs = [] if path.suffix == ".journal" else [SearchRun.load(path)]
        if runs:
            name = digest(question_in(runs[0]), runs[0].code, runs[0].identity)
        batch = found.setdefault(digest(name, in_use)[:6], Batch(in_use))
        batch.files.append(path)
        batch.runs += runs
    return found


def _row(batch: Batch, varied: Collection[str]) -> dict[str, Any]:
    latest = datetime.date.fromtimestamp(max(path.stat().st_mtime for path in batch.files))
    row = {"in use": "yes" if batch.in_use else "no", "runs": len(batch.files), "kept": latest}
    if not (runs := batch.runs):
        unfinished = batch.files[0].suffix == ".journal"
        return row | {"method": "unfinished" if unfinished else "unreadable"}
    resolution = [run.K for run in runs]
    return row | {
        "method": runs[0].method,
        "K": f"{min(resolution)}-{max(resolution)}",
        "best cost": f"{min(run.rank for run in runs)[1]:.6g}",
        "model": runs[0].identity[:6] or "unknown",
        "code": runs[0].code[:6] or "format 1",
        "settings that differ": " ".join(
            f"{k}={v}" for k, v in batch.settings.items() if k in varied
        ),
    }


def listing(study: Layout) -> str:
    if not (found := batches(study)):
        return f"{study.folder}: no run is kept"
    settings = pd.DataFrame([batch.settings for batch in found.values() if batch.runs])
    varied = list(settings.columns[settings.nunique(dropna=False) > 1])
    rows = pd.DataFrame([{"id": name} | _row(batch, varied) for name, batch in found.items()])
    rows = rows.fillna("").sort_values(["in use", "kept", "method"], ascending=False)
    return f"{study.folder}\n{rows.to_string(index=False)}"


def prune(study: Layout, names: Collection[str]) -> int:
    """Deletes the named batches or, with no names, all that are not in use."""
    found = batches(study)
    for name in names:
        if name not in found:
            raise unknown("batch", name, found)
        if found[name].in_use:
            raise FourierControlError(f"the batch {name} is in use in {study.folder / 'runs'}")
    doomed = [found[name] for name in names] or [b for b in found.values() if not b.in_use]
    files = {path for batch in doomed for path in batch.files}
    for path in files:
        path.unlink()
    return len(files)
