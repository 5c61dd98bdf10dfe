"""What the stages of `auto` share, and how they keep count of where independent starts end."""

from dataclasses import dataclass, replace

import numpy as np

from ...problem.candidates import Candidates
from ...runs.trust import cost_tolerance
from ..basins import SAME_CYCLES
from ..findings import Findings
from ..fourier.coordinates import Coordinates, cycles_of
from ..objective import Objective, Optimum
from ..tuning import TUNING

Pool = list[Optimum]


def origins_of(pool: Pool) -> frozenset[int]:
    return frozenset().union(*(one.origins for one in pool))


@dataclass
class Context:
    objective: Objective
    resolution: int
    rng: np.random.Generator
    precision: float  # as a share of the cost: a stage that gains less has done its work
    earlier: Findings

    def __post_init__(self) -> None:
        self.statement = self.objective.problem.statement
        self.starts, self.manoeuvre = self.earlier.starts, self.earlier.manoeuvre
        self.single_origins = frozenset[int]()  # of this K's random single manoeuvres
        self.soft: Pool = []  # the best repeating control whose series hardly passes its clip

    @property
    def coordinates(self) -> Coordinates:
        return Coordinates(self.statement, self.resolution, self.objective.scales)

    @property
    def novelty(self) -> float:
        """A share of the starts. They cost more as K rises, and find less that is new."""
        if self.resolution > TUNING.most_started_resolution:
            return 0
        return min(1, TUNING.explored_resolution / self.resolution) ** 2

    @property
    def has_many_terms(self) -> bool:
        """Too many for single shooting, each step of which takes a run for each."""
        return len(self.statement.bounds) * self.resolution > TUNING.most_refined_terms

    def is_led_by_shooting(self, pool: Pool) -> bool:
        """Whether multiple shooting has found a manoeuvre that none of these beats."""
        if self.manoeuvre is None or self.manoeuvre.cost == np.inf:
            return False
        cost = self.manoeuvre.cost
        return all(
            one.cost > cost - cost_tolerance(cost, self.objective.typical_cost) / 4 for one in pool
        )

    def needs_shooting(self, pool: Pool) -> bool:
        """Whether it is clearly ahead of these, or leads on a motion too unstable for others."""
        if not (self.manoeuvre and self.is_led_by_shooting(pool)):
            return False
        cost = self.manoeuvre.cost
        is_ahead = all(
            x.cost > cost + cost_tolerance(cost, self.objective.typical_cost) for x in pool
        )
        return is_ahead or self.manoeuvre.growth > TUNING.unstable_growth

    def is_settled_by_shooting(self, pool: Pool) -> bool:
        """Further starts of a series would neither find nor confirm anything."""
        if not (self.manoeuvre and self.is_led_by_shooting(pool)):
            return False
        is_sensitive = self.manoeuvre.growth > TUNING.unstable_growth
        return is_sensitive or len(origins_of(self.as_good(pool[0], pool))) > 2

    def sized(self, full: float, least: int = 0) -> int:
        """Less for a small budget, long simulations, or a black box that takes one at a time."""
        shares = (
            1 if self.objective.problem.width > 1 else 0.25,
            self.objective.budget.affordable / TUNING.full_effort,
            max(TUNING.full_steps / max(self.objective.typical_steps, 1), 0.1),
        )
        return max(least, round(full * min(shares)))

    def cycles(self, optimum: Optimum) -> float:
        return cycles_of(self.statement, optimum.candidate)

    def share_cycles(self, one: Optimum, other: Optimum) -> bool:
        return abs(self.cycles(one) - self.cycles(other)) < SAME_CYCLES

    def measured(self, pool: Pool) -> Pool:
        """With their ranks, as they are."""
        found = self.objective.measure(Candidates.of([one.candidate for one in pool]), precise=True)
        ranks, weights = (
            zip(*self.objective.ranks(found), strict=True),
            np.zeros(found.scale.shape[1]),
        )
        return [
            Optimum(x.candidate, x.origins, r, weights) for x, r in zip(pool, ranks, strict=True)
        ]

    def independent(self, optima: Pool) -> Pool:
        """As new starts."""
        first, self.starts = self.starts, self.starts + len(optima)
        return [Optimum(one.candidate, frozenset([i])) for i, one in enumerate(optima, first)]

    def as_good(self, best: Optimum, pool: Pool) -> Pool:
        limit = best.cost + cost_tolerance(best.cost, self.objective.typical_cost)
        return [one for one in pool if one.cost <= limit < np.inf]

    def distinct(self, pool: Pool) -> Pool:
        """Best first. Those of one cost and frequency are one optimum, with all their origins."""
        left, kept = sorted(pool, key=lambda one: one.rank), []
        while left:
            best, *left = left
            same = [one for one in self.as_good(best, left) if self.share_cycles(one, best)]
            kept.append(replace(best, origins=origins_of([best, *same])))
            left = [one for one in left if one not in same]
        return kept

    def findings_of(self, pool: Pool) -> Findings:
        """The best, with the origins of all that are as good, and a few rivals."""
        best, *others = pool
        as_good = self.as_good(best, others)
        counted = origins_of([best, *as_good])
        rivals = [one for one in others if one.cost < np.inf or best.rank[0]]
        # Not one that was only on the way to the best.
        rivals = [
            one for one in rivals if one.origins - counted or not self.share_cycles(one, best)
        ]
        worse = [one.cost for one in rivals if one not in as_good and one.cost < np.inf]
        kept = [replace(best, origins=counted), *rivals[: TUNING.kept]]
        return Findings(
            kept, None, True, self.manoeuvre, starts=self.starts, next_best=min(worse, default=None)
        )
