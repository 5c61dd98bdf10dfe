"""The kinds of number that every room uses, and their checks."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import FourierControlError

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


def finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _is_infinite(value: Any) -> bool:
    try:
        return math.isinf(float(value))
    except (TypeError, ValueError):
        return False


def open_ends(pair: Any) -> Any:
    """None stands for no limit: at one end or, as the pair, at both. What is no pair stays."""
    ends = (None, None) if pair is None else pair
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        return pair
    return -math.inf if ends[0] is None else ends[0], math.inf if ends[1] is None else ends[1]


def interval(pair: Any, what: str, *, may_be_open: bool = False) -> Interval:
    try:
        low, high = open_ends(pair) if may_be_open else pair
    except (TypeError, ValueError):
        raise FourierControlError(f"{what} must be a pair (low, high), not {pair!r}") from None
    low, high = (
        float(end) if may_be_open and _is_infinite(end) else finite_number(end, what)
        for end in (low, high)
    )
    if low >= high:
        raise FourierControlError(f"{what}: {low:g} is not below {high:g}")
    return low, high


def are_finite(intervals: Iterable[Interval]) -> bool:
    return all(math.isfinite(end) for pair in intervals for end in pair)


class RatioScale:
    """For values in ranges. One whose range spans over a factor of four counts by its logarithm."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self.is_logarithmic = (low > 0) & (high > 4 * low)

    def coordinates(self, values: Floats) -> Floats:
        return np.where(
            self.is_logarithmic, np.log(np.where(self.is_logarithmic, values, 1)), values
        )

    def values(self, coordinates: Floats) -> Floats:
        exponents = np.minimum(coordinates, 700) * self.is_logarithmic  # a probe may lie far out
        return np.where(self.is_logarithmic, np.exp(exponents), coordinates)
