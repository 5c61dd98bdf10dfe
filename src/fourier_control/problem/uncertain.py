"""The worst or the mean cost over ranges of parameters, with the conditions held throughout."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from ..settings.keys import Settings
from ..simulation.lanes import Lanes
from ..simulation.simulator import Simulator
from ..solvers.evaluation import TOLERANCE, Evaluation
from ..support.numbers import Floats
from .candidates import Candidate, Candidates
from .gains import with_gain_ranges
from .report import Report, Scenario, Spread
from .scenarios import corners, quadrature, samples
from .simulated import SimulatedProblem
from .statement import Statement

SAMPLES = 256
_FIRST_SCENARIOS, _FINEST_MEAN = 8, 128
_CLIMBERS = 12
_COST_PRECISION = 1e-4


def lanes_at(statement: Statement, candidates: Candidates, points: Floats) -> Lanes:
    """Each candidate at each point of the box."""
    lanes = statement.lanes(candidates).repeated(len(points))
    low, high = np.array(list(statement.uncertain.values())).T
    columns = [list(statement.parameters).index(name) for name in statement.uncertain]
    lanes.parameters[:, columns] = np.tile(low + points * (high - low), (len(candidates), 1))
    return lanes


def _spaced(points: Floats) -> Floats:
    """The first few that are not close to an earlier one."""
    rows, close = [], np.zeros(len(points), bool)
    for _ in range(_CLIMBERS):
        rows.append(close.argmin())
        close |= np.abs(points - points[rows[-1]]).max(axis=1) < 0.1
    return points[rows]


class UncertainProblem(SimulatedProblem):
    """A search sees a few scenarios. `tightened` looks through the whole box for worse ones."""

    batch_size = 512

    def __init__(self, simulator: Simulator, statement: Statement, settings: Settings) -> None:
        super().__init__(simulator, statement, settings)
        self._size = len(statement.uncertain)
        self._low, self._high = np.array(list(statement.uncertain.values())).T
        self._points = corners(self._size, _FIRST_SCENARIOS)
        if self._size < 3:
            self._points = np.vstack([self._points, np.full(self._size, 0.5)])
        self._weights = np.zeros(len(self._points))
        if statement.objective == "mean":
            kept = self._points[: len(self._points) * bool(statement.conditions)]
            self._place(*quadrature(_FIRST_SCENARIOS, self._size), kept)

    def _place(self, nodes: Floats, weights: Floats, others: Floats) -> None:
        self._points = np.vstack([nodes, others])
        self._weights = np.append(weights, np.zeros(len(others)))

    def with_scenarios(self, scenarios: list[Scenario]) -> Self:
        if not scenarios:
            return self
        problem = copy.copy(self)
        values = np.array([[s.parameters[k] for k in self.statement.uncertain] for s in scenarios])
        problem._points = (values - self._low) / (self._high - self._low)
        problem._weights = np.array([scenario.weight for scenario in scenarios])
        return problem

    def _lanes(self, candidates: Candidates) -> Lanes:
        return lanes_at(self.statement, candidates, self._points)

    def _by_candidate(self, found: Evaluation, windows: int) -> Evaluation:
        count = len(self._points)
        cost, slack, scale, worst, steps = (
            array.reshape(len(found.cost) // count, count, *array.shape[1:])
            for array in (found.cost, found.slack, found.scale, found.worst, found.steps)
        )
        if self._weights.any():
            mean = np.nan_to_num(cost, posinf=0) @ self._weights
            cost = np.where(np.isfinite(cost).all(axis=1), mean, np.inf)[:, None]
        by_column = slack.transpose(0, 2, 1).reshape(len(cost), slack[0].size)
        columns = self._columns(windows, count)
        return Evaluation(
            columns, cost, by_column, scale.max(axis=1), worst.max(axis=1), steps.max(axis=1)
        )

    def _at(self, candidate: Candidate, points: Floats) -> Evaluation:
        lanes = lanes_at(self.statement, Candidates.of([candidate]), points)
        return self._judge(lanes, self._run(lanes, precise=True))

    def _harms(self, candidate: Candidate, points: Floats) -> Floats:
        """By point: the cost, and then the violation of each condition."""
        found = self._at(candidate, points)
        return np.column_stack([found.cost, found.worst])

    def _worst_points(self, candidate: Candidate, rng: np.random.Generator) -> Floats:
        """For the cost and for each condition: the worst of many points, and then closing in.

        It closes in from several, since a search has levelled the peaks that it knows.
        """
        inside = samples(SAMPLES, self._size, rng)
        on_faces = (2 * samples(SAMPLES, self._size, rng) - 0.5).clip(0, 1)
        points = np.vstack([self._points, corners(self._size, 1024), inside, on_faces])
        points = np.unique(points, axis=0)
        harms = self._harms(candidate, points)
        worst = np.vstack([_spaced(points[column.argsort()[::-1]]) for column in harms.T])
        climbers = np.arange(len(worst))
        for radius in np.geomspace(0.2, 1e-4, 10):
            moves = np.vstack([np.zeros(self._size), 2 * samples(7, self._size, rng) - 1])
            axes = np.vstack([np.eye(self._size), -np.eye(self._size)]) / 2
            points = (worst[:, None] + radius * np.vstack([moves, axes])).clip(0, 1)
            harms = self._harms(candidate, points.reshape(-1, self._size))
            harms = harms.reshape(*points.shape[:2], -1)[climbers, :, climbers // _CLIMBERS]
            worst = points[climbers, harms.argmax(axis=1)]
        highest = harms.max(axis=1).reshape(-1, _CLIMBERS).argmax(axis=1)
        return worst[climbers[::_CLIMBERS] + highest]

    def _finer_mean(self, candidate: Candidate, present: Floats) -> tuple[Floats, Floats]:
        """The nodes and weights in use, or finer ones if those give another mean."""
        used = self._weights > 0
        if 0 < used.sum() < 0.9 * _FINEST_MEAN:
            nodes, weights = quadrature(4 * _FINEST_MEAN, self._size)
            costs = self._at(candidate, nodes).cost
            if np.isfinite(costs).all():
                error = abs(costs @ weights - present[used] @ self._weights[used])
                if error > _COST_PRECISION * max(abs(costs @ weights), costs.std()):
                    return quadrature(32 if used.sum() < 20 else _FINEST_MEAN, self._size)
        return self._points[used], self._weights[used]

    def tightened(
        self, candidate: Candidate, rng: np.random.Generator
    ) -> "UncertainProblem | None":
        known = self._at(candidate, self._points)
        if not np.isfinite(known.cost).all():
            return None
        points = self._worst_points(candidate, rng)
        harms, highest = self._harms(candidate, points).diagonal(), known.cost.max()
        # A mean has no use for the worst cost, unless the run fails there.
        allowed = highest + _COST_PRECISION * abs(highest) if not self._weights.any() else 1e300
        limits = np.maximum(known.worst.max(axis=0), 0) + 0.3 * TOLERANCE * known.scale.max(axis=0)
        added = np.unique(points[harms > np.append(allowed, limits)], axis=0)
        nodes, weights = self._finer_mean(candidate, known.cost)
        problem = copy.copy(self)
        problem._place(nodes, weights, np.vstack([self._points[self._weights == 0], added]))
        return problem if len(problem._points) > len(self._points) else None

    def _spread(self, candidate: Candidate, rng: np.random.Generator) -> Spread | None:
        found = self._at(candidate, samples(SAMPLES, self._size, rng))
        finished = np.isfinite(found.cost)
        kept = finished & (found.worst <= TOLERANCE * found.scale).all(axis=1)
        if not len(costs := found.cost[finished]):
            return None
        statistics = (costs.min(), costs.mean(), costs.std(), costs.max())
        return Spread(SAMPLES, int((~kept).sum()), *map(float, statistics))

    def report(self, candidate: Candidate, typical_cost: float, rng: np.random.Generator) -> Report:
        """Whatever one more check finds counts too, so that a search cut short is not flattered."""
        problem = self.tightened(candidate, rng) or self
        values = self._low + problem._points * (self._high - self._low)
        report = SimulatedProblem.report(problem, candidate, typical_cost, rng)
        spread, misses = self._spread(candidate, rng), report.misses
        if spread and spread.failing and report.feasible:
            misses = [f"{spread.failing} of {SAMPLES} fresh samples fail or break a condition"]
        return replace(
            report,
            misses=misses,
            scenarios=[
                Scenario(dict(zip(self.statement.uncertain, row, strict=True)), weight)
                for row, weight in zip(values.tolist(), problem._weights.tolist(), strict=True)
            ],
            spread=spread,
        )


def problem_of(
    simulator: Simulator,
    statement: Statement,
    settings: Settings,
    softened: Callable[[], Simulator | None] = lambda: None,
) -> SimulatedProblem:
    kind = UncertainProblem if statement.uncertain else SimulatedProblem
    problem = kind(simulator, with_gain_ranges(simulator, statement, settings), settings)
    problem.softened = softened
    if simulator.legend.algebraic:
        problem.check_start()
    return problem
