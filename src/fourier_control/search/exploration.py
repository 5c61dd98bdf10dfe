"""Starts from nothing, for controls that happen once and for controls that repeat."""

from dataclasses import dataclass

import numpy as np

from ..numbers import Floats
from ..problem.candidates import Candidate, Candidates
from .chart import SINGLE_CYCLES, Chart
from .evolution import Evolution
from .objective import FAILED, Objective, penalized


@dataclass
class Explorer:
    objective: Objective
    rng: np.random.Generator

    def _points(self, chart: Chart, count: int, cycles: Floats) -> Floats:
        """Smooth series of many sizes, from a small part of the bounds to well past them."""
        statement, rng = chart.statement, self.rng
        inputs = len(statement.admissible.bounds)
        falloff = np.repeat(np.arange(chart.harmonics + 1), 2)[1:].clip(1) ** -rng.uniform(
            0, 2, (count, 1, 1)
        )
        series = rng.normal(size=(count, inputs, 2 * chart.harmonics + 1)) * falloff
        weights = chart.weights(series).reshape(count, inputs, -1)
        sizes = np.exp(rng.uniform(np.log(0.1), np.log(min(statement.overdrive, 3)), (count, 1, 1)))
        weights *= sizes / np.linalg.norm(weights, axis=2, keepdims=True)
        free = rng.random((count, len(statement.free)))
        return chart.inside(np.column_stack([weights.reshape(count, -1), cycles, free]))

    def once(self, harmonics: int, count: int) -> Candidates:
        statement = self.objective.problem.statement
        length = np.ptp(statement.horizon)
        allowed = np.multiply(statement.admissible.omega, length / (2 * np.pi))
        cycles = float(np.clip(SINGLE_CYCLES, *allowed))
        chart = Chart(statement, harmonics, cycles)
        return chart.decode(self._points(chart, count, np.full(count, cycles)))

    def repeating(self, harmonics: int, count: int, natural_cycles: float) -> Candidates | None:
        statement = self.objective.problem.statement
        fewest, most = np.multiply(statement.omega, np.ptp(statement.horizon) / (2 * np.pi))
        if statement.chooses_omega:
            fewest, most = 1, max(48, 3 * natural_cycles)
        if most < 1 or not statement.bounds:
            return None
        chart = Chart(statement, harmonics, max(fewest, 1))
        # Half evenly and half by ratio: a resonance is narrow, and slow strokes are few.
        spread = (np.linspace, np.geomspace)
        cycles = np.concatenate([space(max(fewest, 1), most, count // 2) for space in spread])
        return chart.decode(self._points(chart, len(cycles), cycles))

    def ranked(self, sample: Candidates) -> tuple[list[int], Floats]:
        """The rows, best first, and prices at which a typical violation outweighs the costs."""
        found = self.objective.measure(sample, precise=False)
        costs = found.cost[np.isfinite(found.cost)]
        scale = self.objective.typical_scale
        if scale is None or not len(costs):
            return list(range(len(sample))), np.zeros(found.scale.shape[1])
        spread = np.ptp(np.quantile(costs, [0.02, 0.6])) or np.abs(costs).max() or 1
        prices = 10 * spread / scale
        merits = penalized(found, prices)
        return [int(row) for row in merits.argsort(kind="stable") if merits[row] < FAILED], prices

    def evolved(self, start: Candidate, prices: Floats, generations: int) -> Candidate:
        evolution = Evolution(self.objective, start, 1.0, prices, self.rng)
        return evolution.run(generations, precise=False, settled=1e-3)
