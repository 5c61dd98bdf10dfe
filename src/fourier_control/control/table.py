"""Reads a table of controls, however a spreadsheet has saved it."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import FourierControlError
from ..settings import MAX_HARMONICS
from .fourier import Control, clip_names, coefficient_names

Row = tuple[int, list[str]]  # the line number and the cells
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_NUMERIC_ATTEMPT = re.compile(r"[+-]?([\d.,][\d.,_ e+-]*|nan|inf)|#.*", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class ControlTable:
    controls: list[Control]
    chosen: list[dict[str, float]]  # by row: the free values that it gives
    other_columns: list[str]
    other_cells: list[list[str]]


def _clean(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip(" \t\n\u200b\ufeff")


def _key(name: str) -> str:
    return _clean(name).lower().replace("ω", "omega")


def _rows(text: str, source: str) -> tuple[str, list[Row]]:
    """The delimiter that shows a header with omega, and the filled rows from that header on."""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, cells) for cells in reader if any(map(_clean, cells))]
        except csv.Error as error:
            raise FourierControlError(f"{source}, line {reader.line_num}: {error}") from None
        for start, (_, cells) in enumerate(rows):
            keys = list(map(_key, cells))
            if "omega" in keys and any(re.search(r"[ab]\d+$", key) for key in keys):
                return delimiter, rows[start:]
    raise FourierControlError(f"{source} has no header row with the columns omega, a0, a1, b1, ...")


def _control_columns(header: list[str], inputs: Sequence[str], source: str) -> list[int]:
    """The positions of omega and of the coefficients, in order."""
    keys = [_key(name) for name in header]
    prefixes = "|".join(re.escape(f"{_key(name)}_") for name in inputs) if len(inputs) > 1 else ""
    found = [match for key in keys if (match := re.fullmatch(rf"(?:{prefixes})[ab](\d+)", key))]
    harmonics = max([1, *(int(match[1]) for match in found)])
    if harmonics > MAX_HARMONICS:
        raise FourierControlError(f"{source} has K = {harmonics}; the limit is {MAX_HARMONICS}")
    wanted = ["omega", *map(_key, coefficient_names(inputs, harmonics))]
    for name in wanted:
        if keys.count(name) != 1:
            fault = "appears twice" if name in keys else "is missing"
            raise FourierControlError(f"{source}: the column {name} {fault}")
    if stray := sorted({match[0] for match in found} - set(wanted)):
        raise FourierControlError(f"{source}: {stray[0]} is not a coefficient of the series")
    return [keys.index(name) for name in wanted]


def _clip(limits: dict[str, float], inputs: Sequence[str]) -> list[tuple[float, float]] | None:
    names = clip_names(inputs)
    pairs = zip(names[::2], names[1::2], strict=True)
    return (
        [(limits.get(a, -math.inf), limits.get(b, math.inf)) for a, b in pairs] if limits else None
    )


def _check_decimal_marks(cells: list[tuple[int, str]], delimiter: str, source: str) -> None:
    commas = [(line, cell) for line, cell in cells if "," in cell]
    points = [(line, cell) for line, cell in cells if "." in cell]
    if commas and points:
        raise FourierControlError(
            f"{source}: line {commas[0][0]} has {commas[0][1]!r} and line {points[0][0]} has "
            f"{points[0][1]!r}; use one decimal mark and no thousands separator"
        )
    if commas and delimiter != ";" and all(_GROUPED.fullmatch(cell) for _, cell in commas):
        raise FourierControlError(
            f"{source}, line {commas[0][0]}: the comma in {commas[0][1]!r} could be a decimal mark "
            "or a thousands separator; use a decimal point"
        )


def _holds_units(cells: list[str], numeric: list[int]) -> bool:
    """Text, and no number or attempt at one, in the columns of numbers."""
    filled = [_clean(cells[i]) for i in numeric if i < len(cells) and _clean(cells[i])]
    return bool(filled) and not any(map(_NUMERIC_ATTEMPT.fullmatch, filled))


def _optional_columns(header: list[str], names: Sequence[str], source: str) -> dict[str, int]:
    """A name's case counts only where two differ in nothing else."""
    found: dict[str, int] = {}
    for name in names:
        ambiguous = sum(_key(other) == _key(name) for other in names) > 1
        same = _clean if ambiguous else _key
        places = [i for i, cell in enumerate(header) if same(cell) == same(name)]
        if len(places) > 1:
            raise FourierControlError(f"{source}: the column {name} appears twice")
        found |= {name: places[0]} if places else {}
    return found


def parse_controls(
    text: str, inputs: Sequence[str], source: str, free: Sequence[str] = ()
) -> ControlTable:
    """An empty coefficient is zero. Columns that are not part of the control are kept as text.

    Those named in `free` are read as numbers too.
    """
    delimiter, ((_, header), *rows) = _rows(text, source)
    while not _clean(header[-1]):
        header.pop()
    columns = _control_columns(header, inputs, source)
    clips = _optional_columns(header, clip_names(inputs), source)
    values_of = _optional_columns(header, free, source)
    numeric = [*columns, *clips.values(), *values_of.values()]
    if rows and _holds_units(rows[0][1], numeric):
        del rows[0]
    if not rows:
        raise FourierControlError(f"{source} has a header but no controls")
    for line, cells in rows:
        if len(cells) < len(header) or any(map(_clean, cells[len(header) :])):
            raise FourierControlError(
                f"{source}, line {line}: {len(cells)} cells under a header of {len(header)}; "
                "leave unused cells empty, and use semicolons between decimal commas"
            )
    _check_decimal_marks(
        [(line, _clean(cells[i])) for line, cells in rows for i in numeric], delimiter, source
    )

    def number(cell: str, column: int) -> float:
        if not cell and column != columns[0]:
            return 0.0
        if _NUMBER.fullmatch(cell) and math.isfinite(value := float(cell.replace(",", "."))):
            return value
        raise FourierControlError(f"{_clean(header[column])} is {cell!r}, not a finite number")

    def given(cells: list[str], places: dict[str, int]) -> dict[str, float]:
        return {name: number(cell, i) for name, i in places.items() if (cell := _clean(cells[i]))}

    controls, chosen = [], []
    size = (len(columns) - 1) // len(inputs)
    for line, cells in rows:
        try:
            omega, *values = (number(_clean(cells[i]), i) for i in columns)
            series = [values[i : i + size] for i in range(0, len(values), size)]
            controls.append(Control(omega, series, _clip(given(cells, clips), inputs)))
            chosen.append(given(cells, values_of))
        except FourierControlError as error:
            raise FourierControlError(f"{source}, line {line}: {error}") from None
    others = [
        i
        for i in sorted(set(range(len(header))) - {*columns, *clips.values()})
        if _clean(header[i]) or any(_clean(cells[i]) for _, cells in rows)
    ]
    return ControlTable(
        controls,
        chosen,
        [header[i].strip() for i in others],
        [[cells[i].strip() for i in others] for _, cells in rows],
    )
