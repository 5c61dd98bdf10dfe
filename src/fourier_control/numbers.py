"""The kinds of number that every room uses, and their checks."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import FourierControlError

Floats = NDArray[np.float64]
Interval = tuple[float, float]
Bounds = tuple[float | None, float | None] | None  # as the user gives them


def finite_number(value: Any, what: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise FourierControlError(f"{what} must be a finite number, not {value!r}")
    return number


def _is_infinite(value: Any) -> bool:
    try:
        return math.isinf(float(value))
    except (TypeError, ValueError):
        return False


def interval(pair: Any, what: str, *, may_be_open: bool = False) -> Interval:
    """If it `may_be_open`, None stands for no limit: at one end or, as the pair, at both."""
    try:
        low, high = (None, None) if pair is None and may_be_open else pair
    except (TypeError, ValueError):
        raise FourierControlError(f"{what} must be a pair (low, high), not {pair!r}") from None

    def end(value: Any, infinity: float) -> float:
        if may_be_open and (value is None or _is_infinite(value)):
            return infinity if value is None else float(value)
        return finite_number(value, what)

    low, high = end(low, -math.inf), end(high, math.inf)
    if low >= high:
        raise FourierControlError(f"{what}: {low:g} is not below {high:g}")
    return low, high


def are_finite(intervals: Iterable[Interval]) -> bool:
    return all(math.isfinite(end) for pair in intervals for end in pair)
