"""Refines candidates by local searches, in the coordinates of their basis."""

from dataclasses import dataclass, replace

import numpy as np

from ..runs.trust import cost_tolerance
from ..solvers.evaluation import Evaluation
from ..solvers.sqp import Termination, minimized
from ..support.numbers import Floats
from .coordinates import AnyCoordinates, coordinates_for
from .objective import Objective, Optimum


@dataclass(frozen=True)
class Effort:
    """A search ends when its last few iterations gain less than the share `precision`."""

    iterations: int
    precision: float
    precise: bool = True
    overdrive: float = np.inf
    spare_plateaus: bool = False
    widest_difference: float = np.inf  # in axes
    to_beat: float | None = None  # if a number, searches that cannot catch up with the best end


class _InCoordinates:
    """An objective as the Program of solvers/sqp.py."""

    def __init__(
        self, objective: Objective, coordinates: AnyCoordinates, windows: int, effort: Effort
    ) -> None:
        self._objective, self._coordinates = objective, coordinates
        self._windows, self._effort = windows, effort
        self.width, self.first_limited = objective.problem.width, coordinates.series_size
        self.widest_difference, self.ranks = effort.widest_difference, objective.ranks
        self.limits, self.peaks = coordinates.limits, coordinates.peaks
        self.inside = coordinates.inside

    def evaluate(self, points: Floats, *, admissible: bool) -> Evaluation:
        candidates, precise = self._coordinates.decode(points), self._effort.precise
        return self._objective.measure(
            candidates, precise=precise, windows=self._windows, admissible=admissible
        )

    def cost_tolerance(self, cost: float) -> float:
        return cost_tolerance(cost, self._objective.typical_cost)

    def axes(self, points: Floats, limits: Floats) -> Floats:
        return self._coordinates.axes(points, limits, 1, self._effort.spare_plateaus)


def refined(
    objective: Objective, starts: list[Optimum], effort: Effort, axes: Floats | None = None
) -> list[Optimum]:
    """For each start, an admissible candidate near it that is no worse.

    `axes` are the directions to work in, if those of the coordinates around each start will not do.
    """
    if not starts:
        return []
    candidates = [start.candidate for start in starts]
    coordinates = coordinates_for(objective, candidates, effort.overdrive)
    points = coordinates.encode(candidates)
    program = _InCoordinates(objective, coordinates, coordinates.windows(points), effort)
    termination = Termination(effort.iterations, effort.precision, effort.to_beat)
    minima = minimized(program, points, termination, axes)
    found = coordinates.decode(minima.places)
    return [
        replace(
            start,
            candidate=found[i],
            rank=tuple(minima.ranks[i].tolist()),
            penalty_weights=minima.penalty_weights[i],
            is_abandoned=minima.abandoned[i],
            is_at_kink=minima.at_kink[i],
        )
        for i, start in enumerate(starts)
    ]
