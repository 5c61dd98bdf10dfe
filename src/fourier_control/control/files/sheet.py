"""Numbers under a header, however a logger or a spreadsheet has saved them.

The rows are split by the csv module, a block at a time. pandas.read_csv would fill a short row and
drop those between two stray quotes in silence, and cannot say on which line a cell is.
"""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...errors import FourierControlError
from ...support.numbers import Floats
from .cells import GAPS, BadCell, is_a_time, is_dated, numbers_in, seconds_in
from .header import (
    MARKS,
    Header,
    Score,
    best_header,
    is_value,
    is_word,
    likeliest_header,
    split,
    unmarked,
)
from .headings import clean, key, unit_in
from .text import Opener, Text

Row = tuple[int, list[str]]  # the line number and the cells
_HEAD_LINES, _BLOCK_CELLS = 2000, 1000
_ROWS_OF_UNITS = 3  # the most rows of words below a header
_LONGEST = 100_000  # characters; the csv module takes no longer cell
_OF_UNITS = re.compile(r"(?i)(y_unit_label|(vertical )?units?)\b")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks")


@dataclass(frozen=True)
class Body:
    """What was read of a table."""

    columns: dict[int, Floats]  # by position; NaN where a cell is empty
    places: NDArray[np.int32]  # of the rows, as their author counts them
    place_name: str
    skipped: Counter[str] = field(default_factory=Counter)  # rows, by the reason
    is_dated: bool = False


def _head(opener: Opener) -> list[str]:
    with opener() as file:
        return list(itertools.islice(file, _HEAD_LINES))


