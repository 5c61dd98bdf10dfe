"""The search that needs no tuning. docs/method.md describes its stages."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..problem.candidates import Candidate, Candidates
from ..settings import Search
from .chart import FEW_CYCLES, Chart, cycles_of
from .evolution import Evolution
from .exploration import Explorer
from .growing import grown
from .leads import GROWN_HARMONICS, Leads, best_of_basins, neighbours
from .objective import Objective, is_feasible
from .refine import Refined, refine
from .unrolling import END_CYCLES, unrolled

_EXPLORED_HARMONICS = 3  # enough to find a frequency and a rough shape
_FULL_EFFORT = 60_000  # evaluations; a smaller budget shrinks every stage
_UNSTABLE = 40  # the growth of a disturbance from the first half of a motion to the second
_KEPT = 3
_LAPS = 8
_RAMP = (1.5, 3.0)  # of the overdrive


@dataclass
class _Search:
    objective: Objective
    harmonics: int
    rng: np.random.Generator
    gain: float  # as a share of the cost: below it, a kind of move has done its work
    pool: list[Refined] = field(default_factory=list)
    soft: list[Refined] = field(default_factory=list)  # the race's best, for that of the next K
    once: Refined | None = None  # the best of the first starts that do not repeat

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

    def add(self, entry: Refined) -> None:
        self.pool.append(entry)

    def refine(self, start: Candidate, iterations: int, precision: float = 1e-4) -> None:
        self.add(refine(self.objective, start, iterations, precision))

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
        places = self.sized(8 if self.statement.free else 5)
        for start in self.explorer.heats(sample, places, self.sized(30, 0) // 10 * 10):
            self.refine(start, 25, 1e-3)

    def explore(self) -> None:
        harmonics = min(self.harmonics, _EXPLORED_HARMONICS)
        slow = self.start_once(harmonics, 1 if self.statement.is_steady else self.sized(8))
        self.once = self.best if self.pool else None
        self.start_repeating(harmonics, self.objective.problem.natural_cycles(slow))
        if not self.pool:  # every run failed
            self.refine(slow[0], 1)

    def height(self, candidate: Candidate) -> float:
        chart = Chart.around(self.statement, candidate)
        return chart.overdrive(chart.encode(candidate))

    def rescaled(
        self, candidate: Candidate, overdrive: Callable[[float], float]
    ) -> Candidate | None:
        """With its series at another height, if it is clipped and that makes a difference."""
        chart = Chart.around(self.statement, candidate)
        place = chart.encode(candidate)
        present = chart.overdrive(place)
        wanted = min(overdrive(present), self.statement.overdrive)
        if present < 1.1 or not self.statement.clips or abs(wanted / present - 1) < 0.3:
            return None
        place[: chart.series_size] *= wanted / present
        return chart.decode(chart.inside(place[None]))[0]

    def softened(self, candidate: Candidate) -> Candidate | None:
        """Far into its clip, a series cannot find by small steps that another stroke would pay."""
        return self.rescaled(candidate, lambda present: min(present, 2))

    def climb(self, start: Candidate) -> None:
        """Refines, and steepens in leaps, since small steps reach bang-bang only slowly."""
        iterations = 30 + 2 * self.harmonics
        self.refine(start, iterations)
        while steeper := self.rescaled((last := self.pool[-1]).candidate, lambda now: 4 * now):
            self.refine(steeper, iterations)
            gain = last.merit - self.pool[-1].merit
            # Each leap gains some ten times less, so this one shows whether it can catch up.
            if gain < max(self.gain * abs(last.merit), self.pool[-1].merit - self.best.merit):
                break

    def evolve(self, start: Refined, spread: float, ends: float = 1) -> None:
        """CMA-ES follows a crease on which refinement stalls, but takes a while to learn it."""
        evolution = Evolution(
            self.objective, start.candidate, spread, 2 * start.prices, self.rng, ends
        )
        best, merits = start.candidate, [np.inf]
        repeats = ends < 1 or self.repeats(best)
        for _ in range(self.sized(75 if repeats else 10, 0)):
            found = evolution.run(40, precise=False, settled=self.gain / 100)
            best = found if evolution.merit < merits[-1] else best
            merits.append(min(evolution.merit, merits[-1]))
            # It is given up unless it gains, and at that pace soon passes the best so far.
            patience = max(3, len(merits) // 3) if repeats else 1
            gain = merits[max(0, len(merits) - 1 - patience)] - merits[-1]
            behind = merits[-1] - self.best.merit if is_feasible(self.best.merit) else 0
            if evolution.has_settled or gain < max(self.gain * abs(merits[-1]), behind / 3):
                break
        if repeats:
            self.add(refine(self.objective, best, 40, self.gain / 10, evolution.axes))
        if ends == 1:
            self.climb(self.pool[-1].candidate if repeats else best)

    def ramped(self, start: Candidate) -> Refined:
        """Refined while the series may only just pass its clip, where brief strokes can form."""
        for overdrive in _RAMP[: len(_RAMP) if self.statement.clips else 1]:
            found = refine(self.objective, start, 40, 1e-4, overdrive=overdrive)
            start = found.candidate
        return found

    def race(self, starts: list[Candidate]) -> Refined:
        """Of repeating controls, and of the neighbours of the best for as long as one wins."""
        entries = [self.ramped(start) for start in starts]
        for _ in range(_LAPS):
            leader = min(entries, key=lambda entry: entry.merit)
            known = [cycles_of(self.statement, entry.candidate) for entry in entries]
            entries += [
                self.ramped(other)
                for other in neighbours(self.objective, leader.candidate, self.sized(4, 0))
                if np.abs(np.subtract(known, cycles_of(self.statement, other))).min() > 0.25
            ]
            if min(entry.merit for entry in entries) == leader.merit:
                break
        self.pool += entries
        self.soft = best_of_basins(entries, self.statement)[:2]
        return self.soft[0]

    def improve(self, starts: list[Candidate], *, preliminary: bool) -> None:
        """Moves that a local step cannot make."""
        if not self.sized(10, 0):
            return
        if not self.repeats(self.best.candidate):
            return self.evolve(self.best, 0.1)
        winner = self.race([self.best.candidate, *filter(self.repeats, starts[1:])])
        self.climb(winner.candidate)
        if preliminary:  # more harmonics gain far more than a long crawl along a crease
            return
        # First, so that the soft winner is given up as soon as it cannot catch up.
        if self.height(self.best.candidate) > _RAMP[-1]:
            self.evolve(self.best, 0.1)
        self.evolve(winner, 0.1)

    def free_the_ends(self, start: Candidate, cycles: float) -> None:
        self.refine(start, 1)
        for spread in (0.3, 0.3):
            self.evolve(self.best, spread, END_CYCLES / cycles)

    def is_unstable(self) -> bool:
        """A repeating control may lead by luck, so the best that happens once has a say too."""
        if not self.statement.bounds or not self.objective.problem.can_be_shortened:
            return False
        best, suspects = self.best, []
        if cycles_of(self.statement, best.candidate) < FEW_CYCLES:
            suspects.append(best.candidate)
        in_reach = max(3 * best.merit, best.merit / 3)
        if self.once and self.once.merit < in_reach and self.repeats(best.candidate):
            suspects.append(self.once.candidate)
        return any(self.amplifies(suspect.padded(self.harmonics)) for suspect in suspects)

    def amplifies(self, candidate: Candidate) -> bool:
        """A poor control may stay clear of the unstable motion that the cost asks for.

        So it also looks at the best for half of the horizon, which is far easier to find.
        """
        problem = self.objective.problem
        if problem.amplification(candidate) > _UNSTABLE:
            return True
        for share in (0.25, 0.4, 0.55):
            part = problem.shortened(share)
            candidate = refine(self.objective, candidate, 30, 1e-3, part=part).candidate
            if part.amplification(candidate) > _UNSTABLE:
                return True
        return False

    def grow(self) -> None:
        sample = self.explorer.once(self.harmonics, 64)
        rows, prices = self.explorer.ranked(sample)
        self.add(grown(self.objective, sample[rows[0] if rows else 0], prices, self.rng))


def auto_search(
    objective: Objective, harmonics: int, settings: Search, rng: np.random.Generator, leads: Leads
) -> Leads:
    search = _Search(objective, harmonics, rng, settings.auto.precision)
    starts = list(leads.candidates)
    if leads.searched and (start := unrolled(starts[0], search.statement)):
        search.free_the_ends(start, cycles_of(search.statement, starts[0]))
        return Leads([search.best.candidate])
    if not leads.searched:
        for guess in starts:
            search.refine(guess, 100)
        search.explore()
        starts = [entry.candidate.padded(harmonics) for entry in search.contenders()]
        search.pool = []
    search.climb(starts[0])
    if not leads.unstable:
        # Those that repeat have their turn in the race.
        racing = search.repeats(starts[0]) and search.sized(10, 0)
        for start in (start for start in starts if not (racing and search.repeats(start))):
            if (soft := search.softened(start)) or start is not starts[0]:
                search.climb(soft or start)
        if leads.searched and not search.repeats(search.best.candidate):
            # More harmonics may allow another number of switches.
            search.start_once(harmonics, search.sized(3))
    unstable = leads.unstable or search.is_unstable()
    if unstable and (harmonics <= GROWN_HARMONICS or not leads.unstable):
        search.grow()
    if not (leads.unstable and harmonics <= GROWN_HARMONICS):
        search.improve(starts, preliminary=leads.preliminary)
    search.refine(search.best.candidate, 100 + 4 * harmonics, 1e-7)
    best, *others = search.contenders()
    kept = [
        best,
        *search.soft,
        *(e for e in others if not (search.soft and search.repeats(e.candidate))),
    ]
    return Leads([entry.candidate for entry in kept], unstable=unstable)
