"""The stages of `auto` that search from the starts, and improve on the best."""

from dataclasses import replace

import numpy as np

from ..basins import best_of_basins
from ..evolution import Evolutions
from ..fourier.coordinates import repeats
from ..fourier.neighbours import neighbours
from ..fourier.unrolling import END_CYCLES, unrolled
from ..objective import Optimum
from ..refinement import Effort, refined
from ..tuning import TUNING
from .context import Context, Pool, origins_of
from .starts import as_single, other_gains, perturbed, repeating_starts, rescaled, single_starts

_ROUGH = Effort(TUNING.rough_iterations, TUNING.rough_precision)


def local_searches(search: Context, pool: Pool) -> Pool:
    """From each start. Many cycles take long, so they get the loose tolerance."""
    done = [one for one in pool if one.penalty_weights is not None]
    starts = [one for one in pool if one.penalty_weights is None]
    precise = sum(search.cycles(one) < TUNING.few_cycles for one in starts) > len(starts) / 2
    to_beat = min((one.cost for one in done), default=np.inf)
    effort = replace(_ROUGH, precise=precise, to_beat=to_beat)
    done += refined(search.objective, starts, effort)
    return search.distinct([one for one in done if not one.is_abandoned])


def further_starts(search: Context, pool: Pool) -> Pool:
    """If few starts have reached the best, a better optimum may have an even smaller basin."""
    reached = origins_of(search.as_good(pool[0], pool)) & search.single_origins
    is_common = len(reached) >= TUNING.common_share * len(search.single_origins)
    if is_common or search.is_settled_by_shooting(pool):
        return pool
    if search.cycles(pool[0]) >= TUNING.few_cycles and not pool[0].rank[0]:
        return pool
    return local_searches(
        search, single_starts(search, pool, TUNING.further_starts * search.novelty)
    )


def further_gains(search: Context, pool: Pool) -> Pool:
    count = search.sized(TUNING.further_gains) * bool(search.statement.loops and search.novelty)
    if not count or search.statement.is_steady or search.cycles(pool[0]) >= TUNING.few_cycles:
        return pool
    return search.distinct(
        pool + refined(search.objective, other_gains(search, pool[0], count), _ROUGH)
    )


def basin_hopping(search: Context, pool: Pool) -> Pool:
    """If hardly any start has reached the best, optima are many, and good ones lie near others."""

    def can_hop(one: Optimum) -> bool:
        return one.cost < np.inf and search.cycles(one) < TUNING.few_cycles

    def parents_in(optima: Pool) -> Pool:
        """The best, a close rival, and the best of two other starts."""
        best, *others = filter(can_hop, optima)
        by_origin = {one.origins: one for one in reversed(others) if one.origins != best.origins}
        second = [as_single(search, best)] if repeats(search.cycles(best)) else others[:1]
        return [best, *second, *sorted(by_origin.values(), key=lambda one: one.rank)[:2]]

    is_wanted = search.novelty and not (
        search.earlier.preliminary or search.is_settled_by_shooting(pool)
    )
    count = search.sized(TUNING.hops) if is_wanted else 0
    costs = [np.inf] * (TUNING.hop_patience - 1) + [pool[0].cost]
    while count and can_hop(pool[0]) and len(origins_of(search.as_good(pool[0], pool))) <= 2:
        hopped = refined(search.objective, perturbed(search, parents_in(pool), count), _ROUGH)
        best = min(pool[0], *hopped, key=lambda one: one.rank)
        # Among so many optima some match the best by chance, which confirms nothing.
        alike = search.as_good(best, hopped)
        pool = search.distinct(pool + [one for one in hopped if one is best or one not in alike])
        costs.append(pool[0].cost)
        if costs[-1 - TUNING.hop_patience] - costs[-1] < TUNING.hop_gain * abs(costs[-1]):
            break
    return pool


def _ramped(search: Context, pool: Pool) -> Pool:
    """Searched while the series may only just pass its clip, where brief strokes can form.

    Under feedback its height says nothing of that, since the signals cancel much of it.
    """
    softens = search.statement.clips and not search.statement.loops
    for overdrive in TUNING.ramp if softens else [np.inf]:
        effort = Effort(TUNING.rough_iterations, TUNING.rough_precision / 3, False, overdrive)
        pool = refined(search.objective, pool, effort)
    return pool


def neighbouring_frequencies(search: Context, pool: Pool) -> Pool:
    """Each number of strokes in the horizon has an optimum, so the best few try the next ones."""
    if not (repeats(search.cycles(pool[0])) and (count := search.sized(TUNING.neighbours))):
        return pool
    repeating = best_of_basins([x for x in pool if repeats(search.cycles(x))], search.statement)
    found = search.distinct(_ramped(search, repeating[: TUNING.scanned]))
    scanned = found[:1] if search.earlier.searched else found
    for _ in range(TUNING.most_scans):
        best, starts = found[0], []
        for optimum in scanned:
            known = [one for one in found if one.origins & optimum.origins]
            others = neighbours(search.objective, optimum, count)
            starts += [x for x in others if not any(search.share_cycles(x, one) for one in known)]
        found = search.distinct(found + _ramped(search, starts))
        if search.share_cycles(best, (scanned := found[:1])[0]):
            break
    search.soft = found[:1]
    return local_searches(
        search, pool + [Optimum(x.candidate, x.origins) for x in found[: TUNING.kept]]
    )


