"""The stage of `auto` for unstable systems: it solves the start first, and lets the end recede.

Over the whole horizon only a thin, curved sheet of controls keeps such a system near its goal.
CMA-ES learns that sheet as it narrows, so each run of it is kept going throughout.
"""

from dataclasses import replace

import numpy as np

from .chart import repeats
from .context import Context, Pool, origins_of
from .evolution import Evolutions
from .objective import Optimum
from .refine import Effort, refined
from .starts import random_singles, ranked
from .tuning import TUNING


def _amplifies(search: Context, optimum: Optimum) -> bool:
    """A poor control may stay clear of the unstable motion that the cost asks for.

    So it also looks at the best for half of the horizon, which is far easier to find.
    """
    problem = search.objective.problem
    if problem.amplification(optimum.candidate) > TUNING.unstable_growth:
        return True
    for share in (0.25, 0.4, 0.55):
        part = search.objective.variant(problem.shortened(share))
        (optimum,) = refined(part, [optimum], Effort(30, TUNING.rough_precision))
        if part.problem.amplification(optimum.candidate) > TUNING.unstable_growth:
            return True
    return False


def _grown(search: Context, count: int) -> Pool:
    objective, shares = search.objective, np.linspace(0.25, 1, TUNING.horizons)
    parts = [objective.variant(objective.problem.shortened(share)) for share in shares[:-1]]
    if not (sample := ranked(search, random_singles(search, 64, search.rng), count)):
        return []
    starts = refined(parts[0], search.independent(sample), Effort(60, 1e-6))
    starts = [replace(one, prices=np.maximum(2 * one.prices, sample[0].prices)) for one in starts]
    runs = Evolutions(objective, starts, 0.1, search.rng)
    generations = TUNING.growing_generations * runs.axes.shape[2]
    for part in parts:
        runs.run(part, generations, precise=True, settled=1e-5)
        # Only one that has settled needs room again; widening any other loses the sheet.
        runs.steps *= np.where(runs.spreads < 1e-5 * np.abs(runs.merits), 4, 1)
        runs.merits[:] = np.inf
    runs.run(objective, 5 * generations, precise=True, settled=1e-6)
    return refined(objective, runs.optima, Effort(TUNING.rough_iterations, 1e-6), runs.axes)


def growing_horizon(search: Context, pool: Pool) -> Pool:
    """Its cost grows as K², so it runs once for few harmonics, and not at all for many."""
    enough, reached = TUNING.most_started_harmonics, origins_of(search.as_good(pool[0], pool))
    can_run = search.statement.bounds and search.objective.problem.can_be_shortened
    if not can_run or search.harmonics > 1.5 * enough or len(reached) > 1:
        return pool
    if not search.leads.searched:
        in_reach = max(3 * pool[0].rank[1], pool[0].rank[1] / 3)
        single = [
            one for one in pool if not repeats(search.cycles(one)) and one.rank[1] <= in_reach
        ]
        search.unstable = any(_amplifies(search, one) for one in single[:2])
    if not search.unstable or search.leads.preliminary:
        return pool
    runs = (
        TUNING.growing_runs * (enough / search.harmonics) ** 2 if search.harmonics >= enough else 1
    )
    return search.distinct(pool + _grown(search, search.sized(runs, 1)))
