"""Evaluates candidates for a search: ranks them, counts them, and keeps the best."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..problem.candidates import Candidate, Candidates
from ..problem.interface import Problem
from ..solvers.evaluation import ALLOWED, MARGIN, Evaluation
from ..support.numbers import Floats
from .tuning import TUNING

Progress = Callable[[int, float | None], None]  # is told the evaluations and the best cost so far
Rank = tuple[float, float]  # the violation, which is zero if feasible, and then the cost


class OutOfBudget(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Optimum:
    """A candidate with its rank. One that is only a start has no `penalty_weights` yet."""

    candidate: Candidate
    origins: frozenset[int] = frozenset()  # the independent starts that have led to it
    rank: Rank = (math.inf, math.inf)
    penalty_weights: Floats | None = (
        None  # by condition: what a violation must cost in an exact penalty
    )
    is_abandoned: bool = False  # its search was still on its way, but could not catch up
    is_at_kink: bool = False  # a step that promised much gained nothing

    @property
    def cost(self) -> float:
        """Infinite unless it is feasible."""
        return math.inf if self.rank[0] else self.rank[1]


@dataclass
class Allowance:
    """What one search may spend, on its problem and on any variants of it."""

    most_evaluations: float = math.inf
    deadline: float = math.inf  # by time.monotonic
    step_limit: int = TUNING.least_step_limit  # of one simulation; it rises as they need
    on_batch: Progress | None = None
    evaluations: int = 0
    best_cost: float | None = None
    is_binding: bool = False  # only once there is a result to return
    _started: float = field(default_factory=time.monotonic)

    @property
    def affordable(self) -> float:
        """About how many more evaluations it holds."""
        now = time.monotonic()
        pace = (now - self._started) / max(self.evaluations, 1)
        return min(
            self.most_evaluations - self.evaluations, (self.deadline - now) / max(pace, 1e-9)
        )

    def spend(self, wanted: int) -> int:
        left = min(self.most_evaluations - self.evaluations, wanted)
        if self.is_binding and (left < 1 or time.monotonic() > self.deadline):
            raise OutOfBudget
        if self.on_batch:
            self.on_batch(self.evaluations, self.best_cost)
        self.evaluations += (count := max(1, int(left)))
        return count


@dataclass
class Objective:
    problem: Problem
    budget: Allowance
    scales: Floats  # by input: half of its range or, if it has none, its likely size
    is_variant: bool = False

    history: list[tuple[int, float]] = field(default_factory=list)  # at each improvement
    failed: int = 0
    cut_off: int = 0  # of those, at the step limit
    first_failed: Candidate | None = None
    best: dict[bool, Optimum] = field(default_factory=dict)  # by whether it was precise
    typical_cost: float = 0.0
    typical_steps: float = 0.0
    typical_scale: Floats | None = None  # by condition
    _loose_suffices: bool | None = None
    _widest: int = 0  # the most runs that have finished in one batch

    def variant(self, problem: Problem) -> "Objective":
        """Of a stand-in for the problem. What is best there is no result."""
        return Objective(problem, self.budget, self.scales, is_variant=True)

    def go_on_from(self, other: "Objective") -> None:
        """Takes over what a search of the same problem has spent, and found to be typical."""
        self.budget.evaluations = other.budget.evaluations
        self.budget.step_limit = other.budget.step_limit
        self.failed, self.cut_off = self.failed + other.failed, self.cut_off + other.cut_off
        self.first_failed = self.first_failed or other.first_failed
        self.typical_cost, self.typical_steps = other.typical_cost, other.typical_steps
        self.typical_scale = other.typical_scale

    def change_problem(self, problem: Problem, candidate: Candidate) -> None:
        """What was best before then counts for nothing."""
        self.problem, self.best, self.history = problem, {}, []
        self.budget.is_binding, self.budget.best_cost = False, None
        self.measure(Candidates.of([candidate]), precise=True)

    def measure(
        self, candidates: Candidates, *, precise: bool, windows: int = 1, admissible: bool = True
    ) -> Evaluation:
        """Candidates that may not be `admissible` are only counted."""
        precise = precise or not self.loose_suffices(candidates)
        parts, done = [], 0
        while done < len(candidates):
            count = self.budget.spend(min(len(candidates) - done, self.problem.batch_size))
            part = candidates.part(slice(done, done := done + count))
            parts.append(self._evaluate(part, precise, windows))
            for some, found in self._as_called(part, parts[-1]):
                self._count(some, found)
                if admissible and not self.is_variant:
                    self._keep_best(some, found, precise)
        return parts[0] if len(parts) == 1 else Evaluation.joined(parts)

    def _as_called(
        self, part: Candidates, found: Evaluation
    ) -> list[tuple[Candidates, Evaluation]]:
        """What counts as typical comes from the first of these, whatever the number of threads."""
        if not self.problem.is_called_singly:
            return [(part, found)]
        return [(part.part(slice(i, i + 1)), found.take(np.array([i]))) for i in range(len(part))]

    def loose_suffices(self, candidates: Candidates) -> bool:
        """Judged once, on these: a sensitive model can magnify the loose tolerance beyond use."""
        if self._loose_suffices is None and self.problem.has_loose_tolerance:
            few = candidates.part(slice(None, None, 1 + len(candidates) // 200))
            precise, loose = (self._evaluate(few, exact, 1).cost for exact in (True, False))
            precise, loose = precise[np.isfinite(precise)], loose[np.isfinite(precise)]
            spread = np.ptp(precise) if len(precise) else -1
            self._loose_suffices = np.abs(loose - precise).max(initial=0) <= 0.02 * spread
        return self._loose_suffices is None or bool(self._loose_suffices)

    def ranks(self, found: Evaluation) -> tuple[Floats, Floats]:
        """The two parts of each Rank. Both are infinite for a run that failed."""
        cost = found.cost
        finished = np.isfinite(cost)
        if not found.worst.size:
            return np.where(finished, 0, np.inf), cost
        scale = 1.0 if self.typical_scale is None else self.typical_scale
        violation = 1e-9 + (np.minimum(found.misses(), 1e20 * scale) / scale).sum(axis=1)
        violation[(found.worst <= ALLOWED * found.scale).all(axis=1)] = 0
        # Too little to show in a cost, but it keeps a search from using up the tolerance.
        shortfall = (np.minimum(found.misses(MARGIN), found.scale) / found.scale).sum(axis=1)
        cost = cost + 100 * np.abs(np.where(finished, cost, 0)) * shortfall
        return np.where(finished, violation, np.inf), np.where(finished, cost, np.inf)

    def _evaluate(self, candidates: Candidates, precise: bool, windows: int) -> Evaluation:
        """Until some runs have finished, the step limit rises for as long as nearly all hit it."""
        while True:
            limit = self.budget.step_limit
            found = self.problem.evaluate(
                candidates, precise=precise, windows=windows, max_steps=limit
            )
            if self.typical_scale is not None or (found.steps > limit).mean() < 0.9:
                return found
            self.budget.step_limit *= 8

    def _count(self, candidates: Candidates, found: Evaluation) -> None:
        finished = np.isfinite(found.cost)
        if not finished.all():
            self.failed += int((~finished).sum())
            self.cut_off += int((cut_off := found.steps > self.budget.step_limit).sum())
            if not self.first_failed and len(rows := np.flatnonzero(~finished & ~cut_off)):
                self.first_failed = candidates[rows[0]]
        if not self.typical_cost and finished.any():
            self.typical_cost = float(np.median(np.abs(found.cost[finished])))
        if self.typical_scale is None and finished.any():
            self.typical_scale = np.median(found.scale[finished], axis=0)
            self.typical_steps = float(np.median(found.steps[finished]))
        if finished.sum() > self._widest:  # the first batch may be only the best so far
            self._widest = int(finished.sum())
            self._allow_for(np.median(found.steps[finished]))

    def _allow_for(self, steps: float) -> None:
        self.budget.step_limit = max(self.budget.step_limit, int(TUNING.step_allowance * steps))

    def _keep_best(self, candidates: Candidates, found: Evaluation, precise: bool) -> None:
        violations, costs = self.ranks(found)
        row = int(np.lexsort((costs, violations))[0])
        rank, cost = (float(violations[row]), float(costs[row])), float(found.cost[row])
        if precise not in self.best or rank < self.best[precise].rank:
            self.best[precise] = Optimum(candidates[row], rank=rank)
            self._allow_for(found.steps[row] * math.isfinite(cost))
            self.budget.is_binding = True
        if not rank[0] and (not self.history or cost < self.history[-1][1]):
            self.history.append((self.budget.evaluations, cost))
            self.budget.best_cost = cost
