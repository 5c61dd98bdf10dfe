"""Numbers under a header, however a spreadsheet has saved them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...errors import FourierControlError

Row = tuple[int, list[str]]  # the line number and the cells
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_NUMERIC_ATTEMPT = re.compile(r"[+-]?([\d.,][\d.,_ e+-]*|nan|inf)|#.*", re.IGNORECASE)
_TRIMMINGS = re.compile(r"^[#%] *| *(\[[^][]*]|\([^()]*\))$")
_ONLY_NUMBERS = re.compile(r"[\d\s.,;|eE+-]*")
_GAPS = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def clean(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip(" \t\n\u200b\ufeff")


def key(name: str) -> str:
    return clean(name).lower().replace("ω", "omega")


def _words(name: str) -> str:
    """The same for clip_min, Clip Min and clipMin."""
    return re.sub(r"[ _-]", "", key(name))


def columns_named(header: Sequence[str], names: Sequence[str], source: str) -> dict[str, int]:
    """Of those that it has. Spelling counts only where two names differ in nothing else.

    A cell that is no name may still be one with a unit after it, or after a comment's mark.
    """
    names, found = list(dict.fromkeys(names)), dict[str, int]()
    exact = {_words(name) for name in names}
    cells = [c if _words(c) in exact else _TRIMMINGS.sub("", clean(c)) for c in header]
    for name in names:
        same = next(
            form
            for form in (_words, key, clean)
            if form is clean or sum(form(other) == form(name) for other in names) == 1
        )
        places = [i for i, cell in enumerate(cells) if same(cell) == same(name)]
        places = [i for i in places if cells[i] == header[i]] or places
        if len(places) > 1:
            raise FourierControlError(f"{source}: the column {name} appears twice")
        found |= {name: places[0]} if places else {}
    return found


@dataclass(frozen=True)
class Sheet:
    source: str
    delimiter: str
    header: list[str]
    rows: list[Row]  # those below it that are filled

    @classmethod
    def read(cls, text: str, source: str, is_header: Callable[[list[str]], bool]) -> "Sheet | None":
        """With the delimiter that shows a header, which is judged by its cells."""
        for delimiter in ",;\t| ":
            lines = io.StringIO(text)
            if delimiter == " ":  # aligned columns, as NumPy and MATLAB write them
                lines = io.StringIO(re.sub(r"(?m)^[#%]? +| +$", "", text))
            reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            try:
                rows = [(reader.line_num, cells) for cells in reader if any(map(clean, cells))]
            except csv.Error as error:
                raise FourierControlError(f"{source}, line {reader.line_num}: {error}") from None
            for start, (_, header) in enumerate(rows):
                # Most rows of a long record are numbers, and not worth a closer look.
                if not _ONLY_NUMBERS.fullmatch("".join(header)) and is_header(
                    list(map(clean, header))
                ):
                    while not clean(header[-1]):
                        header.pop()
                    return cls(source, delimiter, header, rows[start + 1 :])
        return None

    def columns(self, names: Sequence[str]) -> dict[str, int]:
        return columns_named(self.header, names, self.source)

    def body(self, numeric: list[int]) -> list[Row]:
        """The rows, less one of units, once they are seen to fit the header and each other."""
        rows, width = self.rows, len(self.header)
        rows = rows[bool(rows and _holds_units(rows[0][1], numeric)) :]
        for line, cells in rows:
            if len(cells) < width or any(map(clean, cells[width:])):
                raise FourierControlError(
                    f"{self.source}, line {line}: {len(cells)} cells under a header of {width}; "
                    "leave unused cells empty, and use semicolons between decimal commas"
                )
        self._check_decimal_marks([(line, clean(row[i])) for line, row in rows for i in numeric])
        return rows

    def number(self, row: Row, column: int) -> float:
        cell = clean(row[1][column])
        if _NUMBER.fullmatch(cell) and math.isfinite(value := float(cell.replace(",", "."))):
            return value
        raise FourierControlError(
            f"{self.source}, line {row[0]}: {clean(self.header[column])} is {cell!r}, "
            "not a finite number"
        )

    def number_or_gap(self, row: Row, column: int) -> float:
        """NaN for a cell that is empty, or says so."""
        return math.nan if clean(row[1][column]).lower() in _GAPS else self.number(row, column)

    def _check_decimal_marks(self, cells: list[tuple[int, str]]) -> None:
        commas = [(line, cell) for line, cell in cells if "," in cell]
        points = [(line, cell) for line, cell in cells if "." in cell]
        if commas and points:
            raise FourierControlError(
                f"{self.source}: line {commas[0][0]} has {commas[0][1]!r} and line {points[0][0]} "
                f"has {points[0][1]!r}; use one decimal mark and no thousands separator"
            )
        if commas and self.delimiter != ";" and all(_GROUPED.fullmatch(c) for _, c in commas):
            raise FourierControlError(
                f"{self.source}, line {commas[0][0]}: the comma in {commas[0][1]!r} could be a "
                "decimal mark or a thousands separator; use a decimal point"
            )


def _holds_units(cells: list[str], numeric: list[int]) -> bool:
    """Text, and no number or attempt at one, in the columns of numbers."""
    filled = [clean(cells[i]) for i in numeric if i < len(cells) and clean(cells[i])]
    return bool(filled) and not any(map(_NUMERIC_ATTEMPT.fullmatch, filled))
