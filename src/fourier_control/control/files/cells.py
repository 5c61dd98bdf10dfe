"""Numbers and times, from cells of text or from arrays of any kind."""

import contextlib
import datetime
import re
import warnings
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from ...support.numbers import Floats
from .headings import clean

GAPS = frozenset({"", "nan", "-nan", "nat", "na", "<na>", "n/a", "#n/a", "null", "none"})
_TIME = re.compile(r"\d:\d\d|\d[-/.]\d+[-/.]\d")
_DURATION = re.compile(r"(-?\d+ days?,? \+?)?\d+:\d\d:\d\d(\.\d*)?")


class BadCell(Exception):
    """Its reader knows the file, the line and the column."""

    def __init__(self, row: int, fault: str) -> None:
        self.row, self.fault = row, fault


def numbers_in(cells: Sequence[str], gaps: Collection[str] = GAPS) -> Floats:
    """With either decimal mark. A gap is NaN."""
    text = "\0".join(cells)
    text = text if text.isascii() else "\0".join(map(clean, cells))
    plain = np.array(text.replace(",", ".").replace("_", "?").split("\0")[: len(cells)], object)
    try:
        values = plain.astype(float)
    except ValueError:  # pandas finds the numbers, but would round their last digit
        values = np.where(pd.isna(pd.to_numeric(plain, errors="coerce")), np.nan, plain)
        values = values.astype(float)
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        if plain[row].strip().lower() not in gaps:
            raise BadCell(row, f"is {clean(cells[row])[:40]!r}, not a finite number")
    return values


def is_a_time(cell: str) -> bool:
    """A date, a time of day or a duration."""
    return bool(_TIME.search(cell))


def is_dated(column: Any) -> bool:
    """Whether it holds timestamps or durations, as such or as text."""
    if (kind := getattr(getattr(column, "dtype", None), "kind", "O")) not in "OUT":
        return kind in "Mm"
    if not np.iterable(column):
        return False
    first = next((cell for cell in column if str(cell).strip().lower() not in GAPS), None)
    kinds = datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64
    return isinstance(first, kinds) or (isinstance(first, str) and is_a_time(first))


def seconds_in(column: Any) -> Floats:
    """Of durations, or since the first of some timestamps."""
    times = pd.Series(column).reset_index(drop=True)
    if times.dtype.kind not in "Mm":
        texts = times.astype(str).str.strip().str.replace(r"(?<=:\d\d),", ".", regex=True)
        times = _parsed(texts.mask(texts.str.lower().isin(GAPS)))
    if times.dtype.kind == "M" and times.notna().any():
        times = times - times.dropna().iloc[0]
    return np.asarray((times / pd.Timedelta(seconds=1)).to_numpy(float, na_value=np.nan))


def _parsed(texts: pd.Series) -> pd.Series:
    filled = texts.dropna()
    if _DURATION.fullmatch(first := filled.iloc[0]):
        readings = [pd.to_timedelta(texts, errors="coerce")]
    elif re.fullmatch(r"\d+:\d\d\.\d+", first):  # minutes and seconds, as a spreadsheet shows them
        readings = [pd.to_timedelta("0:" + texts, errors="coerce")]
    else:
        readings = [
            pd.to_datetime(texts, format=form, errors="coerce", utc=True) for form in _forms(first)
        ]
    if not (whole := [times for times in readings if times.count() == len(filled)]):
        best = max(readings, key=pd.Series.count)
        row = int((best.isna() & texts.notna()).argmax())
        raise BadCell(
            row, f"is {texts[row][:40]!r}, not a time such as 2024-01-31 12:00:00.5 or 0:01:30.5"
        )
    one, *other = [times for times in whole if times.dropna().is_monotonic_increasing] or whole[:1]
    if other and (apart := (one - other[0]).dropna()).nunique() > 1:
        row = int((apart != apart.iloc[0]).idxmax())
        raise BadCell(
            row,
            f"is {texts[row]!r} after {first!r}, which may have the day or the month first; write "
            "dates as year-month-day",
        )
    return one


def _forms(first: str) -> list[str]:
    """With the month or the day first."""
    if re.match(r"\d{4}[-/]", first):
        return ["ISO8601"]
    with warnings.catch_warnings(action="ignore"):
        forms = [guess_datetime_format(first, dayfirst=is_first) for is_first in (False, True)]
    return [form for form in dict.fromkeys(forms) if form] or ["ISO8601"]


def _as_text(cell: Any) -> str:
    """A number of any type, such as a Fraction, in digits."""
    if not isinstance(cell, str | complex):
        with contextlib.suppress(TypeError, ValueError):
            return repr(float(cell))
    return str(cell)


def floats_of(column: Any) -> Floats:
    """Of one list of values. What is masked, missing or an empty text is NaN."""
    if np.ma.isMaskedArray(column):
        hidden = np.ma.getmaskarray(column)
        return np.where(hidden, np.nan, floats_of(np.where(hidden, 0, column.data)))
    values = pd.Series(column)
    if values.dtype.kind in "biuf":
        numbers = values.to_numpy(float, na_value=np.nan, copy=True)
        if np.isinf(numbers).any():
            raise BadCell(row := int(np.isinf(numbers).argmax()), f"is {numbers[row]}, not finite")
        return np.asarray(numbers)
    texts = list(map(_as_text, values))
    if commas := [row for row, text in enumerate(texts) if "," in text]:
        raise BadCell(commas[0], f"is {texts[commas[0]][:40]!r}, not a number with a decimal point")
    return numbers_in(texts)
