"""The spline basis: inputs that are linear between knots, one at a time and in batches."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import FourierControlError
from ..support.numbers import Floats, Interval
from .basis import Family, Rows
from .law import Gains, Law, laws_of
from .piecewise import PiecewiseControls


def knot_names(inputs: Sequence[str], intervals: int) -> tuple[list[str], list[str]]:
    """knot0, knot1, ...; and value0, value1, ..., after its input's name if there are several."""
    prefixes = [""] if len(inputs) == 1 else [f"{name}_" for name in inputs]
    places = range(intervals + 1)
    return [f"knot{k}" for k in places], [f"{p}value{k}" for p in prefixes for k in places]


class Spline(Law):
    """An input that is linear between knots, and keeps its first and last value beyond them.

    It is what `optimize` returns with basis="spline", and is used as a Control is.

    Args:
        knots: The times, in order. One that is given twice is a jump.
        values: The input at each; with several inputs, one such row for each.
        clip: A pair (low, high) to which the input is clipped, or one pair per input.
        gains: For feedback, a dict from states and outputs to numbers, or one dict per input.

    Attributes:
        knots, values, clip, gains: Those arguments. The last three have a row per input.

    Example:
        >>> from fourier_control import Spline
        >>> Spline([0, 1, 3], [0, 2, 0])([0.5, 2, 4]).tolist()
        [1.0, 1.0, 0.0]
    """

    def __init__(
        self,
        knots: ArrayLike,
        values: ArrayLike,
        clip: ArrayLike | None = None,
        gains: Gains | None = None,
    ) -> None:
        try:
            self.knots, rows = np.array(knots, dtype=float), np.array(values, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise FourierControlError("a spline's knots and values must be numbers") from None
        if self.knots.ndim != 1 or len(self.knots) < 2 or rows.shape[1:] != self.knots.shape:
            raise FourierControlError("give two or more knots, and each input one value for each")
        if not (np.isfinite(self.knots).all() and (np.diff(self.knots) >= 0).all()):
            raise FourierControlError("a spline's knots must be finite, and in order")
        super().__init__(rows, clip, gains)
        self.values = self.coefficients

    def _feedforward(self, times: Floats) -> Floats:
        return np.stack([np.interp(times, self.knots, row) for row in self.values], axis=-1)

    @property
    def _resolution(self) -> int:
        return len(self.knots) - 1

    @property
    def _timing(self) -> Floats:
        return self.knots

    def _slower(self, factor: float) -> Floats:
        return self.knots * factor

    def _padded(self, resolution: int) -> Self:
        """The longest intervals are cut into equal parts."""
        lengths, parts = np.diff(self.knots), np.ones(self._resolution, np.intp)
        longest = sorted((-length, i) for i, length in enumerate(lengths))
        for _ in range(resolution - self._resolution):
            parts[i := longest[0][1]] += 1
            heapq.heapreplace(longest, (-lengths[i] / parts[i], i))
        places = np.cumsum(np.append(0, parts))
        knots, *values = (
            np.interp(np.arange(places[-1] + 1), places, row) for row in (self.knots, *self.values)
        )
        return type(self)(knots, values, self.clip, self.gains)

    @classmethod
    def _batch(cls, controls: Sequence[Self]) -> "SplineControls":
        most = max(control._resolution for control in controls)
        own = [one if one._resolution == most else one._padded(most) for one in controls]
        knots, values = np.array([one.knots for one in own]), np.array([one.values for one in own])
        return SplineControls(knots, values, **laws_of(controls))


@dataclass(frozen=True)
class SplineControls(Family):
    knots: Floats  # [control, knot]
    coefficients: Floats  # [control, input, knot]: the values there

    def __len__(self) -> int:
        return len(self.knots)

    def __getitem__(self, index: int) -> Spline:
        return Spline(self.knots[index], self.coefficients[index], *self._law(index))

    @cached_property
    def _slopes(self) -> Floats:
        """Zero at a jump."""
        lengths = np.diff(self.knots)[:, None]
        return np.diff(self.coefficients) / np.where(lengths > 0, lengths, np.inf)

    @cached_property
    def _pieces(self) -> PiecewiseControls:
        """With a constant piece before the first knot, and one after the last."""
        values = np.concatenate([self.coefficients[..., :1], self.coefficients], axis=2)
        slopes = np.pad(self._slopes, [(0, 0), (0, 0), (1, 1)])
        knots = np.hstack([self.knots[:, :1], self.knots])
        coefficients = np.stack([values, slopes], axis=3).transpose(0, 2, 1, 3)
        return PiecewiseControls(knots, coefficients, np.arange(len(self)))

    @property
    def periods(self) -> Floats:
        return np.full(len(self), np.inf)

    @property
    def knot_count(self) -> int:
        return int(self.knots.shape[1])

    @property
    def sizes(self) -> Floats:
        return np.abs(self.coefficients).max(axis=2)

    @property
    def variables(self) -> Floats:
        """The values of each input, and then the knots."""
        return np.hstack([self.coefficients.reshape(len(self), -1), self.knots])

    def with_variables(self, variables: Floats) -> Self:
        values, knots = np.split(variables, [-self.knot_count], axis=1)
        return replace(self, knots=knots, coefficients=values.reshape(self.coefficients.shape))

    def feedforward(self, times: Floats, before: NDArray[np.bool_] | bool = False) -> Floats:
        return self._pieces.feedforward(times, before)

    def sample_count(self, span: Interval) -> int:
        """Some in the briefest interval too."""
        lengths = np.diff(self.knots)
        briefest = lengths[lengths > 0].min(initial=np.inf)
        return int(np.clip(4 * (span[1] - span[0]) / briefest, 10_000, 1_000_000)) + 1

    def for_engine(self) -> dict[str, NDArray[Any]]:
        return self._pieces.for_engine()

    def _own_part(self, rows: Rows) -> dict[str, Any]:
        return {"knots": self.knots[rows], "coefficients": self.coefficients[rows]}

    def shifted(self, offsets: Floats, factor: float = 1) -> Self:
        return replace(self, coefficients=self.coefficients * factor + offsets[..., None])

    def ranges(self, spans: ArrayLike) -> tuple[Floats, Floats]:
        """The least and the greatest feedforward, by control and input, over its span."""
        ends = np.broadcast_to(np.asarray(spans, float), (len(self), 2))
        inside = ((ends[:, :1] <= self.knots) & (self.knots <= ends[:, 1:]))[:, None]
        at_ends = self.coefficients[..., :1] if inside.all() else self.feedforward(ends)
        values = np.concatenate(
            [np.where(inside, self.coefficients, at_ends[..., :1]), at_ends], axis=2
        )
        return values.min(axis=2), values.max(axis=2)

    def rates(self, index: int, spans: ArrayLike, windows: int) -> Floats:
        """The largest |du/dt| of one input, by control and by an equal share of its intervals."""
        ends, values = (
            np.broadcast_to(np.asarray(spans, float), (len(self), 2)),
            self.coefficients[:, index],
        )
        is_jump = (np.diff(self.knots) == 0) & (np.diff(values) != 0)
        counts = (self.knots[:, 1:] > ends[:, :1]) & (self.knots[:, :-1] < ends[:, 1:])
        if self.clip is not None:
            counts &= np.diff(values.clip(self.clip[:, index, :1], self.clip[:, index, 1:])) != 0
        rates = np.where(counts, np.where(is_jump, np.inf, np.abs(self._slopes[:, index])), 0)
        # With fewer intervals than windows, some stand in several.
        return np.maximum.reduceat(rates, np.arange(windows) * rates.shape[1] // windows, axis=1)

    def without_mean(self, row: int, low: float, high: float) -> Self:
        """One input is shifted, within its bounds, until it has no mean between the outer knots."""
        shares = np.diff(self.knots) / np.ptp(self.knots, axis=1, keepdims=True) / 2
        weights = np.pad(shares, [(0, 0), (1, 0)]) + np.pad(shares, [(0, 0), (0, 1)])
        values, own = self.coefficients.copy(), self.coefficients[:, row]
        least, most = -own.max(axis=1, keepdims=True), -own.min(axis=1, keepdims=True)
        for _ in range(55):
            shift = (least + most) / 2
            values[:, row] = (own + shift).clip(low, high)
            is_high = (weights * values[:, row]).sum(axis=1, keepdims=True) > 0
            least, most = np.where(is_high, least, shift), np.where(is_high, shift, most)
        return replace(self, coefficients=values)
