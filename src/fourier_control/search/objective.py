"""Evaluates candidates for a search: ranks them, counts them, and keeps the best."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..numbers import Floats
from ..problem.candidates import Candidate, Candidates
from ..problem.interface import TOLERANCE, Evaluation, Problem

# Any feasible candidate ranks before any infeasible one, and that before one that failed. These
# are finite because optimizers take means and variances of them.
INFEASIBLE = 1e100
FAILED = 1e130
# A search aims this far inside an inequality, so that the other engine finds it inside too. Where
# that cannot be, as for v >= 0 from rest, the tolerance decides.
MARGIN = 0.2 * TOLERANCE
ALLOWED = 0.3 * TOLERANCE

Progress = Callable[[int, float | None], None]  # is told the evaluations and the best cost so far


class OutOfBudget(Exception):
    pass


@dataclass(frozen=True)
class Ranked:
    candidate: Candidate
    merit: float


def is_feasible(merit: float) -> bool:
    return merit < 1e-10 * INFEASIBLE


def penalized(found: Evaluation, prices: Floats, weight: float = 1, margin: float = 0) -> Floats:
    finished = np.isfinite(found.cost)
    merits = (
        weight * np.where(finished, found.cost, 0) + found.misses(margin).clip(0, 1e100) @ prices
    )
    return np.where(finished, np.minimum(merits, FAILED), FAILED)


@dataclass
class Objective:
    problem: Problem
    on_batch: Progress | None = None
    allowance: float = math.inf  # of evaluations
    deadline: float = math.inf  # by time.monotonic

    evaluations: int = 0
    history: list[tuple[int, float]] = field(default_factory=list)  # at each improvement
    failed: int = 0
    first_failed: Candidate | None = None
    best: dict[bool, Ranked] = field(default_factory=dict)  # by whether it was precise
    typical_cost: float = 0.0
    typical_scale: Floats | None = None  # by condition
    _loose_suffices: bool | None = None
    _started: float = field(default_factory=time.monotonic)

    @property
    def affordable(self) -> float:
        """About how many more evaluations the budget holds."""
        now = time.monotonic()
        pace = (now - self._started) / max(self.evaluations, 1)
        return min(self.allowance - self.evaluations, (self.deadline - now) / max(pace, 1e-9))

    def measure(
        self,
        candidates: Candidates,
        *,
        precise: bool,
        windows: int = 1,
        part: Problem | None = None,
    ) -> Evaluation:
        """`part` stands in for the problem; what is best there is not kept."""
        return self._evaluate(candidates, precise, windows, part or self.problem, keep=not part)

    def probe(
        self,
        candidates: Candidates,
        *,
        precise: bool,
        windows: int = 1,
        part: Problem | None = None,
    ) -> Evaluation:
        """For candidates that cannot be the result: they are only counted."""
        return self._evaluate(candidates, precise, windows, part or self.problem, keep=False)

    def remeasure(self, candidate: Candidate) -> Evaluation:
        """After the problem has changed, what was best before counts for nothing."""
        self.best.clear()
        self.history.clear()
        return self.measure(Candidates.of([candidate]), precise=True)

    def __call__(self, candidates: Candidates, *, precise: bool = False) -> Floats:
        return self.merits(self.measure(candidates, precise=precise))

    def violations(self, found: Evaluation) -> Floats:
        """By condition, on a scale that is the same for all candidates."""
        scale = 1.0 if self.typical_scale is None else self.typical_scale
        return np.minimum(found.misses(), 1e20 * scale) / scale

    def merits(self, found: Evaluation) -> Floats:
        finished = np.isfinite(found.cost)
        if not found.worst.size:
            return np.where(finished, found.cost, FAILED)
        feasible = (found.worst <= ALLOWED * found.scale).all(axis=1)
        # Too little to show in a cost, but it keeps a search from using up the tolerance.
        shortfall = np.minimum(found.misses(MARGIN), found.scale) / found.scale
        cost = np.where(finished, found.cost, 0)
        inside = cost + 100 * np.abs(cost) * shortfall.sum(axis=1)
        outside = INFEASIBLE * (1e-9 + self.violations(found).sum(axis=1))
        return np.where(finished, np.where(feasible, inside, outside), FAILED)

    def _evaluate(
        self, candidates: Candidates, precise: bool, windows: int, problem: Problem, *, keep: bool
    ) -> Evaluation:
        if not precise and self._loose_suffices is None:
            self._loose_suffices = problem.loose_suffices(candidates)
        precise = precise or not self._loose_suffices
        parts, done = [], 0
        while done < len(candidates):
            left = min(self.allowance - self.evaluations, problem.batch_size)
            if self.best and (left < 1 or time.monotonic() > self.deadline):
                raise OutOfBudget
            part = candidates.part(slice(done, done + max(1, int(left))))
            parts.append(problem.evaluate(part, precise=precise, windows=windows))
            done += len(part)
            self._count(part, parts[-1])
            if keep:
                self._keep_best(part, parts[-1], precise)
        return parts[0] if len(parts) == 1 else Evaluation.joined(parts)

    def _count(self, candidates: Candidates, found: Evaluation) -> None:
        self.evaluations += len(candidates)
        finished = np.isfinite(found.cost)
        self.failed += int((~finished).sum())
        if self.first_failed is None and not finished.all():
            self.first_failed = candidates[int(finished.argmin())]
        if not self.typical_cost and finished.any():
            self.typical_cost = float(np.median(np.abs(found.cost[finished])))
        if self.typical_scale is None and finished.any():
            self.typical_scale = np.median(found.scale[finished], axis=0)
        if self.on_batch:
            self.on_batch(self.evaluations, self.history[-1][1] if self.history else None)

    def _keep_best(self, candidates: Candidates, found: Evaluation, precise: bool) -> None:
        merits = self.merits(found)
        row = int(merits.argmin())
        if precise not in self.best or merits[row] < self.best[precise].merit:
            self.best[precise] = Ranked(candidates[row], float(merits[row]))
        cost = float(found.cost[row])
        if is_feasible(merits[row]) and (not self.history or cost < self.history[-1][1]):
            self.history.append((self.evaluations, cost))
