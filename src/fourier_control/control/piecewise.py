"""The piecewise basis: a polynomial from each knot to the next."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..support.numbers import Floats, Interval
from .basis import Controls, Rows


@dataclass(frozen=True)
class PiecewiseControls(Controls):
    """The first piece reaches back for ever, and the last one on. An input may jump at a knot.

    Controls share the rows of the two tables, so that many lanes need one copy of a long record.
    """

    knots: Floats  # [row, piece]: where each begins, in order; infinite if it is unused
    coefficients: Floats  # [row, piece, input, power of the time since the knot]
    rows: NDArray[np.intp]  # by control

    @classmethod
    def through(cls, times: Floats, values: Floats) -> Self:
        """One control, linear between values by [time, input]. A time given twice is a jump."""
        lengths = np.diff(times)
        kept = lengths > 0
        slopes = np.diff(values, axis=0)[kept] / lengths[kept, None]
        coefficients = np.stack([values[:-1][kept], slopes], axis=-1)
        return cls(times[None, :-1][:, kept], coefficients[None], np.zeros(1, np.intp))

    @classmethod
    def constant(cls, values: Floats) -> Self:
        """Of values by [control, input]."""
        return cls(np.zeros((len(values), 1)), values[:, None, :, None], np.arange(len(values)))

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def inputs(self) -> int:
        return int(self.coefficients.shape[2])

    @property
    def periods(self) -> Floats:
        return np.full(len(self), np.inf)

    @property
    def knot_count(self) -> int:
        return int(self.knots.shape[1])

    @property
    def variables(self) -> Floats:
        return self.coefficients[self.rows].reshape(len(self), -1)

    def with_variables(self, variables: Floats) -> Self:
        coefficients = variables.reshape(len(self), *self.coefficients.shape[1:])
        rows = np.arange(len(self))
        return replace(self, knots=self.knots[self.rows], coefficients=coefficients, rows=rows)

    def feedforward(self, times: Floats, before: NDArray[np.bool_] | bool = False) -> Floats:
        values = np.zeros((len(self), self.inputs, times.shape[1]))
        places = np.where(before, np.nextafter(times, -np.inf), times)
        for total, row, own, place in zip(values, self.rows, times, places, strict=True):
            pieces = np.searchsorted(self.knots[row, 1:], place, side="right")
            for coefficient in self.coefficients[row, pieces].T[::-1]:
                total[:] = total * (own - self.knots[row, pieces]) + coefficient
        return values

    def sample_count(self, span: Interval) -> int:
        return int(((span[0] < self.knots) & (self.knots < span[1])).sum(axis=1).max()) + 2

    def for_engine(self) -> dict[str, NDArray[Any]]:
        return {
            "knots": np.ascontiguousarray(self.knots, dtype=float),
            "coefficients": np.ascontiguousarray(self.coefficients, dtype=float),
            "rows": np.ascontiguousarray(self.rows, dtype=np.int64),
        }

    def _own_part(self, rows: Rows) -> dict[str, Any]:
        return {"rows": self.rows[rows]}
