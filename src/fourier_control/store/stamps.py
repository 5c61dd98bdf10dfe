"""What each table and figure was made from, and whether its files are still as they were made."""

import contextlib
from collections.abc import Iterable
from pathlib import Path

from ..errors import FourierControlError
from ..support.files import read_json, write_json
from .kept import content_of
from .layout import Layout


def note(study: Layout, name: str, fingerprint: str, files: Iterable[Path]) -> None:
    hashes = {path.relative_to(study.folder).as_posix(): content_of(path) for path in files}
    write_json(study.stamp(name), {"fingerprint": fingerprint, "files": hashes})


def _read(study: Layout, name: str) -> tuple[str | None, dict[Path, str]]:
    """The fingerprint, and the hash of each file. An older or a damaged stamp vouches for none."""
    with contextlib.suppress(FourierControlError, KeyError, TypeError, AttributeError):
        stamp = read_json(study.stamp(name))
        return stamp["fingerprint"], {study.folder / k: v for k, v in stamp["files"].items()}
    return None, {}


def _names(study: Layout) -> list[str]:
    return sorted(path.name for path in study.stamp("gather").parent.glob("[!.]*"))


def is_made(study: Layout, name: str, fingerprint: str) -> bool:
    stamped, files = _read(study, name)
    return stamped == fingerprint and all(
        path.is_file() and content_of(path) == made for path, made in files.items()
    )


def is_intact(study: Layout, table: Path) -> bool:
    """Of a gathered table: false if it is known to have been changed."""
    return _read(study, "gather")[1].get(table) in (None, content_of(table))


def altered(study: Layout) -> list[Path]:
    return [
        path
        for name in _names(study)
        for path, made in _read(study, name)[1].items()
        if path.is_file() and content_of(path) != made
    ]


def revoke(study: Layout) -> None:
    """Nothing counts as made any more, but an edit is still noticed."""
    for name in _names(study):
        stamp = study.stamp(name)
        if files := _read(study, name)[1]:
            hashes = {path.relative_to(study.folder).as_posix(): v for path, v in files.items()}
            write_json(stamp, {"fingerprint": "", "files": hashes})
        else:
            stamp.unlink()
