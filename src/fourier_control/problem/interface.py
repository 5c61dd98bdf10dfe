"""All that a search sees of a system."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..model.info import ModelInfo
from ..numbers import Floats
from .candidates import Candidate, Candidates
from .statement import Condition, Statement

TOLERANCE = 1e-6  # of a condition, as a share of its quantity's scale


@dataclass(frozen=True)
class Evaluation:
    """One row per candidate. A path constraint has a column for each window of time."""

    cost: Floats  # infinite if the run failed
    slack: Floats  # [candidate, column]: negative if violated; an equality wants zero
    scale: Floats  # [candidate, condition]
    owner: NDArray[np.intp]  # by column: its condition
    equal: NDArray[np.bool_]  # by column

    @classmethod
    def of(
        cls,
        cost: Floats,
        conditions: list[Condition],
        observe: Callable[[Condition], tuple[Floats, Floats]],
    ) -> "Evaluation":
        """`observe` gives the values that a condition bounds, and its quantity's scale."""
        slacks, scales = [np.empty((len(cost), 0))], [np.empty((len(cost), 0))]
        for condition in conditions:
            values, scale = observe(condition)
            slacks.append((condition.value - values) * (1 if condition.side == "max" else -1))
            scales.append(np.where(scale > 0, scale, abs(condition.value) or 1)[:, None])
        owner = np.repeat(np.arange(len(conditions)), [s.shape[1] for s in slacks[1:]])
        equal = np.array([condition.side == "equal" for condition in conditions], dtype=bool)
        return cls(cost, np.hstack(slacks), np.hstack(scales), owner, equal[owner])

    @classmethod
    def joined(cls, parts: list["Evaluation"]) -> "Evaluation":
        cost, slack, scale = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("cost", "slack", "scale")
        )
        return cls(cost, slack, scale, parts[0].owner, parts[0].equal)

    def row(self, index: int) -> "Evaluation":
        rows = slice(index, index + 1)
        return replace(self, cost=self.cost[rows], slack=self.slack[rows], scale=self.scale[rows])

    def misses(self, margin: Floats | float = 0) -> Floats:
        """By candidate and condition: the worst violation, or shortfall of an inequality's margin."""
        if not len(self.owner):
            return self.slack
        with np.errstate(invalid="ignore"):
            wanted = (self.scale * margin)[:, self.owner]
            missed = np.where(self.equal, np.abs(self.slack), wanted - self.slack)
        missed = np.maximum(np.fmin(missed, 1e300), 0)
        return np.maximum.reduceat(missed, np.flatnonzero(np.diff(self.owner, prepend=-1)), axis=1)


@dataclass(frozen=True)
class EngineReport:
    status: str
    cost: float | None
    state: dict[str, float | None]
    switches: int
    min: dict[str, float | None]
    max: dict[str, float | None]
    negative_share: dict[str, float] = field(default_factory=dict)
    instruction_set: str | None = None
    failure: str | None = None


@dataclass(frozen=True)
class Report:
    """The last word on one candidate."""

    cost: float | None
    status: str
    misses: list[str]  # each condition that fails, and by how much
    confirmed: bool | None = None
    engines: dict[str, EngineReport] = field(default_factory=dict)

    @property
    def feasible(self) -> bool:
        return self.status == "ok" and not self.misses


class Problem(ABC):
    info: ModelInfo
    statement: Statement
    width: int  # candidates that cost no more time than one
    batch_size: int  # the most to evaluate between looks at the budget

    @abstractmethod
    def evaluate(self, candidates: Candidates, *, precise: bool, windows: int = 1) -> Evaluation:
        """If not `precise`, the costs need only rank the candidates."""

    @abstractmethod
    def report(self, candidate: Candidate, typical_cost: float) -> Report: ...

    @abstractmethod
    def failure(self, candidate: Candidate) -> str | None:
        """How a candidate's run ends, if it fails."""

    def loose_suffices(self, candidates: Candidates) -> bool:
        return True

    def natural_cycles(self, candidates: Candidates) -> float:
        """About how many swings the system itself can make in the horizon; zero if unknown."""
        return 0

    def amplification(self, candidate: Candidate) -> float:
        """How much a disturbance grows in the later part of the motion; 1 if unknown."""
        return 1

    def shortened(self, share: float) -> "Problem":
        """The same over the first part of the horizon. Needed only if disturbances grow."""
        raise NotImplementedError

    def _misses(self, found: Evaluation) -> list[str]:
        """`found` has a row for each engine."""
        misses, scales = found.misses().max(axis=0), found.scale.max(axis=0)
        return [
            f"{condition} is missed by {miss:.3g}"
            for condition, miss, scale in zip(
                self.statement.conditions, misses, scales, strict=True
            )
            if miss > TOLERANCE * scale
        ]


def finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
