"""Measured data as a piecewise polynomial."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import FourierControlError, unknown

KINDS = ("linear", "cubic", "pchip")
OUTSIDE = ("hold", "extend", "error")
# As shares of the data's span. A smooth peak between two points lies a little above both.
_OVERSHOOT, _WRONG_SIGN = 0.05, 1e-3


@dataclass(frozen=True, eq=False)
class Interpolant:
    """One piece between each two points, and one beyond either end."""

    points: NDArray[np.float64]
    coefficients: NDArray[np.float64]  # [piece, power], about the piece's origin
    outside: str

    @property
    def origins(self) -> NDArray[np.float64]:
        return np.append(self.points[0], self.points)

    def corners(self, low: float, high: float) -> list[float]:
        """Of a linear table, between two values."""
        if self.coefficients.shape[1] > 2:
            return []
        slopes = self.coefficients[:, 1]
        bends = np.abs(np.diff(slopes)) > 1e-6 * np.abs(slopes).max()
        return self.points[bends & (low < self.points) & (self.points < high)].tolist()

    @classmethod
    def through(cls, points: Any, values: Any, kind: str, outside: str) -> "Interpolant":
        if kind not in KINDS:
            raise unknown("kind of table", kind, KINDS)
        if outside not in OUTSIDE:
            raise unknown("rule outside a table", outside, OUTSIDE)
        x, y = _numbers(points, "points"), _numbers(values, "values")
        if len(x) != len(y) or len(x) < 2:
            raise FourierControlError(
                f"a table needs two or more points and a value for each, not {len(x)} points "
                f"and {len(y)} values"
            )
        if x[0] > x[-1]:
            x, y = x[::-1], y[::-1]
        if (stalls := np.flatnonzero(np.diff(x) <= 0)).size:
            before, after = x[stalls[0] : stalls[0] + 2]
            raise FourierControlError(
                f"a table's points must be in order and distinct, but {after:g} is next to "
                f"{before:g}; sort them, and write a jump with Piecewise"
            )
        if kind == "linear":
            inner = np.column_stack([y[:-1], np.diff(y) / np.diff(x)])
            slopes = inner[[0, -1], 1]
        else:
            from scipy.interpolate import CubicSpline, PchipInterpolator

            spline = (CubicSpline if kind == "cubic" else PchipInterpolator)(x, y)
            _warn_of_overshoot(spline, x, y)
            inner, slopes = spline.c[::-1].T, spline(x[[0, -1]], 1)
        ends = np.zeros((2, inner.shape[1]))
        ends[:, 0], ends[:, 1] = y[[0, -1]], slopes if outside == "extend" else 0
        return cls(x, np.vstack([ends[0], inner, ends[1]]), outside)


def _warn_of_overshoot(spline: Any, x: NDArray[np.float64], y: NDArray[np.float64]) -> None:
    turns = spline.derivative().roots(extrapolate=False)
    turns = turns[np.isfinite(turns)]  # a flat piece gives NaN
    peaks, after = spline(turns), np.searchsorted(x, turns).clip(1, len(x) - 1)
    low, high = np.sort([y[after - 1], y[after]], axis=0)
    excess = np.maximum(low - peaks, peaks - high)
    has_wrong_sign = peaks < 0 if y.min() >= 0 else (peaks > 0) & (y.max() <= 0)
    excess = np.where(excess > np.ptp(y) * _OVERSHOOT, excess, np.abs(peaks) * has_wrong_sign)
    if excess.max(initial=0) > np.ptp(y) * _WRONG_SIGN:
        worst, reached = excess.argmax(), np.append(y, peaks)
        warnings.warn(
            f"a cubic table overshoots its data: it is {peaks[worst]:.3g} at {turns[worst]:.3g}, "
            f"between values of {low[worst]:.3g} and {high[worst]:.3g}, and spans "
            f'{reached.min():.3g} to {reached.max():.3g}; kind="pchip" keeps the shape of the data',
            stacklevel=4,
        )


def _numbers(given: Any, what: str) -> NDArray[np.float64]:
    try:
        numbers = np.array(given, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if numbers.ndim != 1:
        raise FourierControlError(
            f"a table's {what} must be one list of numbers; multiply the table by a parameter to "
            "scale it, and write a function of two variables with tables of one"
        )
    if (gaps := np.flatnonzero(~np.isfinite(numbers))).size:
        raise FourierControlError(
            f"a table's {what} must be finite, but entry {gaps[0]} is {numbers[gaps[0]]}"
        )
    return numbers
