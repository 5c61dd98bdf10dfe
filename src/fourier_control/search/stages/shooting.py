"""The stage of `auto` that finds a manoeuvre by multiple shooting, and puts it into the basis."""

from dataclasses import replace

import numpy as np

from ...problem.interface import Problem
from ...problem.manoeuvre import Manoeuvre
from ...problem.segments import Segments
from ...problem.statement import Statement
from ..fourier.conversion import is_free_form, series_for
from ..objective import Optimum
from ..refinement import Effort, refined
from ..shooting.exploring import explored, growth_along, rank, refined_mesh, scales_of
from ..shooting.guessed import guessed_manoeuvre
from ..shooting.guesses import even_nodes
from ..shooting.transcription import Scales
from ..spline.conversion import spline_for
from ..tuning import TUNING
from .context import Context, Pool, origins_of
from .improvements import local_searches


def _segments(search: Context, *, softened: bool = False) -> Segments | None:
    """They spend the budget: all the segments of one motion are one evaluation."""
    budget = search.objective.budget

    def spend(motions: float) -> int:
        budget.spend(max(round(motions), 1))
        return budget.step_limit

    found = search.objective.problem.segments(softened=softened)
    return replace(found, spend=spend) if found else None


def is_smooth(problem: Problem) -> bool:
    """Then multiple shooting needs no help."""
    return bool(problem.segments()) and not problem.segments(softened=True)


def goes_first(search: Context) -> bool:
    """Local searches from random series take long to meet many targets, and seldom do."""
    statement = search.statement
    targets = sum(one.side == "equal" for one in statement.conditions)
    is_large = targets >= TUNING.many_targets and not search.earlier.searched
    return is_large and is_free_form(statement) and is_smooth(search.objective.problem)


def _is_wanted(search: Context, pool: Pool) -> bool:
    """Not for a gait, and not while a short series serves and most starts agree on it."""
    single = [one for one in pool if search.cycles(one) < TUNING.few_cycles]
    if search.statement.basis == "spline" or search.earlier.guess or goes_first(search):
        return True
    best = pool[0]
    if not single or not (best.rank[0] or single[0].rank[1] <= max(3 * best.cost, best.cost / 3)):
        return False
    if search.earlier.searched:
        return search.resolution >= TUNING.shooting_resolution
    reached = origins_of(search.as_good(best, pool)) & search.single_origins
    return len(reached) < TUNING.common_share * len(search.single_origins)


def _scales(search: Context, segments: Segments, nodes: Manoeuvre) -> Scales:
    """A state that stands still is scaled by its size, and one at zero by those of the others."""
    sizes = np.abs(nodes.states).max(axis=0)
    is_still = np.ptp(nodes.states, axis=0) <= 1e-6 * sizes
    states = is_still * np.where(sizes > 0, sizes, 1) + 1e-3 * sizes.max() * (
        sizes < 1e-6 * sizes.max()
    )
    least = Scales(states, search.objective.scales, 1e-6 * search.objective.typical_cost or 1)
    return scales_of(segments, nodes, least, 0.3)


def _explore(search: Context, pool: Pool, exact: Segments) -> tuple[Manoeuvre, frozenset[int]]:
    """The best, and the starts that have led to it."""
    statement, objective = search.statement, search.objective
    single = [one for one in pool if search.cycles(one) < TUNING.few_cycles]
    free = (single or pool)[0].candidate.free.copy()
    gains = list(statement.loops)
    free[gains] = np.clip(0, *statement.free_limits[gains].T)
    seeds = [
        (seed, one.origins)
        for one in single[: 2 * (not gains)]
        if one.rank[0] < 1  # else it is further from the conditions than a random control
        and (
            seed := exact.followed(
                one.candidate, even_nodes(statement, one.candidate.free, TUNING.segments)
            )
        )
    ]
    # Where a series of few terms had no rivals, a free form will find none either.
    size = (len(exact.states) + 2 * len(statement.bounds)) / 6
    share = min(objective.budget.affordable / TUNING.full_effort, 1) / max(size, 1) ** 3
    swings = 0 if search.earlier.searched else round(TUNING.swings * share)
    rng = search.rng.spawn(1)[0]
    soft = _segments(search, softened=True)
    found = explored(exact, soft, [seed for seed, _ in seeds], free, objective.scales, swings, rng)
    # A seed is no new start.
    first, search.starts = search.starts, search.starts + found.guesses - len(seeds)
    line, *others = (frozenset([number]) for number in range(first, search.starts))
    origins = [line, *(own for _, own in seeds), *others]
    return found.best, frozenset().union(*(origins[number] for number in found.reached_by))


def _into_the_basis(
    search: Context, exact: Segments, best: Manoeuvre, origins: frozenset[int]
) -> Pool:
    convert = spline_for if search.statement.basis == "spline" else series_for
    candidate = convert(exact, best, _scales(search, exact, best), search.resolution)
    found = search.measured([Optimum(candidate, origins)])
    return found if search.has_many_terms else refined(search.objective, found, Effort(1, 1))


def _from_the_guess(search: Context, exact: Segments) -> Manoeuvre | None:
    guess = search.earlier.guess
    if not guess or not (nodes := guessed_manoeuvre(guess, exact, search.earlier.best.free)):
        return None
    return refined_mesh(exact, nodes, _scales(search, exact, nodes), TUNING.most_segments)


def _bounds_the_result(statement: Statement, best: Manoeuvre) -> bool:
    """Else it is only a start: it is of one scenario, free of a series' limits, or has gaps."""
    is_limited = statement.basis == "fourier" and not is_free_form(statement)
    return not (statement.uncertain or is_limited) and best.gap < TUNING.open_gap / 10


def _concluded(search: Context, exact: Segments, best: Manoeuvre) -> Manoeuvre:
    if rank(best)[0]:
        return replace(best, cost=np.inf)
    return replace(best, growth=growth_along(exact, best, _scales(search, exact, best)))


def multiple_shooting(search: Context, pool: Pool) -> Pool:
    """Only the first K that wants it explores. Later ones put its manoeuvre into their basis."""
    if (exact := _segments(search)) is None or not (search.manoeuvre or _is_wanted(search, pool)):
        return pool
    if search.manoeuvre:
        pool = search.distinct(search.measured(pool))
    origins = frozenset([0])  # the guess's
    found = [(search.manoeuvre, pool[0].origins)] if search.manoeuvre else []
    if guessed := _from_the_guess(search, exact):
        # First, so that a budget that ends early leaves this result.
        pool = search.distinct(pool + _into_the_basis(search, exact, guessed, origins))
        found.append((guessed, origins))
    if not search.manoeuvre:
        found.append(_explore(search, pool, exact))
    best, origins = min(found, key=lambda pair: (pair[0].cost == np.inf, rank(pair[0])))
    if best is not search.manoeuvre:
        search.manoeuvre = _concluded(search, exact, best)
    if search.manoeuvre and search.manoeuvre.growth > TUNING.unstable_growth:
        # Random controls run away, and beside their costs any two optima would count as one.
        objective = search.objective
        objective.typical_cost = min(objective.typical_cost, 1e3 * abs(best.cost) or np.inf)
    if not search.is_led_by_shooting(pool):
        return pool
    if not _bounds_the_result(search.statement, best):
        search.manoeuvre = replace(best, cost=np.inf)
        return local_searches(
            search,
            pool
            + [
                Optimum(x.candidate, origins) for x in _into_the_basis(search, exact, best, origins)
            ],
        )
    return search.distinct(pool + _into_the_basis(search, exact, best, origins))
