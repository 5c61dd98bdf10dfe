"""Evolves candidates by CMA-ES, with their conditions as a penalty."""

from dataclasses import replace

import numpy as np

from ..solvers.cma import Distributions, spread_of
from ..solvers.evaluation import penalized
from .coordinates import coordinates_for
from .objective import Objective, Optimum
from .tuning import TUNING


class Evolutions:
    """Each array has a row for each start."""

    def __init__(
        self,
        objective: Objective,
        starts: list[Optimum],
        spread: float,
        rng: np.random.Generator,
        ends: float = 1,
    ) -> None:
        """`spread` is the first step along each of the axes, which `ends` is for."""
        self._rng, self._starts = rng, starts
        self._coordinates = coordinates_for(objective, [start.candidate for start in starts])
        self.best = self._coordinates.encode([start.candidate for start in starts])
        self._limits = self._coordinates.limits(self.best)
        strides = self._coordinates.axes(self.best, self._limits, ends)
        population = 32 if objective.problem.width > 1 else 12
        self.distributions = Distributions(self.best, strides, spread, population)
        self.penalty_weights = np.array([start.penalty_weights for start in starts])
        self._misses = np.zeros_like(self.penalty_weights)  # of the best
        self.merits = np.full(len(starts), np.inf)
        self.spreads = np.full(len(starts), np.inf)  # of the last generation's merits
        self.rows = np.arange(len(starts))  # those that go on

    @property
    def optima(self) -> list[Optimum]:
        """The best of each, with its penalized cost for a rank."""
        found = self._coordinates.decode(self.best)
        pairs = enumerate(zip(self._starts, self.merits.tolist(), strict=True))
        return [replace(start, candidate=found[i], rank=(0, m)) for i, (start, m) in pairs]

    def run(self, objective: Objective, generations: int, *, precise: bool, settled: float) -> None:
        """One that has `settled`, with merits that differ by less than that share, pauses."""
        rows = self.rows
        for _ in range(generations):
            if not len(rows):
                break
            self._generation(objective, rows, precise)
            spreads = self.spreads[rows]
            is_settled = (spreads > 0) & (spreads < settled * np.abs(self.merits[rows]))
            steps = self.distributions.steps[rows]
            rows = rows[~is_settled & (steps > 1e-14) & (steps < 1e6)]

    def _generation(self, objective: Objective, rows: np.ndarray, precise: bool) -> None:
        asked, own = self.distributions.ask(rows, self._rng), np.arange(len(rows))
        each = np.repeat(rows, population := asked.shape[1])
        places = self._coordinates.inside(asked.reshape(len(each), -1), self._limits[each])
        found = objective.measure(self._coordinates.decode(places), precise=precise)
        misses = np.minimum(found.misses(), 1e100).reshape(len(rows), population, -1)
        # A weight is too low if nearly all samples break the condition, and the best does too.
        cheap = ((misses > 0).mean(axis=1) > 0.9) & (self._misses[rows] > 0)
        cheap &= found.columns.inequalities
        rises = TUNING.penalty_rise * self.penalty_weights[rows] * cheap
        self.penalty_weights[rows] += rises
        self.merits[rows] += (rises * self._misses[rows]).sum(axis=1)
        merits = np.minimum(penalized(found, self.penalty_weights[each]), 1e200).reshape(
            len(rows), -1
        )
        places, least = places.reshape(asked.shape), merits.min(axis=1)
        won = own[least < self.merits[rows]]
        picked = won, merits.argmin(axis=1)[won]
        self.best[rows[won]], self._misses[rows[won]] = places[picked], misses[picked]
        self.merits[rows[won]] = least[won]
        self.spreads[rows] = spread_of(merits)
        self.distributions.tell(merits, places - asked)
