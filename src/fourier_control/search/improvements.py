"""The stages of `auto` that search from the starts, and improve on the best."""

from dataclasses import replace

import numpy as np

from ..numbers import Floats
from .chart import repeats
from .context import Context, Pool, origins_of
from .evolution import Evolutions
from .leads import neighbours
from .objective import Optimum
from .refine import Effort, refined
from .starts import rescaled, single_starts, softened
from .tuning import TUNING
from .unrolling import END_CYCLES, unrolled


def local_searches(search: Context, pool: Pool) -> Pool:
    """From each start. Many cycles take long, so they get the loose tolerance."""
    done = [one for one in pool if one.prices is not None]
    starts = [one for one in pool if one.prices is None]
    precise = sum(search.cycles(one) < TUNING.few_cycles for one in starts) > len(starts) / 2
    to_beat = min((one.cost for one in done), default=np.inf)
    effort = Effort(TUNING.rough_iterations, TUNING.rough_precision, precise, to_beat=to_beat)
    done += refined(search.objective, starts, effort)
    return search.distinct([one for one in done if not one.is_abandoned])


def further_starts(search: Context, pool: Pool) -> Pool:
    """If few starts have reached the best, a better optimum may have an even smaller basin."""
    reached = origins_of(search.as_good(pool[0], pool)) & search.single_origins
    if len(reached) >= TUNING.common_share * len(search.single_origins):
        return pool
    if search.cycles(pool[0]) >= TUNING.few_cycles and not pool[0].rank[0]:
        return pool
    return local_searches(
        search, single_starts(search, pool, TUNING.further_starts * search.novelty)
    )


def neighbouring_frequencies(search: Context, pool: Pool) -> Pool:
    """Each number of strokes in the horizon has an optimum, so the best few try the next ones."""
    tried: Pool = []
    while repeats(search.cycles(pool[0])) and len(tried) < 8 * TUNING.leaders:
        leaders = pool[:1]
        for one in pool if not search.leads.searched else ():
            leaders += [one] * bool(
                repeats(search.cycles(one)) and one.origins - origins_of(leaders)
            )
        leaders = [
            one
            for one in leaders[: TUNING.leaders]
            if not any(search.share_cycles(one, other) for other in tried)
        ]
        tried += leaders
        count = search.sized(TUNING.neighbours)
        starts = [start for one in leaders for start in neighbours(search.objective, one, count)]
        if not starts:
            break
        pool = local_searches(search, pool + (softened(search, starts) or starts))
    return pool


def short_of_breakaway(search: Context, pool: Pool) -> Pool:
    """Where a static friction lets go, the cost jumps. As a condition, that edge has a slope."""
    found = pool[: TUNING.kept if search.novelty else 1]
    for margin in TUNING.breakaway_margins:
        if not (held := search.objective.problem.short_of_breakaway(margin)):
            return pool
        if margin == TUNING.breakaway_margins[0]:
            found = single_starts(
                search, rescaled(search, found, lambda heights: 0.9 + 0 * heights)
            )
        effort = Effort(
            2 * TUNING.rough_iterations,
            search.precision,
            widest_difference=margin / 10,
            to_beat=np.inf,
        )
        found = refined(search.objective.variant(held), found, effort)
        found = search.distinct(found)[: TUNING.kept]
    return search.distinct(pool + refined(search.objective, found, Effort(1, 1)))


def sharper_plateaus(search: Context, pool: Pool) -> Pool:
    """A kink in the cost, as of |u|, holds the input on a level that almost any step disturbs."""
    best, chart = pool[0], search.chart
    steepness = chart.steepness(chart.encode([best.candidate]))
    has_both = ((steepness < 10 * TUNING.flat).mean(axis=2) > 0.1) & (steepness > TUNING.steep).any(
        axis=2
    )
    effort = Effort(TUNING.rough_iterations, search.precision / 10, spare_plateaus=True)
    for _ in range(search.sized(4) * bool(has_both.any())):
        before, (best,) = best.cost, refined(search.objective, [best], effort)
        if not best.cost < before - 3 * search.precision * abs(best.cost):
            break
    return search.distinct([best, *pool[1:]])


