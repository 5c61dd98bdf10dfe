"""The stage of `auto` for unstable systems: it solves the start first, and lets the end recede.

Over the whole horizon only a thin, curved sheet of controls keeps such a system near its goal.
CMA-ES learns that sheet as it narrows, so each run of it is kept going throughout.
"""

import numpy as np

from ..evolution import Evolutions
from ..fourier.coordinates import repeats
from ..refinement import Effort, refined
from ..tuning import TUNING
from .context import Context, Pool, origins_of
from .starts import random_singles, ranked


def _amplifies(search: Context, pool: Pool) -> bool:
    """A poor control may stay clear of the unstable motion that the cost asks for.

    So it looks at the best for the first part of the horizon, which is far easier to find.
    """
    effort = Effort(TUNING.rough_iterations, TUNING.rough_precision, to_beat=np.inf)
    for share in (1, 0.25, 0.4, 0.55):
        part = search.objective.variant(search.objective.problem.shortened(share))
        if share < 1:
            pool = sorted(refined(part, pool, effort), key=lambda one: one.rank)[: TUNING.kept]
        if part.problem.amplification(pool[0].candidate) > TUNING.unstable_growth:
            return True
    return False


def _grown(search: Context, count: int) -> Pool:
    objective, shares = search.objective, np.linspace(0.25, 1, TUNING.horizons)
    parts = [objective.variant(objective.problem.shortened(share)) for share in shares[:-1]]
    if not (sample := ranked(search, random_singles(search, 64, search.rng), count)):
        return []
    starts = refined(parts[0], search.independent(sample), Effort(60, 1e-6))
    runs = Evolutions(objective, starts, 0.1, search.rng)
    runs.penalty_weights = np.maximum(2 * runs.penalty_weights, np.array(sample[0].penalty_weights))
    generations = TUNING.growing_generations * runs.distributions.axes.shape[2]
    for part in parts:
        runs.run(part, generations, precise=True, settled=1e-5)
        # Only one that has settled needs room again; widening any other loses the sheet.
        runs.distributions.steps *= np.where(runs.spreads < 1e-5 * np.abs(runs.merits), 4, 1)
        runs.merits[:] = np.inf
    runs.run(objective, 5 * generations, precise=True, settled=1e-6)
    return refined(
        objective, runs.optima, Effort(TUNING.rough_iterations, 1e-6), runs.distributions.axes
    )


def growing_horizon(search: Context, pool: Pool) -> Pool:
    """Its cost grows as K², so it runs once at a low K, and not at all at a high one."""
    enough, reached = TUNING.most_started_resolution, origins_of(search.as_good(pool[0], pool))
    can_run = search.statement.bounds and search.objective.problem.can_be_shortened
    if not can_run or search.resolution > 1.5 * enough:
        return pool
    if len(reached) > (1 if search.unstable else TUNING.rare_share * search.starts):
        return pool
    in_reach = max(3 * pool[0].rank[1], pool[0].rank[1] / 3)
    single = [one for one in pool if not repeats(search.cycles(one))]
    if not search.earlier.searched and single and single[0].rank[1] <= in_reach:
        search.unstable = _amplifies(search, single[: search.sized(TUNING.single_starts / 3, 1)])
    if not search.unstable or search.earlier.preliminary:
        return pool
    runs = (
        TUNING.growing_runs * (enough / search.resolution) ** 2
        if search.resolution >= enough
        else 1
    )
    return search.distinct(pool + _grown(search, search.sized(runs, 1)))
