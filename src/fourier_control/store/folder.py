"""A study's folder as a whole: its lock, its tidying, its results, and the studies beside it."""

import contextlib
import os
import shutil
from collections.abc import Collection, Iterator
from typing import Any

from ..errors import FourierControlError
from ..problem.statement import Statement
from ..reporting.catalog import Item
from ..support.files import digest, exclusively, read_json, replacing
from . import stamps
from .items import ITEMS
from .kept import Kept, content_of
from .layout import Layout


@contextlib.contextmanager
def locked(study: Layout) -> Iterator[None]:
    with contextlib.ExitStack() as held:
        try:
            held.enter_context(exclusively(study.lock, timeout=0))
        except BlockingIOError:
            raise FourierControlError(
                f"another process is running the study {study.folder.name!r}; it has locked "
                f"{study.lock} until it ends"
            ) from None
        yield


def safeguard(study: Layout) -> list[str]:
    """Under the lock, before anything is replaced: keeps what has been changed, and names it."""
    kept = Kept(study)
    originals = {path.name.partition("-")[0] for path in kept.files}
    notices = [
        f"{path} is not as its job wrote it, and is restored or checked; a copy is {copy}"
        for path, copy in kept.take_in()
        if copy.name.partition("-")[0] in {*originals, "unread"}
    ]
    for path in stamps.altered(study):
        copy = study.kept / "edited" / f"{path.stem}-{content_of(path)}{path.suffix}"
        with replacing(copy) as scratch:
            shutil.copyfile(path, scratch)
        notices.append(f"{path} is not as its job wrote it, and will be remade; a copy is {copy}")
    return notices


def tidy(study: Layout, wanted: Collection[Item]) -> None:
    """Under the lock: removes what belongs to an earlier problem, and mends time stamps."""
    names = {item.name for item in wanted}
    unwanted = [path for item in ITEMS if item.name not in names for path in study.outputs(item)]
    unwanted += [study.table("sweep")] * ("sweep" not in names)
    for path in unwanted:
        path.unlink(missing_ok=True)
    # Snakemake refuses an output that is older than its input, as after a copy from a machine
    # whose clock is ahead. The lock tells the time of this file system.
    study.lock.touch()
    times = {path: path.stat().st_mtime for path in study.folder.rglob("[!.]*.*") if path.is_file()}
    if (lead := max(times.values(), default=0) - study.lock.stat().st_mtime) > 0:
        for path, moment in times.items():
            os.utime(path, (moment - lead, moment - lead))


def results_of(study: Layout) -> str:
    """The lines that a successful run ends with."""
    places = [study.folder / kind for kind in ("figures", "tables")]
    lines = [f"{place.name.capitalize()}: {place}" for place in places if place.exists()]
    return "\n".join([*study.summary.read_text(encoding="utf-8").splitlines(), *lines])


def _same_problem(ours: dict[str, Any], theirs: dict[str, Any]) -> bool:
    """Whatever restricts their controls."""
    essences = [Statement.from_json(stored["problem"]).essence for stored in (ours, theirs)]
    comparable = ours["identity"] == theirs["identity"] and "sweep" not in theirs["conditions"]
    return bool(comparable and essences[0] == essences[1])


def siblings_of(study: Layout, described: dict[str, Any]) -> list[Layout]:
    """Other finished studies of the same model and problem."""
    found = []
    for other in map(Layout, sorted(study.folder.parent.glob("*"))):
        with contextlib.suppress(ValueError, KeyError, OSError):
            theirs = read_json(other.settings("problem"))
            finished = other.stamp("problem").read_text() == digest(theirs)
            runs = other.table("runs")
            if other != study and finished and runs.exists() and stamps.is_intact(other, runs):
                found += [other] * _same_problem(described, theirs)
    return found
