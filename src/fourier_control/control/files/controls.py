"""Reads a table of controls."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...errors import FourierControlError
from ...settings.values import MAX_HARMONICS
from ...support.numbers import Floats
from ..feedback import Loop, gains_in
from ..fourier import Control, coefficient_names
from ..law import Gains, Law, clip_names
from ..spline import Spline, knot_names
from .headings import clean, columns_named, key
from .sheet import Sheet
from .text import Text

_TOTALS = r"(grand )?totals?:?|sum:?"


@dataclass(frozen=True)
class ControlTable:
    controls: list[Law]
    chosen: list[dict[str, float]]  # by row: the free values that it gives
    other_columns: list[str]
    other_cells: list[list[str]]


def _heads_controls(cells: list[str]) -> bool:
    keys = list(map(key, cells))
    is_series = "omega" in keys and any(re.search(r"[ab]\d+$", name) for name in keys)
    return is_series or {"knot0", "knot1"} <= set(keys)


def _control_columns(header: list[str], inputs: Sequence[str], source: str) -> list[int]:
    """The positions of omega and of the coefficients; or of the knots, and of the values."""
    keys = [key(name) for name in header]
    if "knot0" in keys:
        intervals = sum(bool(re.fullmatch(r"knot\d+", name)) for name in keys) - 1
        return _places(
            [key(n) for names in knot_names(inputs, intervals) for n in names], keys, source
        )
    prefixes = "|".join(re.escape(f"{key(name)}_") for name in inputs) if len(inputs) > 1 else ""
    found = [match for name in keys if (match := re.fullmatch(rf"(?:{prefixes})[ab](\d+)", name))]
    harmonics = max([1, *(int(match[1]) for match in found)])
    if harmonics > MAX_HARMONICS:
        raise FourierControlError(f"{source} has K = {harmonics}; the limit is {MAX_HARMONICS}")
    wanted = ["omega", *map(key, coefficient_names(inputs, harmonics))]
    places = _places(wanted, keys, source)
    if stray := sorted({match[0] for match in found} - set(wanted)):
        raise FourierControlError(f"{source}: {stray[0]} is not a coefficient of the series")
    return places


def _places(wanted: list[str], keys: list[str], source: str) -> list[int]:
    for name in wanted:
        if keys.count(name) != 1:
            fault = "appears twice" if name in keys else "is missing"
            raise FourierControlError(f"{source}: the column {name} {fault}")
    return [keys.index(name) for name in wanted]


def _spline(cells: Floats, clip: ArrayLike | None, gains: Gains) -> Spline:
    """The knots are the first row. Those beyond its K are empty, and so are their values."""
    filled = ~np.isnan(cells)
    if (filled != filled[0]).any() or (np.diff(filled[0].astype(int)) > 0).any():
        raise FourierControlError("each knot needs a value of each input, with no gap between")
    return Spline(cells[0, filled[0]], cells[1:, filled[0]], clip, gains)


def _clip(limits: dict[str, float], inputs: Sequence[str]) -> list[tuple[float, float]] | None:
    names = clip_names(inputs)
    pairs = zip(names[::2], names[1::2], strict=True)
    return (
        [(limits.get(a, -math.inf), limits.get(b, math.inf)) for a, b in pairs] if limits else None
    )


def parse_controls(
    text: str | Text,
    inputs: Sequence[str],
    source: str,
    free: Sequence[str] = (),
    loops: Mapping[str, Loop] = {},
) -> ControlTable:
    """An empty coefficient is zero. Columns that are not part of the control are kept as text.

    Those named in `free` are read as numbers too, and those in `loops` as gains.
    """
    if not (sheet := Sheet.read(Text.of(text, source), _heads_controls)):
        raise FourierControlError(
            f"{source} has no header row with the columns omega, a0, a1, b1, ..."
        )
    header, source = sheet.header, sheet.source
    omega, *columns = _control_columns(header, inputs, source)
    clips, values_of, gains_of = (
        columns_named(header, names, source) for names in (clip_names(inputs), free, list(loops))
    )
    for i, cell in enumerate(header):
        if loops and i not in gains_of.values() and re.search(r"(^|_)gain_.", key(cell)):
            warnings.warn(
                f"{source}: {clean(cell)} names no signal of this model, and is not fed back",
                stacklevel=2,
            )
    numeric = [omega, *columns, *clips.values(), *values_of.values(), *gains_of.values()]
    if not (rows := list(sheet.rows(numeric, Counter()))):
        raise FourierControlError(f"{source} has a header but no controls")
    numbers = sheet.body(numeric, gaps=[""]).columns

    def given(row: int, places: dict[str, int]) -> dict[str, float]:
        values = {name: float(numbers[i][row]) for name, i in places.items()}
        return {name: value for name, value in values.items() if not math.isnan(value)}

    def control(row: int) -> Law:
        cells = np.array([numbers[i][row] for i in (omega, *columns)])
        clip = _clip(given(row, clips), inputs)
        gains = gains_in(given(row, gains_of), loops, len(inputs))
        try:
            if key(header[omega]) == "knot0":
                return _spline(cells.reshape(1 + len(inputs), -1), clip, gains)
            series = np.nan_to_num(cells[1:]).reshape(len(inputs), -1)
            if math.isnan(numbers[omega][row]):
                raise FourierControlError(f"{clean(header[omega])} is '', not a finite number")
            return Control(float(numbers[omega][row]), series, clip, gains)
        except FourierControlError as error:
            raise FourierControlError(f"{source}, line {rows[row][0]}: {error}") from None

    others = [
        i
        for i in sorted(set(range(len(header))) - {omega, *columns, *clips.values()})
        if clean(header[i]) or any(clean(cells[i]) for _, cells in rows)
    ]
    line, last = rows[-1]
    if totals := [last[i] for i in others if re.fullmatch(_TOTALS, key(last[i]))]:
        warnings.warn(
            f"{source}, line {line}: the row {clean(totals[0])!r} is read as a control too",
            stacklevel=2,
        )
    return ControlTable(
        [control(row) for row in range(len(rows))],
        [given(row, values_of) for row in range(len(rows))],
        [header[i].strip() for i in others],
        [[cells[i].strip() for i in others] for _, cells in rows],
    )


def holds_controls(text: str | Text, source: str) -> bool:
    return Sheet.read(Text.of(text, source), _heads_controls) is not None
