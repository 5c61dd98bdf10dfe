"""What a solver learns of a batch of points: their costs, and the slack in each condition."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..support.numbers import Floats

Side = Literal["min", "max", "equal"]
TOLERANCE = 1e-6  # of a condition, as a share of its quantity's scale
# A search aims this far inside an inequality, so that the other engine finds it inside too. Where
# that cannot be, as for v >= 0 from rest, the tolerance decides.
MARGIN = 0.2 * TOLERANCE
ALLOWED = 0.3 * TOLERANCE
HUGE = 1e200  # stands in for infinity


class Columns:
    """The columns of slack. Each condition has one or more, which share its bound and its side."""

    def __init__(
        self, sides: Sequence[Side], bounds: Sequence[float], widths: Sequence[int]
    ) -> None:
        counts = np.array(widths, dtype=np.intp)
        self.first = np.cumsum(counts) - counts  # by condition
        self.owner = np.repeat(np.arange(len(counts)), counts)  # by column
        self.bounds = np.array(bounds)
        self.inequalities = np.array([side != "equal" for side in sides], dtype=bool)
        self.equal = ~self.inequalities[self.owner]
        self._signs = np.array([-1 if side == "max" else 1 for side in sides])[self.owner]

    def evaluation(
        self, cost: Floats, values: Floats, scale: Floats, steps: Floats
    ) -> "Evaluation":
        slack = (values - self.bounds[self.owner]) * self._signs
        scale = np.where(scale > 0, scale, np.where(self.bounds == 0, 1, np.abs(self.bounds)))
        worst = slack
        if len(self.owner):
            missed = np.fmin(np.where(self.equal, np.abs(slack), -slack), HUGE)
            worst = np.maximum.reduceat(missed, self.first, axis=1)
        return Evaluation(self, cost[:, None], slack, np.minimum(scale, HUGE), worst, steps)


@dataclass(frozen=True)
class Evaluation:
    """One row per point."""

    columns: Columns
    costs: Floats  # [point, scenario], of which the highest counts; infinite if the run failed
    slack: Floats  # [point, column]: negative if violated; an equality wants zero
    scale: Floats  # [point, condition]
    worst: Floats  # [point, condition]: the largest violation; negative if there is room
    steps: Floats  # [point]: of its longest simulation

    @property
    def cost(self) -> Floats:
        return self.costs.max(axis=1)

    @property
    def _arrays(self) -> tuple[Floats, ...]:
        return self.costs, self.slack, self.scale, self.worst, self.steps

    @classmethod
    def joined(cls, parts: list["Evaluation"]) -> "Evaluation":
        arrays = zip(*(part._arrays for part in parts), strict=True)
        return cls(parts[0].columns, *map(np.concatenate, arrays))

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "Evaluation":
        return Evaluation(self.columns, *(array[rows] for array in self._arrays))

    def put(self, rows: NDArray[np.intp], other: "Evaluation") -> None:
        for array, new in zip(self._arrays, other._arrays, strict=True):
            array[rows] = new

    def misses(self, margin: Floats | float = 0) -> Floats:
        """By point and condition, if each inequality is to hold by a share of its scale."""
        return np.maximum(self.worst + margin * self.columns.inequalities * self.scale, 0)


def penalized(
    found: Evaluation,
    penalty_weights: Floats,
    weight: Floats | float = 1,
    margin: Floats | float = 0,
) -> Floats:
    """The cost plus the weighted violations. Infinite for a run that failed."""
    cost = found.cost
    finished = np.isfinite(cost)
    penalty = (np.minimum(found.misses(margin), 1e100) * penalty_weights).sum(axis=1)
    return np.where(finished, weight * np.where(finished, cost, 0) + penalty, np.inf)
