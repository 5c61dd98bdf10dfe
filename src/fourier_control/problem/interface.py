"""All that a search sees of a system."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from ..model.info import ModelInfo
from ..solvers.evaluation import HUGE, TOLERANCE, Columns, Evaluation
from ..support.numbers import Floats
from .candidates import Candidate, Candidates
from .report import Report, Scenario
from .segments import Segments
from .statement import Condition, Statement

_UNBOUNDED = "without bound, since the force of an impact has none"


def columns_of(conditions: list[Condition], windows: int, scenarios: int = 1) -> Columns:
    """One for each condition, but a path constraint or a rate limit has one for each window.

    Each of those is there once for each scenario.
    """
    widths = [scenarios * (1 if c.is_pointwise else windows) for c in conditions]
    return Columns([c.side for c in conditions], [c.value for c in conditions], widths)


class Problem(ABC):
    info: ModelInfo
    statement: Statement
    width: int  # candidates that cost no more time than one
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

    def segments(self, *, softened: bool = False) -> Segments | None:
        """For multiple shooting, if that can serve it; of the model, or of its softened copy."""
        return None

    def _misses(self, found: Evaluation) -> list[str]:
        """`found` has a row for each engine."""
        misses, scales = found.misses().max(axis=0), found.scale.max(axis=0)
        return [
            f"{condition} is missed " + (f"by {miss:.3g}" if miss < HUGE else _UNBOUNDED)
            for condition, miss, scale in zip(
                self.statement.conditions, misses, scales, strict=True
            )
            if miss > TOLERANCE * scale
        ]