def steeper_flanks(search: Context, pool: Pool) -> Pool:
    """Small steps reach bang-bang only slowly, so the series leaps for as long as that pays."""
    most, effort = search.statement.overdrive, Effort(30 + 2 * search.harmonics, search.precision)

    def factors(heights: Floats) -> Floats:
        return np.where((heights > TUNING.soft_height) & (1.4 * heights < most), TUNING.leap, 1)

    while steeper := refined(search.objective, rescaled(search, pool[:1], factors), effort):
        before, pool = pool[0].cost, search.distinct(pool + steeper)
        if not pool[0].cost < before - search.precision * abs(pool[0].cost):
            break
    return pool


def _evolved(search: Context, starts: Pool, spread: float, ends: float = 1) -> Pool:
    """The first start is the best so far."""
    objective, settled = search.objective, search.precision / 100
    priced = [replace(one, prices=2 * one.prices) for one in starts if one.prices is not None]
    runs, trail = (
        Evolutions(objective, priced, spread, search.rng, ends),
        [np.full(len(priced), np.inf)],
    )
    for _ in range(search.sized(TUNING.most_looks)):
        runs.run(objective, TUNING.generations, precise=False, settled=settled)
        trail.append(merits := runs.merits.copy())
        # One is given up unless it gains, and at that pace soon passes the best so far.
        gains = trail[max(0, len(trail) - 1 - max(3, len(trail) // 3))] - merits
        behind = merits - min(starts[0].cost, merits.min())
        goes_on = gains > np.maximum(search.precision * np.abs(merits), behind / 3)
        runs.rows = runs.rows[(goes_on & (runs.spreads > settled * np.abs(merits)))[runs.rows]]
    effort = Effort(TUNING.rough_iterations, search.precision / 10)
    return refined(objective, runs.optima, effort, runs.axes)


def evolution(search: Context, pool: Pool) -> Pool:
    """Many strokes crease the cost. CMA-ES follows a crease, but takes a while to learn it."""
    # More harmonics gain far more than a long crawl along a crease.
    many = search.cycles(pool[0]) >= TUNING.few_cycles
    if search.leads.preliminary or not ((many or pool[0].is_creased) and search.sized(10)):
        return pool
    effort = Effort(TUNING.rough_iterations, search.precision, overdrive=1.5 * TUNING.soft_height)
    soft = refined(search.objective, softened(search, pool[: int(many)]), effort)
    return search.distinct(pool + _evolved(search, [pool[0], *soft], 0.1))


def free_ends(search: Context, pool: Pool) -> Pool:
    """Lets the first and last strokes differ from the rest."""
    ends, start = END_CYCLES / search.cycles(pool[0]), unrolled(pool[0].candidate, search.statement)
    pool = refined(
        search.objective, [Optimum(start or pool[0].candidate, pool[0].origins)], Effort(1, 1)
    )
    for _ in range(2):
        pool = search.distinct(pool + _evolved(search, pool[:1], 0.3, ends))
    return pool


def polish(search: Context, pool: Pool) -> Pool:
    limit = pool[0].rank[1] + TUNING.close * abs(pool[0].rank[1])
    close = [one for one in pool[: search.sized(TUNING.kept, 1)] if not one.rank[1] > limit]
    # With many cycles each iteration is slow, and `evolution` goes on from here.
    precision = search.precision / (3 if search.cycles(pool[0]) >= TUNING.few_cycles else 100)
    effort = Effort(100 + 4 * search.harmonics, precision, to_beat=np.inf)
    others = [one for one in pool if one not in close]
    return search.distinct(refined(search.objective, close, effort) + others)
