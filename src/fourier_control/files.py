"""Reading files as people save them, writing them whole or not at all, and hashing them."""

import codecs
import contextlib
import hashlib
import json
import os
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .errors import FourierControlError

PACKAGE = Path(__file__).resolve().parent
# native/, workflow/ and config/ lie at the top of a checkout, and inside an installed package.
_CHECKOUT = PACKAGE.parents[1]
ROOT = _CHECKOUT if (_CHECKOUT / "native" / "batch.hpp").exists() else PACKAGE / "bundled"

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(data: bytes, source: object) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, with plain newlines. A legacy code page is refused."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FourierControlError(
            f"{source}, line {line}: not UTF-8 or UTF-16 text; save the file as UTF-8"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str | Path) -> str:
    try:
        return decode(Path(path).read_bytes(), path)
    except OSError as error:
        raise FourierControlError(f"cannot read {path}: {error.strerror}") from None


@contextlib.contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yields a scratch path, which takes the place of `path` once it is complete and on disk."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".partial-{uuid.uuid4().hex[:8]}-{target.name}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextlib.contextmanager
def exclusively(path: Path, timeout: float = -1) -> Iterator[None]:
    """A lock that ends with its process, even by a kill. Raises TimeoutError if it stays taken."""
    from filelock import FileLock

    lock = FileLock(path, timeout)
    with contextlib.suppress(NotImplementedError):  # some cluster file systems have no locks
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_json(path: str | Path, content: Any) -> None:
    write_text(path, json.dumps(content, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: str | Path) -> Any:
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise FourierControlError(f"{path} is damaged ({error}); delete it and run again") from None


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def digest_files(paths: Iterable[Path]) -> str:
    """Depends on the contents alone, so that moving a checkout changes nothing."""
    return digest(*(hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(paths)))
