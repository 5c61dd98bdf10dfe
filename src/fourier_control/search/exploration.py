"""Starts from nothing, for controls that happen once and for controls that repeat."""

from dataclasses import dataclass

import numpy as np

from ..numbers import Floats
from ..problem.candidates import Candidate, Candidates
from ..problem.interface import Evaluation
from .chart import SINGLE_CYCLES, Chart
from .evolution import Evolution
from .leads import varied
from .objective import FAILED, Objective, Ranked, penalized

_HEAT = 10  # generations
_LENIENCY = 0.3  # at full prices a control finds safety in doing little, before it finds a shape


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
        if (prices := self._prices(found)) is None:
            return list(range(len(sample))), np.zeros(found.scale.shape[1])
        merits = penalized(found, prices)
        return [int(row) for row in merits.argsort(kind="stable") if merits[row] < FAILED], prices

    def _prices(self, found: Evaluation) -> Floats | None:
        costs = found.cost[np.isfinite(found.cost)]
        if (scale := self.objective.typical_scale) is None or not len(costs):
            return None
        return 10 * (np.ptp(np.quantile(costs, [0.02, 0.6])) or np.abs(costs).max() or 1) / scale

    def heats(self, sample: Candidates, count: int, generations: int) -> list[Candidate]:
        """Up to twice `count` of the sample evolve for a while, and `count` of them to the end."""
        statement = self.objective.problem.statement
        found = self.objective.measure(sample, precise=False)
        if (prices := self._prices(found)) is None:
            return []
        prices *= _LENIENCY
        candidates = [sample[row] for row in range(len(sample))]

        def best(weight: float, places: int) -> list[Candidate]:
            merits = penalized(found, weight * prices)
            entries = [Ranked(c, m) for c, m in zip(candidates, merits, strict=True) if m < FAILED]
            return [entry.candidate for entry in varied(entries, statement, places)]

        if not generations:
            return best(1, count)
        # Where the cost is best, a rough control tends to break the conditions.
        starts = dict.fromkeys([*best(1, count + count // 2), *best(0, count - count // 2)])
        evolutions = [Evolution(self.objective, start, 1.0, prices, self.rng) for start in starts]
        by_leader = {e.run(_HEAT, precise=False, settled=1e-3): e for e in evolutions}
        leaders = [Ranked(leader, evolution.merit) for leader, evolution in by_leader.items()]
        return [
            by_leader[entry.candidate].run(generations - _HEAT + 1, precise=False, settled=1e-3)
            for entry in varied(leaders, statement, count)
        ]

    def evolved(self, start: Candidate, prices: Floats, generations: int) -> Candidate:
        evolution = Evolution(self.objective, start, 1.0, prices, self.rng)
        return evolution.run(generations, precise=False, settled=1e-3)
