"""All that a search sees of a system."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..model.info import ModelInfo
from ..support.numbers import Floats
from .candidates import Candidate, Candidates
from .report import Report, Scenario
from .statement import Condition, Statement

TOLERANCE = 1e-6  # of a condition, as a share of its quantity's scale
_HUGE = 1e200  # stands in for infinity
_UNBOUNDED = "without bound, since the force of an impact has none"


class Columns:
    """One for each condition, but a path constraint or a rate limit has one for each window.

    Each of those is there once for each scenario.
    """

    def __init__(self, conditions: list[Condition], windows: int, scenarios: int = 1) -> None:
        widths = np.array([1 if c.when == "final" else windows for c in conditions], dtype=np.intp)
        widths *= scenarios
        self.first = np.cumsum(widths) - widths  # by condition
        self.owner = np.repeat(np.arange(len(conditions)), widths)  # by column
        self.bounds = np.array([condition.value for condition in conditions])
        self.inequalities = np.array([c.side != "equal" for c in conditions], dtype=bool)
        self.equal = ~self.inequalities[self.owner]
        self._signs = np.array([-1 if c.side == "max" else 1 for c in conditions])[self.owner]

    def evaluation(
        self, cost: Floats, values: Floats, scale: Floats, steps: Floats
    ) -> "Evaluation":
        slack = (values - self.bounds[self.owner]) * self._signs
        scale = np.where(scale > 0, scale, np.where(self.bounds == 0, 1, np.abs(self.bounds)))
        worst = slack
        if len(self.owner):
            missed = np.fmin(np.where(self.equal, np.abs(slack), -slack), _HUGE)
            worst = np.maximum.reduceat(missed, self.first, axis=1)
        return Evaluation(self, cost[:, None], slack, np.minimum(scale, _HUGE), worst, steps)


@dataclass(frozen=True)
class Evaluation:
    """One row per candidate."""

    columns: Columns
    costs: Floats  # [candidate, scenario], of which the highest counts; infinite if the run failed
    slack: Floats  # [candidate, column]: negative if violated; an equality wants zero
    scale: Floats  # [candidate, condition]
    worst: Floats  # [candidate, condition]: the largest violation; negative if there is room
    steps: Floats  # [candidate]: of its longest simulation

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
        """By candidate and condition, if each inequality is to hold by a share of its scale."""
        return np.maximum(self.worst + margin * self.columns.inequalities * self.scale, 0)


class Problem(ABC):
    info: ModelInfo
    statement: Statement
    width: int  # candidates that cost no more time than one
    can_be_shortened = False
    has_loose_tolerance = False
    batch_size: int  # the most to evaluate between looks at the budget
    is_called_singly = False  # so a batch is only as many calls as there are threads

    @abstractmethod
    def evaluate(
        self, candidates: Candidates, *, precise: bool, windows: int = 1, max_steps: int = 10**18
    ) -> Evaluation:
        """If not `precise`, the costs need only rank the candidates."""

    @abstractmethod
    def report(
        self, candidate: Candidate, typical_cost: float, rng: np.random.Generator
    ) -> Report: ...

    @abstractmethod
    def failure(self, candidate: Candidate) -> str | None:
        """How a candidate's run ends, if it fails."""

    def tightened(self, candidate: Candidate, rng: np.random.Generator) -> "Problem | None":
        """The same with more scenarios, if those so far flatter the candidate."""
        return None

    def with_scenarios(self, scenarios: list[Scenario]) -> Self:
        """As an earlier search left it."""
        return self

    def relay_inputs(self, low: Floats, high: Floats) -> Floats:
        """[relay, time, input]: what each input is when a relay on a velocity drives it."""
        return np.empty((0, 1, len(low)))

    def signals_along(self, candidate: Candidate, count: int) -> dict[int, Floats] | None:
        """By the place of its gain: each signal that is fed back, at even times of a motion."""
        return None

    def short_of_breakaway(self, margin: float) -> "Problem | None":
        """With a condition that keeps each stuck static friction this share below its limit."""
        return None

    def shortened(self, share: float) -> "Problem":
        """The same over the first part of the horizon, if it `can_be_shortened`."""
        raise NotImplementedError

    def amplification(self, candidate: Candidate) -> float:
        """How much a disturbance grows in the later half of the motion; likewise."""
        raise NotImplementedError

    def _misses(self, found: Evaluation) -> list[str]:
        """`found` has a row for each engine."""
        misses, scales = found.misses().max(axis=0), found.scale.max(axis=0)
        return [
            f"{condition} is missed " + (f"by {miss:.3g}" if miss < _HUGE else _UNBOUNDED)
            for condition, miss, scale in zip(
                self.statement.conditions, misses, scales, strict=True
            )
            if miss > TOLERANCE * scale
        ]


def finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
