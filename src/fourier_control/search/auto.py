"""The search that needs no tuning. docs/method.md describes each stage, and what it is worth."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..settings.keys import Search
from .findings import Findings
from .fourier.unrolling import unrolled
from .objective import Objective
from .stages import growing, improvements, starts
from .stages.context import Context, Pool
from .tuning import TUNING

STAGES: list[Callable[[Context, Pool], Pool]] = [
    starts.input_scales,
    starts.softened_copies,
    starts.single_starts,
    starts.repeating_starts,
    starts.relay_starts,
    improvements.local_searches,
    improvements.further_starts,
    improvements.further_gains,
    improvements.basin_hopping,
    improvements.neighbouring_frequencies,
    improvements.further_frequencies,
    improvements.short_of_breakaway,
    growing.growing_horizon,
    improvements.polish,
    improvements.sharper_plateaus,
    improvements.evolution,
]
# In their place, once K has room for a series that no longer repeats.
UNROLLED_STAGES = [starts.input_scales, improvements.free_ends]


def auto_search(
    objective: Objective,
    resolution: int,
    settings: Search,
    rng: np.random.Generator,
    earlier: Findings,
) -> Findings:
    statement, guessed = objective.problem.statement, not earlier.searched and earlier.optima
    lower = [
        k for k in (TUNING.explored_resolution, TUNING.most_started_resolution) if k < resolution
    ]
    if lower and not earlier.searched:  # starts are cheapest at a low K
        rough = Findings(preliminary=len(lower) == 1, starts=earlier.starts)
        rough = auto_search(objective, lower[-1], settings, rng, rough).lifted(
            resolution, statement
        )
        earlier = replace(
            rough, optima=earlier.optima + rough.optima, preliminary=earlier.preliminary
        )
    search = Context(objective, resolution, rng, settings.auto.precision, earlier)
    pool = earlier.optima
    unrolls = earlier.searched and not guessed and unrolled(earlier.best, statement)
    for stage in UNROLLED_STAGES if unrolls else STAGES:
        pool = stage(search, pool)
    return search.findings_of(pool)
