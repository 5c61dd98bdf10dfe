"""CMA-ES (Hansen's, with active updates), for many starts at a time and in step.

No library advances several runs on one batch, or hands out the axes that they have learned.
"""

from dataclasses import replace

import numpy as np

from ..support.numbers import Floats
from .chart import Chart
from .objective import Objective, Optimum, penalized
from .tuning import TUNING


class Evolutions:
    """Each array has a row for each start. The conditions are a penalty, at each start's prices."""

    def __init__(
        self,
        objective: Objective,
        starts: list[Optimum],
        spread: float,
        rng: np.random.Generator,
        ends: float = 1,
    ) -> None:
        """`spread` is the first step along each of the chart's axes, which `ends` is for."""
        self._rng, self._starts = rng, starts
        harmonics = max(start.candidate.control.harmonics for start in starts)
        self._chart = Chart(objective.problem.statement, harmonics, objective.scales)
        self._means = self._chart.encode([start.candidate for start in starts])
        self._limits = self._chart.limits(self._means)
        self._strides = self._chart.axes(self._means, self._limits, ends)
        self.prices = np.array([start.prices for start in starts])
        self._misses = np.zeros_like(self.prices)  # of the best
        count, size = len(starts), self._strides.shape[2]
        self.steps = np.full(count, spread, float)
        self._shapes = np.tile(np.eye(size), (count, 1, 1))  # square roots of the covariances
        self._step_paths, self._paths = np.zeros((2, count, size))
        self.best, self.merits = self._means.copy(), np.full(count, np.inf)
        self.spreads = np.full(count, np.inf)  # of the last generation's merits
        self.rows = np.arange(count)  # those that go on

        self._population = 32 if objective.problem.width > 1 else 12
        raw = np.log((self._population + 1) / 2 / np.arange(1, self._population + 1))
        good, bad = raw.clip(0), -raw.clip(None, 0)
        self._mass = mass = good.sum() ** 2 / (good**2).sum()
        self._step_rate = (mass + 2) / (size + mass + 5)
        self._damping = 1 + 2 * max(0, np.sqrt((mass - 1) / (size + 1)) - 1) + self._step_rate
        self._path_rate = (4 + mass / size) / (size + 4 + 2 * mass / size)
        self._rank_one = one = 2 / ((size + 1.3) ** 2 + mass)
        self._rank_mu = mu = min(0.9 - one, 2 * (mass - 2 + 1 / mass) / ((size + 2) ** 2 + mass))
        against = min(1 + one / mu, (1 - one - mu) / (size * mu))
        self._weights = good / good.sum() - against * bad / bad.sum()

    @property
    def axes(self) -> Floats:
        """The directions and lengths that they have learned, in the chart's coordinates."""
        directions, lengths, _ = np.linalg.svd(self._shapes)
        return self._strides @ (directions * (self.steps[:, None] * lengths)[:, None])

    @property
    def optima(self) -> list[Optimum]:
        """The best of each, with its penalized cost for a rank."""
        found = self._chart.decode(self.best)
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
            rows = rows[~is_settled & (self.steps[rows] > 1e-14) & (self.steps[rows] < 1e6)]

    def _generation(self, objective: Objective, rows: np.ndarray, precise: bool) -> None:
        population, own = self._population, np.arange(len(rows))
        normal = self._rng.standard_normal((len(rows), population, self._shapes.shape[1]))
        axes = self.steps[rows, None, None] * self._strides[rows] @ self._shapes[rows]
        asked, each = self._means[rows, None] + normal @ axes.mT, np.repeat(rows, population)
        places = self._chart.inside(asked.reshape(len(each), -1), self._limits[each])
        found = objective.measure(self._chart.decode(places), precise=precise)
        misses = np.minimum(found.misses(), 1e100).reshape(len(rows), population, -1)
        # A price is too low if nearly all samples break the condition, and the best does too.
        cheap = ((misses > 0).mean(axis=1) > 0.9) & (self._misses[rows] > 0)
        cheap &= found.columns.inequalities
        rises = TUNING.price_rise * self.prices[rows] * cheap
        self.prices[rows] += rises
        self.merits[rows] += (rises * self._misses[rows]).sum(axis=1)
        merits = np.minimum(penalized(found, self.prices[each]), 1e200).reshape(len(rows), -1)
        places, least = places.reshape(asked.shape), merits.min(axis=1)
        won = own[least < self.merits[rows]]
        picked = won, merits.argmin(axis=1)[won]
        self.best[rows[won]], self._misses[rows[won]] = places[picked], misses[picked]
        self.merits[rows[won]] = least[won]
        self.spreads[rows] = np.median(merits, axis=1) - least
        # Outside the limits the cost is flat, so a slight pull keeps the mean near them.
        outside = ((asked - places) ** 2).sum(axis=2) / (axes**2).sum(axis=(1, 2))[:, None]
        order = np.argsort(merits + 0.1 * self.spreads[rows, None] * outside, axis=1)
        self._adapt(rows, normal[own[:, None], order], axes)

    def _adapt(self, rows: np.ndarray, normal: Floats, axes: Floats) -> None:
        """To the samples, best first, as they were before they were scaled by the `axes`."""
        size, weights, shapes = normal.shape[2], self._weights, self._shapes[rows]
        shift = weights.clip(0) @ normal
        self._means[rows] += np.einsum("sij,sj->si", axes, shift)

        def followed(path: Floats, rate: float, new: Floats) -> Floats:
            return (1 - rate) * path + np.sqrt(rate * (2 - rate) * self._mass) * new

        self._step_paths[rows] = followed(self._step_paths[rows], self._step_rate, shift)
        length = np.linalg.norm(self._step_paths[rows], axis=1) / np.sqrt(max(size - 0.5, 0.64))
        steady = (length < 1.4 + 2 / (size + 1))[:, None]
        moved = steady * np.einsum("sij,sj->si", shapes, shift)
        self._paths[rows] = paths = followed(self._paths[rows], self._path_rate, moved)
        scaled = np.where(weights < 0, weights * size / (normal**2).sum(axis=2), weights)
        kept = 1 - self._rank_one - self._rank_mu * weights.sum()
        change = kept * np.eye(size) + self._rank_mu * (normal.mT * scaled[:, None]) @ normal
        covariances = (
            shapes @ change @ shapes.mT + self._rank_one * paths[..., None] * paths[:, None]
        )
        sizes, directions = np.linalg.eigh(covariances)
        roots = np.sqrt(np.maximum(sizes, 1e-20 * sizes[:, -1:]))
        self._shapes[rows] = directions * roots[:, None] @ directions.mT
        self.steps[rows] *= np.exp(self._step_rate / self._damping * (length - 1))
