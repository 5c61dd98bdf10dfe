"""The stage of `auto` that gives a spline its starts."""

import time
from dataclasses import replace

from ..findings import Findings
from ..objective import Objective, Optimum, OutOfBudget
from ..spline.conversion import resampled
from ..tuning import TUNING
from . import improvements, starts
from .context import Context, Pool
from .shooting import is_smooth

_STAGES = [
    starts.input_scales,
    starts.single_starts,
    starts.repeating_starts,
    starts.relay_starts,
    improvements.local_searches,
]


def _of_series(objective: Objective) -> Objective:
    """For the same problem in a Fourier series, with a third of what is left of the budget."""
    budget, now = objective.budget, time.monotonic()
    share = replace(
        budget,
        most_evaluations=budget.evaluations + (budget.most_evaluations - budget.evaluations) / 3,
        deadline=now + (budget.deadline - now) / 3,
        is_binding=False,
    )
    return Objective(objective.problem, share, objective.scales)


def starts_from_series(search: Context, pool: Pool) -> Pool:
    """A short series finds basins far sooner than the many values of a spline do."""
    objective = search.objective
    if not search.earlier.searched:
        rough, series = _of_series(objective), list[Optimum]()
        earlier = Findings(preliminary=True, starts=search.starts)
        short = Context(rough, TUNING.explored_resolution, search.rng, search.precision, earlier)
        try:
            for stage in _STAGES[:2] if is_smooth(objective.problem) else _STAGES:
                series = stage(short, series)
        except OutOfBudget:
            series = sorted(rough.best.values(), key=lambda one: one.rank)
        objective.go_on_from(rough)
        search.starts = short.starts
        pool = pool + [
            Optimum(resampled(one.candidate, search.statement, search.resolution), one.origins)
            for one in series[: TUNING.kept]
        ]
    return search.distinct(search.measured(pool))