def further_frequencies(search: Context, pool: Pool) -> Pool:
    """If one repeating start alone has led to the best, others go the whole way again."""
    for _ in range(0 if search.earlier.searched else search.sized(TUNING.further_rounds)):
        reached, soft = origins_of(search.as_good(pool[0], pool)), search.soft
        if len(reached) > 1 or search.cycles(pool[0]) < TUNING.few_cycles:
            break
        if found := local_searches(search, repeating_starts(search, [])):
            pool = search.distinct(pool + neighbouring_frequencies(search, found))
            search.soft = search.distinct(soft + search.soft)[:1]
    return pool


def short_of_breakaway(search: Context, pool: Pool) -> Pool:
    """Where a static friction lets go, the cost jumps. As a condition, that edge has a slope."""
    found = pool[: TUNING.kept if search.novelty else 1]
    for margin in TUNING.breakaway_margins:
        if not (held := search.objective.problem.short_of_breakaway(margin)):
            return pool
        if margin == TUNING.breakaway_margins[0]:
            gentler = rescaled(search, found, lambda heights: np.full_like(heights, 0.9))
            found = single_starts(search, gentler)
        effort = Effort(
            2 * TUNING.rough_iterations,
            search.precision / 10,
            widest_difference=margin / 10,
            to_beat=np.inf,
        )
        found = refined(search.objective.variant(held), found, effort)
        found = search.distinct(found)[: TUNING.kept]
    return search.distinct(pool + refined(search.objective, found, Effort(1, 1)))


def sharper_plateaus(search: Context, pool: Pool) -> Pool:
    """A kink in the cost, as of |u|, holds the input on a level that almost any step disturbs."""
    best, coordinates = pool[0], search.coordinates
    steepness = coordinates.steepness(coordinates.encode([best.candidate]))
    has_plateau = (steepness < 10 * TUNING.flat).mean(axis=2) > 0.1
    has_both = has_plateau & (steepness > TUNING.steep).any(axis=2)
    effort = Effort(TUNING.rough_iterations, search.precision / 10, spare_plateaus=True)
    for _ in range(search.sized(4) * bool(has_both.any())):
        before, (best,) = best.cost, refined(search.objective, [best], effort)
        if not best.cost < before - search.precision * abs(best.cost):
            break
    return search.distinct([best, *pool[1:]])


def _evolved(search: Context, starts: Pool, spread: float, ends: float = 1) -> Pool:
    """The first start is the best so far."""
    objective, settled = search.objective, search.precision / 100
    runs = Evolutions(objective, starts, spread, search.rng, ends)
    runs.penalty_weights, trail = 2 * runs.penalty_weights, [runs.merits.copy()]
    for _ in range(search.sized(TUNING.most_looks)):
        runs.run(objective, TUNING.generations, precise=False, settled=settled)
        trail.append(merits := runs.merits.copy())
        # One is given up unless it gains, and at that pace soon passes the best so far.
        gains = trail[max(0, len(trail) - 1 - max(3, len(trail) // 3))] - merits
        behind = merits - min(starts[0].cost, merits.min())
        goes_on = gains > np.maximum(search.precision * np.abs(merits), behind / 3)
        runs.rows = runs.rows[(goes_on & (runs.spreads > settled * np.abs(merits)))[runs.rows]]
    effort = Effort(TUNING.rough_iterations, search.precision / 10)
    return refined(objective, runs.optima, effort, runs.distributions.axes)


def evolution(search: Context, pool: Pool) -> Pool:
    """Switches put kinks in the cost. CMA-ES follows a kink, but a higher K gains far sooner."""
    many = search.cycles(pool[0]) >= TUNING.few_cycles
    if search.needs_shooting(pool):
        return pool
    if search.earlier.preliminary or not ((many or pool[0].is_at_kink) and search.sized(10)):
        return pool
    return search.distinct(pool + _evolved(search, [pool[0], *search.soft], 0.1))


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
    if search.has_many_terms and search.is_led_by_shooting(pool):
        return pool
    limit = pool[0].rank[1] + TUNING.close * abs(pool[0].rank[1])
    close = [one for one in pool[: search.sized(TUNING.kept, 1)] if not one.rank[1] > limit]
    # With many cycles each iteration is slow, and `evolution` goes on from here.
    precision = search.precision / (3 if search.cycles(pool[0]) >= TUNING.few_cycles else 100)
    effort = Effort(100 + 4 * search.resolution, precision, to_beat=np.inf)
    others = [one for one in pool if one not in close]
    return search.distinct(refined(search.objective, close, effort) + others)
