"""Text that can be read again from its start, and need not be held in memory."""

import codecs
import contextlib
import functools
import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from ...support.files import decode, read_text

Opener = Callable[[], TextIO]


@dataclass(frozen=True)
class Text:
    source: str  # for messages
    pages: Mapping[str, Opener]  # by their sources; a workbook has several

    @classmethod
    def of(cls, text: "str | Text", source: str) -> "Text":
        return text if isinstance(text, Text) else cls(source, {source: opener_of(text)})

    @classmethod
    def in_file(cls, path: str | Path) -> "Text":
        with contextlib.suppress(OSError):  # read_text words it
            if Path(path).is_file() and (encoding := _narrow_encoding(path)):
                opener = functools.partial(Path(path).open, encoding=encoding, errors="replace")
                return cls(str(path), {str(path): opener})
        return cls.of(read_text(path), str(path))


def opener_of(text: str) -> Opener:
    data = text.encode(errors="replace")
    return lambda: io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")


def _narrow_encoding(path: str | Path) -> str | None:
    """As `decode` would choose it. None for UTF-16 and UTF-32."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with Path(path).open("rb") as file:
        while block := file.read(1 << 16):
            if b"\0" in block or block.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                return None
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                size = file.tell()
                file.seek(0)
                decode(file.read(size), path)  # which warns
                return "cp1252"
    return "utf-8-sig"
