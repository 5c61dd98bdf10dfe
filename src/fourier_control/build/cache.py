"""Where compiled libraries are kept between runs. It is safe to delete, and has a size limit."""

import contextlib
import functools
import os
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from ..errors import FourierControlError
from ..support.files import exclusively, replacing

_LIMIT_VARIABLE = "FOURIER_CONTROL_CACHE_MB"
_LIMIT_MB = 500
_GRACE_SECONDS = 600  # another process may be about to load a file that it has just asked for
_OURS = "*-" + "[0-9a-f]" * 16 + "*"  # the folder may be one that holds other files too


@functools.cache
def _directory(own: str | None, shared: str | None, *_depends_on: object) -> Path:
    """Each call of `simulate` asks, and following the links would take a tenth of its time."""
    return Path(own or Path(shared or Path("~/.cache").expanduser()) / "fourier-control").resolve()


def cache_directory() -> Path:
    own, shared, home = map(os.environ.get, ("FOURIER_CONTROL_CACHE", "XDG_CACHE_HOME", "HOME"))
    is_relative = not (own or shared or "/").startswith("/")
    return _directory(own, shared, home, is_relative and Path.cwd())


def _folders() -> Iterator[Path]:
    """The cache, then a stand-in for one that is full or cannot be written."""
    yield cache_directory()
    spare = Path(tempfile.gettempdir(), f"fourier-control-cache-{os.getuid()}")
    with contextlib.suppress(OSError):
        spare.mkdir(mode=0o700, exist_ok=True)
        # Code is loaded from it, so nobody else may have made it or be able to write there.
        if (found := spare.lstat()).st_uid == os.getuid() and not found.st_mode & 0o022:
            yield spare


def find(pattern: str) -> Path | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            for path in folder.glob(pattern):
                with contextlib.suppress(OSError):
                    # Its last use. Clang checks the time at which a header was modified.
                    os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))
                return path
    return None


def cached(name: str, make: Callable[[Path], None]) -> Path:
    """The file of that name. If there is none yet, `make` writes it to the path that it gets."""
    if found := find(name):
        return found
    with contextlib.ExitStack() as held:
        # The lock only saves work: the file appears in one rename either way.
        with contextlib.suppress(OSError):
            held.enter_context(exclusively(cache_directory() / f"{name}.lock"))
        if found := find(name):
            return found
        make(made := Path(held.enter_context(tempfile.TemporaryDirectory()), name))
        return store(made)


def store(made: Path) -> Path:
    refusals: list[str] = []
    for folder in _folders():
        try:
            _make_room(folder, made.stat().st_size)
            with replacing(folder / made.name) as scratch:
                shutil.copy(made, scratch)
        except OSError as error:
            refusals.append(f"cannot keep compiled models in {folder}: {error.strerror}")
            continue
        if refusals:
            warnings.warn(f"{refusals[0]}; using {folder}", stacklevel=1)
        return folder / made.name
    raise FourierControlError(f"{refusals[0]}; set FOURIER_CONTROL_CACHE to a folder with room")


def _make_room(folder: Path, wanted: int) -> None:
    """Deletes the files that have gone unused for longest."""
    limit = os.environ.get(_LIMIT_VARIABLE) or str(_LIMIT_MB)
    if not limit.isdecimal():
        raise FourierControlError(f"{_LIMIT_VARIABLE} must be a whole number, not {limit!r}")
    files = []
    for path in folder.glob(_OURS):
        with contextlib.suppress(OSError):
            if path.suffix in (".so", ".gch", ".log"):
                files.append((path.stat().st_atime, path.stat().st_size, path))
    excess = wanted + sum(size for _, size, _ in files) - int(limit) * 10**6
    for used, size, path in sorted(files):
        if excess <= 0 or used > time.time() - _GRACE_SECONDS:
            return
        path.unlink(missing_ok=True)
        Path(f"{path}.lock").unlink(missing_ok=True)
        excess -= size
