"""The kinds of number that every room uses, and their checks."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import FourierControlError

Floats = NDArray[np.float64]
Interval = tuple[float, float]


def finite_number(value: Any, what: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise FourierControlError(f"{what} must be a finite number, not {value!r}")
    return number


def interval(pair: Any, what: str) -> Interval:
    try:
        low, high = pair
    except (TypeError, ValueError):
        raise FourierControlError(f"{what} must be a pair (low, high), not {pair!r}") from None
    low, high = finite_number(low, what), finite_number(high, what)
    if low >= high:
        raise FourierControlError(f"{what}: {low:g} is not below {high:g}")
    return low, high
