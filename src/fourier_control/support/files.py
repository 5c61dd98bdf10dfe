"""Reading files as people save them, writing them whole or not at all, and hashing them."""

import ast
import codecs
import contextlib
import errno
import fcntl
import hashlib
import json
import math
import os
import uuid
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal

from ..errors import FourierControlError

PACKAGE = Path(__file__).resolve().parents[1]
# native/, workflow/ and config/ lie at the top of a checkout, and inside an installed package.
_CHECKOUT = PACKAGE.parents[1]
ROOT = _CHECKOUT if (_CHECKOUT / "native" / "binding").is_dir() else PACKAGE / "bundled"
SNAKEFILE = str(ROOT / "Snakefile")

Names = str | Path | Iterable[str | Path]
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(data: bytes, source: object) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, with plain newlines. Else it is taken for Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding != "utf-8-sig" or b"\0" in data:
            raise FourierControlError(
                f"{source}, line {line}: not text; save the file as CSV or plain text, in UTF-8"
            ) from None
        # Digits are the same in every code page, so only names and remarks can come out wrong.
        text = data.decode("cp1252", errors="replace")
        warnings.warn(f"{source} is not UTF-8 (line {line}); read as Windows-1252", stacklevel=2)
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
    scratch = target.with_name(f".partial-{uuid.uuid4().hex[:8]}-{target.name[-50:]}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextlib.contextmanager
def exclusively(path: Path, timeout: Literal[0] | None = None) -> Iterator[None]:
    """A lock that ends with its process, even by a kill.

    If it is taken, this waits or, with a `timeout` of zero, raises BlockingIOError. Where the file
    system has no locks nothing is locked, since a lock file would outlast a kill.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | (0 if timeout is None else fcntl.LOCK_NB))
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
        yield


def file_names(names: Names) -> list[str]:
    return [str(names)] if isinstance(names, str | Path) else [str(name) for name in names]


def _is_same_file(one: Path, other: Path) -> bool:
    one, other = (Path(os.path.realpath(path)) for path in (one, other))
    with contextlib.suppress(OSError):  # a hard link, or a name in another case
        return one.samefile(other)
    return one == other


def check_outputs(outputs: Iterable[str | Path | None], sources: Iterable[str | Path]) -> None:
    """Refuses to write over what is read, or twice to one file, however the paths are spelled.

    Python files are refused too, since a model may be read from any.
    """
    taken = [(Path(source), "which is read") for source in sources]
    for output in (Path(given) for given in outputs if given is not None):
        real = Path(os.path.realpath(output))
        if real.is_dir():
            raise FourierControlError(f"{output} is a folder; name a file to write")
        for path, role in [*taken, *[(real, "a program")] * (real.suffix == ".py")]:
            if _is_same_file(output, path):
                raise FourierControlError(
                    f"writing {output} would replace {path}, {role}; choose another name"
                )
        taken.append((output, "which is written too"))


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def _with_infinity_as_text(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _with_infinity_as_text(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return list(map(_with_infinity_as_text, content))
    return str(content) if isinstance(content, float) and math.isinf(content) else content


def json_text(content: Any) -> str:
    """JSON has no infinity, so a missing bound is the text "inf" or "-inf"."""
    return json.dumps(_with_infinity_as_text(content), ensure_ascii=False, allow_nan=False)


def write_json(path: str | Path, content: Any) -> None:
    write_text(path, json_text(content) + "\n")


def read_json(path: str | Path) -> Any:
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise FourierControlError(
            f"{path} is damaged, or is not JSON ({error}); if it is a study's, running the study "
            "again restores it"
        ) from None


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def digest_files(paths: Iterable[Path]) -> str:
    """Depends on the contents alone, so that moving a checkout changes nothing."""
    return digest(*(hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(paths)))


def _meaning(path: Path) -> str:
    if path.suffix == ".py":
        with contextlib.suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
            tree = ast.parse(path.read_bytes())
            for node in ast.walk(tree):
                documented = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
                if documented and ast.get_docstring(node) is not None:  # type: ignore[arg-type]
                    del node.body[0]  # type: ignore[attr-defined]
            return ast.unparse(tree)
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest_code(paths: Iterable[Path]) -> str:
    """Likewise, and Python's comments and layout do not count."""
    return digest(*map(_meaning, sorted(paths)))
