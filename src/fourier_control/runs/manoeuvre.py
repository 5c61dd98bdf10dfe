"""What multiple shooting has found, as a run stores it. Higher K go on from it."""

from dataclasses import dataclass

import numpy as np

from ..problem.interface import Problem
from ..problem.manoeuvre import Manoeuvre
from ..problem.statement import Statement
from ..support.numbers import finite_or_none

_MATCHED = 7e-4  # as a share of the cost


@dataclass(frozen=True)
class StoredManoeuvre:
    times: list[float]
    states: dict[str, list[float]]
    inputs: dict[str, list[float]]
    free: list[float]
    cost: float | None  # None if it did not keep the equations and the conditions
    growth: float

    @classmethod
    def of(cls, found: Manoeuvre, problem: Problem) -> "StoredManoeuvre":
        segments = problem.segments()
        assert segments
        states = dict(zip(segments.states, np.nan_to_num(found.states).T.tolist(), strict=True))
        inputs = dict(zip(problem.statement.bounds, found.inputs.T.tolist(), strict=True))
        cost = finite_or_none(found.cost)
        return cls(found.times.tolist(), states, inputs, found.free.tolist(), cost, found.growth)

    def restored(self, statement: Statement) -> Manoeuvre:
        states = np.transpose(
            [self.states[name] for name in statement.initial if name in self.states]
        )
        inputs = np.transpose([self.inputs[name] for name in statement.bounds])
        cost = np.inf if self.cost is None else self.cost
        return Manoeuvre(
            np.array(self.times), states, inputs, np.array(self.free), cost, 0, self.growth
        )

    def is_ahead_of(self, cost: float, share: float = 2e-3) -> bool:
        return self.cost is not None and cost - self.cost > share * abs(self.cost)

    def is_matched_by(self, cost: float, share: float = _MATCHED) -> bool:
        return self.cost is not None and abs(cost - self.cost) <= share * abs(self.cost)
