"""Decides by content what is out of date, and tells Snakemake, which goes by time stamps."""

import contextlib
import os
import time
import uuid
from collections.abc import Iterable
from pathlib import Path

from ..files import digest, write_text
from .chains import misplaced_runs
from .items import ITEMS
from .kept import Kept
from .plan import Plan

STATE = Path(".snakemake", "fourier-control")
_LONG_AGO = 10**9


def _holds(path: Path, text: str) -> bool:
    with contextlib.suppress(OSError):
        return path.read_bytes() == text.encode()
    return False


def _set_time(path: Path, moment: float) -> None:
    with contextlib.suppress(OSError):  # missing, or on a disk that is only read
        os.utime(path, (moment, moment))


def marker(outputs: Iterable[Path], *, current: bool) -> Path:
    """An input that has changed, and is newer than the outputs, unless they are `current`."""
    outputs = list(outputs)
    # A folder each: Snakemake lists a folder once, and would miss what is written there later.
    path = STATE / "markers" / digest(str(outputs[0])) / "marker"
    if not (current and path.exists()):
        write_text(path, uuid.uuid4().hex)
    for output in outputs if not current else ():
        with contextlib.suppress(OSError):
            if output.stat().st_mtime >= path.stat().st_mtime:
                _set_time(output, _LONG_AGO)
    return path


def settings_are_current(plan: Plan, path: Path) -> bool:
    return _holds(path, plan.settings[path])


def draft(plan: Plan, path: Path) -> str:
    """A file with the content that a settings file is to get: a guess is too long for a command."""
    file = STATE / "drafts" / digest(plan.settings[path])
    if not _holds(file, plan.settings[path]):
        write_text(file, plan.settings[path])
    return str(file)


def is_made(plan: Plan, name: str, stamp: str) -> bool:
    return _holds(plan.layout.stamp(name), stamp)


def undo_future_times(plan: Plan) -> None:
    """A result dated in the future would outrank all that is made from now on."""
    files = [path for path in plan.layout.folder.rglob("*") if path.is_file()]
    # Against the file system's own clock, which on a cluster may be ahead of ours.
    write_text(clock := STATE / "clock", "")
    now = max(clock.stat().st_mtime, time.time())
    times = {path: path.stat().st_mtime for path in files}
    if (lead := max(times.values(), default=0) - now) > 0:
        for path, moment in times.items():
            _set_time(path, moment - lead - 2)


def tidy(plan: Plan) -> None:
    """Before any job, under the study's lock: keeps every run, then removes what would mislead."""
    study = plan.layout
    Kept(study).take_in()
    wanted = {item.name for item in plan.items}
    unwanted = [path for item in ITEMS if item.name not in wanted for path in study.outputs(item)]
    unwanted += [study.search_again, *[study.table("sweep")] * (not plan.is_sweep)]
    for grid in plan.planned("runs")["cells"]:
        layout = study.cell(grid["name"])
        # Where the settings have changed, Snakemake replaces the runs as they are needed.
        methods = [m for m in grid["questions"] if settings_are_current(plan, layout.settings(m))]
        unwanted += misplaced_runs(study, grid, methods)
    for path in unwanted:
        path.unlink(missing_ok=True)
