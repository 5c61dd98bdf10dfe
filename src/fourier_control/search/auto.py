"""The search that needs no tuning. docs/method.md describes its stages."""

from dataclasses import dataclass, field

import numpy as np

from ..problem.candidates import Candidate, Candidates
from ..settings import Search
from .chart import Chart, cycles_of
from .evolution import Evolution
from .exploration import Explorer
from .growing import grown
from .leads import Leads, best_of_basins, neighbours
from .objective import Objective, Ranked, is_feasible
from .refine import Refined, refine

_EXPLORED_HARMONICS = 3  # enough to find a frequency and a rough shape
_FULL_EFFORT = 60_000  # evaluations; a smaller budget shrinks every stage
_UNSTABLE = 100  # amplification in the second half of the horizon
_GAIN = 1e-4  # of the cost, below which a kind of move has done its work
_KEPT = 3


@dataclass
class _Search:
    objective: Objective
    harmonics: int
    rng: np.random.Generator
    pool: list[Refined] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.statement = self.objective.problem.statement
        self.explorer = Explorer(self.objective, self.rng)

    def sized(self, full: int, least: int = 1) -> int:
        """A black box that takes one control at a time gets less, as does a small budget."""
        effort = 1.0 if self.objective.problem.width > 1 else 0.25
        return max(least, round(full * min(effort, self.objective.affordable / _FULL_EFFORT)))

    @property
    def best(self) -> Refined:
        return min(self.pool, key=lambda entry: entry.merit)

    def repeats(self, candidate: Candidate) -> bool:
        return cycles_of(self.statement, candidate) >= 1 - 1e-9

    def add(self, entry: Refined) -> bool:
        """True if it is a gain worth the name."""
        before = self.best.merit if self.pool else np.inf
        self.pool.append(entry)
        return entry.merit < before - _GAIN * abs(entry.merit)

    def refine(self, start: Candidate, iterations: int, precision: float = 1e-4) -> bool:
        return self.add(refine(self.objective, start, iterations, precision))

    def contenders(self) -> list[Refined]:
        """The best of each basin, unless it is out of the race."""
        best, *others = best_of_basins(self.pool, self.statement)
        if is_feasible(best.merit):
            others = [e for e in others if e.merit < best.merit + 0.15 * abs(best.merit)]
        return [best, *others][: self.sized(_KEPT)]

    def start_once(self, harmonics: int, starts: int) -> Candidates:
        sample = self.explorer.once(harmonics, self.sized(256, 8))
        rows, prices = self.explorer.ranked(sample)
        # Spread over the better half, since the best few tend to be alike.
        for place in (
            np.unique(np.geomspace(1, len(rows) / 2 + 1, starts).astype(int)) if rows else ()
        ):
            self.refine(sample[rows[place - 1]], 40, 1e-3)
        if generations := self.sized(40, 0) // 10 * 10 if rows else 0:
            self.refine(self.explorer.evolved(sample[rows[0]], prices, generations), 40, 1e-3)
        return sample

    def start_repeating(self, harmonics: int, natural_cycles: float) -> None:
        sample = self.explorer.repeating(harmonics, self.sized(1536, 16), natural_cycles)
        if sample is None:
            return
        rows, prices = self.explorer.ranked(sample)
        ranked = [Ranked(sample[row], place) for place, row in enumerate(rows[:100])]
        for entry in best_of_basins(ranked, self.statement)[: self.sized(5)]:
            start = entry.candidate
            if generations := self.sized(30, 0) // 10 * 10:
                start = self.explorer.evolved(start, prices, generations)
            self.refine(start, 25, 1e-3)

    def explore(self) -> None:
        harmonics = min(self.harmonics, _EXPLORED_HARMONICS)
        slow = self.start_once(harmonics, self.sized(8))
        self.start_repeating(harmonics, self.objective.problem.natural_cycles(slow))
        if not self.pool:  # every run failed
            self.refine(slow[0], 1)

    def sharpened(self, candidate: Candidate, factor: float) -> Candidate:
        """A control on its way to bang-bang gets there slowly by small steps."""
        chart = Chart.around(self.statement, candidate)
        place = chart.encode(candidate)
        place[: chart.series_size] *= factor
        return chart.decode(chart.inside(place[None]))[0]

    def is_clipped(self, candidate: Candidate) -> bool:
        span = self.statement.spans(candidate.free[None])
        return self.statement.admissible.plain(candidate.control, span).clip is not None

    def improve(self) -> None:
        """Moves that a local step cannot make, for as long as any of them pays."""
        iterations = 30 + 2 * self.harmonics
        for _ in range(self.sized(3, 0)):
            gained = False
            while self.is_clipped(self.best.candidate) and self.refine(
                self.sharpened(self.best.candidate, 2.5), iterations
            ):
                gained = True
            if self.repeats(self.best.candidate) and self.sized(4, 0):
                for start in neighbours(self.objective, self.best.candidate, 2):
                    gained |= self.refine(start, iterations)
            best = self.best
            evolution = Evolution(self.objective, best.candidate, 0.1, 2 * best.prices, self.rng)
            gained |= self.refine(evolution.run(self.sized(40), precise=False), iterations)
            if not gained:
                return

    def is_unstable(self) -> bool:
        best, problem = self.best.candidate, self.objective.problem
        return bool(self.statement.bounds) and problem.amplification(best) > _UNSTABLE

    def grow(self) -> None:
        sample = self.explorer.once(self.harmonics, 64)
        rows, prices = self.explorer.ranked(sample)
        self.add(grown(self.objective, sample[rows[0] if rows else 0], prices, self.rng))


def auto_search(
    objective: Objective, harmonics: int, settings: Search, rng: np.random.Generator, leads: Leads
) -> Leads:
    search = _Search(objective, harmonics, rng)
    starts = list(leads.candidates)
    if not leads.searched:
        for guess in starts:
            search.refine(guess, 100)
        search.explore()
        starts = [entry.candidate.padded(harmonics) for entry in search.contenders()]
        search.pool = []
    for start in starts:
        search.refine(start, 60 + 4 * harmonics)
    if leads.searched and not search.repeats(search.best.candidate):
        # More harmonics may allow another number of switches.
        search.start_once(harmonics, search.sized(3))
    search.improve()
    unstable = leads.unstable or search.is_unstable()
    if unstable and harmonics == 10:
        search.grow()
    search.refine(search.best.candidate, 100 + 4 * harmonics, 1e-7)
    return Leads([entry.candidate for entry in search.contenders()], unstable=unstable)
