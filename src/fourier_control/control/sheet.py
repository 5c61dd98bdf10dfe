"""Numbers under a header, however a spreadsheet has saved them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..errors import FourierControlError

Row = tuple[int, list[str]]  # the line number and the cells
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_NUMERIC_ATTEMPT = re.compile(r"[+-]?([\d.,][\d.,_ e+-]*|nan|inf)|#.*", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def clean(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip(" \t\n\u200b\ufeff")


def key(name: str) -> str:
    return clean(name).lower().replace("ω", "omega")


def _words(name: str) -> str:
    """The same for clip_min, Clip Min and clipMin."""
    return re.sub(r"[ _-]", "", key(name))


@dataclass(frozen=True)
class Sheet:
    source: str
    delimiter: str
    header: list[str]
    rows: list[Row]  # those below it that are filled

    @classmethod
    def read(cls, text: str, source: str, is_header: Callable[[list[str]], bool]) -> "Sheet | None":
        """With the delimiter that shows a header, which is judged by the keys of its cells."""
        for delimiter in ",;\t|":
            reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            try:
                rows = [(reader.line_num, cells) for cells in reader if any(map(clean, cells))]
            except csv.Error as error:
                raise FourierControlError(f"{source}, line {reader.line_num}: {error}") from None
            for start, (_, header) in enumerate(rows):
                if is_header(list(map(key, header))):
                    while not clean(header[-1]):
                        header.pop()
                    return cls(source, delimiter, header, rows[start + 1 :])
        return None

    def columns(self, names: Sequence[str]) -> dict[str, int]:
        """Of those that it has. Spelling counts only where two names differ in nothing else."""
        found: dict[str, int] = {}
        for name in names:
            same = next(
                form
                for form in (_words, key, clean)
                if form is clean or sum(form(other) == form(name) for other in names) == 1
            )
            places = [i for i, cell in enumerate(self.header) if same(cell) == same(name)]
            if len(places) > 1:
                raise FourierControlError(f"{self.source}: the column {name} appears twice")
            found |= {name: places[0]} if places else {}
        return found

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