@dataclass(frozen=True)
class Sheet:
    source: str
    _opener: Opener
    _header: Header

    @classmethod
    def read(cls, text: Text, score: Score) -> "Sheet | None":
        found = [
            cls(source, opener, header)
            for source, opener in text.pages.items()
            if (header := best_header(_head(opener), score))
        ]
        if len(found) > 1:
            raise FourierControlError(
                f"{found[0].source} and {found[1].source} could both be meant; save one alone, or "
                "give pandas.read_excel(path, sheet_name=...)"
            )
        return found[0] if found else None

    @classmethod
    def likeliest(cls, text: Text) -> "Sheet | None":
        """Whatever its names."""
        for source, opener in text.pages.items():
            if header := likeliest_header(_head(opener)[:300]):
                return cls(source, opener, header)
        return None

    @property
    def header(self) -> list[str]:
        return self._header.cells

    @cached_property
    def _below(self) -> list[str]:
        return [line for line in _head(self._opener)[self._header.end :] if line.strip()][:100]

    @cached_property
    def _delimiter(self) -> str:
        """NumPy puts spaces between its numbers, whatever header it was given."""
        plain = [line for line in self._below if not line.lstrip().startswith(MARKS)]
        own = self._header.delimiter
        is_spaced = plain and not any(own in line for line in plain)
        return " " if is_spaced and len(plain[-1].split()) == len(self.header) else own

    @cached_property
    def _first_rows(self) -> list[list[str]]:
        rows = (next(split([line[:_LONGEST]], self._delimiter)) for line in self._below)
        return [cells + [""] * len(self.header) for cells in rows if any(map(clean, cells))]

    @cached_property
    def units(self) -> list[str]:
        """By column: from its heading, a word below it, or a row above that is called units."""
        above = _head(self._opener)[: self._header.end - 1]
        lines = [*map(unmarked, self._below[:1]), *filter(_OF_UNITS.match, above)]
        units = list(map(unit_in, self.header))
        for line in lines:
            cells = map(clean, next(split([line[:_LONGEST]], self._delimiter)))
            for i, cell in zip(range(len(units)), cells, strict=False):
                is_unit = is_word(cell) and not _OF_UNITS.match(cell)
                units[i] = units[i] or (unit_in(cell) or cell) * is_unit
        return units

    def is_dated(self, column: int) -> bool:
        return any(is_a_time(cells[column]) for cells in self._first_rows[:5])

    def _lines(
        self, file: Iterator[str], numeric: Collection[int], skipped: Counter[str]
    ) -> Iterator[str]:
        """A comment becomes an empty line. In a first column of labels, #1 is a label."""
        has_labels = 0 not in numeric and not any(
            is_value(cells[0]) for cells in self._first_rows if not cells[0].startswith(MARKS)
        )
        is_quoted = False  # a line of a cell is no comment
        for line in itertools.islice(file, self._header.end, None):
            if line.lstrip(" ").startswith(MARKS) and not is_quoted:
                cells = next(split([line[:_LONGEST]], self._delimiter))
                is_label = has_labels and re.match(r".[^\s#]", cells[0])
                is_cell = is_label or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", cells[0])
                if not (is_cell and len(cells) >= len(self.header)):
                    skipped["commented out"] += 1
                    line = "\n"
            if '"' in line and (is_quoted or re.search(r'(^|[,;|\s])"', line)):
                is_quoted ^= line.count('"') % 2 == 1
            yield line

    def _fault(self, line: int, cause: str) -> FourierControlError:
        return FourierControlError(f"{self.source}, line {line}: {cause}")

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        """To the width of the header. Only a remark at the end may be missing, or be extra."""
        width = len(self.header)
        if len(cells) == width - 1 and key(self.header[-1]) in _REMARKS:
            return [*cells, ""]
        extra = "".join(map(clean, cells[width:]))
        if len(cells) < width or (extra and not extra.startswith(MARKS)):
            advice = "leave unused cells empty, and use semicolons between decimal commas"
            if self._delimiter != ",":
                advice = "give every row a cell for each column, such as NaN"
            if self._delimiter == " ":
                advice += ", and quote what holds a space"
            raise self._fault(line, f"{len(cells)} cells under a header of {width}; {advice}")
        return cells[:width]

    def _holds_rows(self, cell: str) -> bool:
        parts = re.split(f"[\n{re.escape(self._delimiter)}]", cell.strip())
        is_long = "\n" in cell.strip() and len(parts) > len(self.header)
        return is_long and any(is_value(part) and "#" not in part for part in parts)

    def rows(self, numeric: Collection[int], skipped: Counter[str]) -> Iterator[Row]:
        """Those that are filled, less any of units, as they are seen to fit the header."""
        width, words_allowed, end = len(self.header), _ROWS_OF_UNITS, self._header.end
        unclosed = "a quote opens here and is not closed, so it would swallow the rows below"
        with self._opener() as file:
            reader = split(self._lines(file, numeric, skipped), self._delimiter)
            try:
                for cells in reader:
                    line, end = end + 1, self._header.end + reader.line_num
                    if end > line and any(map(self._holds_rows, cells)):
                        raise self._fault(line, unclosed)
                    if not (cells and (cells[0][:1].isalnum() or any(map(clean, cells)))):
                        continue
                    if words_allowed:
                        own = [cells[i] for i in numeric if i < len(cells)]
                        is_units = any(map(is_word, own)) and not any(map(is_value, own))
                        words_allowed = (words_allowed - 1) * is_units
                        if is_units:
                            continue
                    yield line, cells if len(cells) == width else self._fitted(line, cells)
            except csv.Error as error:
                is_open = self._header.end + reader.line_num > end + 1
                raise self._fault(end + 1, unclosed if is_open else str(error)) from None

    def body(
        self, numeric: Sequence[int], clock: int | None = None, gaps: Collection[str] = GAPS
    ) -> Body:
        """The `clock` is one of them, and may hold timestamps."""
        skipped, marks, stamps = Counter[str](), _DecimalMarks(), list[str]()
        dated = clock if clock is not None and self.is_dated(clock) else None
        parts = {i: [np.empty(0)] for i in numeric if i != dated}
        places, rows = [np.empty(0, np.int32)], self.rows(numeric, skipped)
        while block := list(itertools.islice(rows, 1 + _BLOCK_CELLS // len(self.header))):
            places.append(lines := np.array([line for line, _ in block], np.int32))
            stamps += [] if dated is None else [cells[dated] for _, cells in block]
            for i, own in parts.items():
                marks.note(lines, column := [cells[i] for _, cells in block])
                try:
                    own.append(numbers_in(column, gaps))
                except BadCell as bad:
                    raise self._bad(lines, i, bad) from None
        marks.check(self.source, self._delimiter)
        lines = np.concatenate(places)
        columns = {i: np.concatenate(parts.pop(i)) for i in list(parts)}
        if dated is not None:
            try:
                columns[dated] = seconds_in(stamps) if is_dated(stamps) else numbers_in(stamps)
            except BadCell as bad:
                raise self._bad(lines, dated, bad) from None
        return Body(columns, lines, "line", skipped, dated is not None)

    def _bad(self, lines: NDArray[np.int32], column: int, bad: BadCell) -> FourierControlError:
        return self._fault(lines[bad.row], f"{clean(self.header[column])} {bad.fault}")


class _DecimalMarks:
    """A table has one, and no thousands separator."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[int, str]] = {}
        self._may_group = True

    def note(self, lines: NDArray[np.int32], cells: list[str]) -> None:
        text = "".join(cells)
        for mark in ",.":
            if mark in text and mark not in self._first:
                row = next(row for row, cell in enumerate(cells) if mark in cell)
                self._first[mark] = lines[row], clean(cells[row])
        if self._may_group and "," in text:
            self._may_group = all(_GROUPED.fullmatch(clean(c)) for c in cells if "," in c)

    def check(self, source: str, delimiter: str) -> None:
        if "," not in self._first:
            return
        line, cell = self._first[","]
        if point := self._first.get("."):
            raise FourierControlError(
                f"{source}: line {line} has {cell!r} and line {point[0]} has {point[1]!r}; use one "
                "decimal mark and no thousands separator"
            )
        if self._may_group and delimiter != ";":
            raise FourierControlError(
                f"{source}, line {line}: the comma in {cell!r} could be a decimal mark or a "
                "thousands separator; use a decimal point"
            )
