"""CMA-ES on a chart, with a penalty for the conditions."""

import numpy as np
from cmaes import CMA

from ..numbers import Floats
from ..problem.candidates import Candidate
from ..problem.interface import Problem
from .chart import Chart
from .objective import FAILED, Objective, penalized


class _Strategy(CMA):  # type: ignore[misc]
    """Adds what the library lacks: a whole generation at once, and a step that can be changed."""

    def generation_of_samples(self) -> Floats:
        normal = self._rng.randn(self.population_size, self.dim)
        return self.mean + normal @ self.axes.T

    @property
    def axes(self) -> Floats:
        directions, lengths = self._eigen_decomposition()
        return self._sigma * directions * lengths

    def widen(self, factor: float) -> None:
        self._sigma *= factor


class Evolution:
    def __init__(
        self,
        objective: Objective,
        start: Candidate,
        spread: float,
        prices: Floats,
        rng: np.random.Generator,
        ends: float = 1,
    ) -> None:
        """`spread` is the first step along each of the chart's axes, which `ends` is for."""
        self._objective, self._prices = objective, prices
        self._chart = Chart.around(objective.problem.statement, start)
        self._origin = self._chart.inside(self._chart.encode(start)[None])[0]
        self._strides = self._chart.axes(self._origin, ends)
        if self._strides.shape[1] == 1:  # the library needs two
            self._strides = np.column_stack([self._strides, 0 * self._strides])
        self.population = 32 if objective.problem.width > 1 else 12
        self._strategy = _Strategy(
            np.zeros(self._strides.shape[1]),
            spread,
            seed=int(rng.integers(2**32)),
            population_size=self.population,
        )
        self.best, self.merit = start, FAILED
        self.has_settled = False

    @property
    def axes(self) -> Floats:
        """The directions and lengths that it has learned, in the chart's coordinates."""
        return self._strides @ self._strategy.axes

    def widen(self, factor: float) -> None:
        self._strategy.widen(factor)

    def run(
        self, generations: int, *, precise: bool, part: Problem | None = None, settled: float = 1e-6
    ) -> Candidate:
        """The best of these generations. They end early once the merits differ by `settled`."""
        self.merit = FAILED
        for _ in range(generations):
            samples = self._strategy.generation_of_samples()
            asked = self._origin + samples @ self._strides.T
            places = self._chart.inside(asked)
            candidates = self._chart.decode(places)
            found = self._objective.measure(candidates, precise=precise, part=part)
            merits = penalized(found, self._prices)
            if merits.min() < self.merit:
                self.best, self.merit = candidates[int(merits.argmin())], float(merits.min())
            spread = np.median(merits) - merits.min()
            # Outside the limits the cost is flat, so a slight pull keeps the mean near them.
            outside = np.linalg.norm(asked - places, axis=1) / (size := np.linalg.norm(self.axes))
            self._strategy.tell(list(zip(samples, merits + 0.1 * spread * outside**2, strict=True)))
            self.has_settled = 0 < spread < settled * abs(merits.min())
            if self.has_settled or not 1e-14 < size < 1e6:
                break
        return self.best
