"""The search that needs no tuning. docs/method.md describes each stage, and what it is worth."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..settings.keys import Search
from .findings import Findings
from .fourier.unrolling import unrolled
from .objective import Objective
from .stages import improvements, shooting, starts
from .stages.context import Context, Pool
from .stages.splines import starts_from_series
from .tuning import TUNING

Stage = Callable[[Context, Pool], Pool]

STAGES: list[Stage] = [
    starts.input_scales,
    starts.softened_copies,
    starts.single_starts,
    starts.repeating_starts,
    starts.relay_starts,
    improvements.local_searches,
    shooting.multiple_shooting,
    improvements.further_starts,
    improvements.further_gains,
    improvements.basin_hopping,
    improvements.neighbouring_frequencies,
    improvements.further_frequencies,
    improvements.short_of_breakaway,
    improvements.polish,
    improvements.sharper_plateaus,
    improvements.evolution,
]
SPLINE_STAGES: list[Stage] = [
    starts_from_series,
    starts.input_scales,
    shooting.multiple_shooting,
    improvements.polish,
]
# While multiple shooting is ahead, a higher K need only follow its manoeuvre more closely.
FOLLOWING_STAGES: list[Stage] = [
    starts.input_scales,
    shooting.multiple_shooting,
    improvements.polish,
    improvements.sharper_plateaus,
]
# Once K has room for a series that no longer repeats.
UNROLLED_STAGES: list[Stage] = [starts.input_scales, improvements.free_ends]


def _stages(search: Context, *, guessed: bool) -> list[Stage]:
    earlier = search.earlier
    if search.statement.basis == "spline":
        return SPLINE_STAGES
    if shooting.goes_first(search):
        return [starts.input_scales, starts.single_starts, *FOLLOWING_STAGES[1:]]
    if earlier.searched and search.needs_shooting(list(search.objective.best.values())):
        return FOLLOWING_STAGES
    if earlier.searched and not guessed and unrolled(earlier.best, search.statement):
        return UNROLLED_STAGES
    return STAGES


def auto_search(
    objective: Objective,
    resolution: int,
    settings: Search,
    rng: np.random.Generator,
    earlier: Findings,
) -> Findings:
    statement, guessed = objective.problem.statement, not earlier.searched and bool(earlier.optima)
    lower = [
        k for k in (TUNING.explored_resolution, TUNING.most_started_resolution) if k < resolution
    ]
    # Starts are cheapest at a low K.
    if lower and not earlier.searched and statement.basis == "fourier":
        rough = Findings(preliminary=len(lower) == 1, starts=earlier.starts)
        rough = auto_search(objective, lower[-1], settings, rng, rough).lifted(
            resolution, statement
        )
        optima = earlier.optima + rough.optima
        earlier = replace(
            rough, optima=optima, preliminary=earlier.preliminary, guess=earlier.guess
        )
    search = Context(objective, resolution, rng, settings.auto.precision, earlier)
    pool = earlier.optima
    for stage in _stages(search, guessed=guessed):
        pool = stage(search, pool)
    return search.findings_of(pool)
