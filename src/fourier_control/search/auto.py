"""The search that needs no tuning. docs/method.md describes each stage, and what it is worth."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..settings.keys import Search
from . import growing, improvements, starts
from .context import Context, Pool
from .leads import Leads
from .objective import Objective
from .tuning import TUNING
from .unrolling import unrolled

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
    objective: Objective, harmonics: int, settings: Search, rng: np.random.Generator, leads: Leads
) -> Leads:
    statement, guessed = objective.problem.statement, not leads.searched and leads.optima
    lower = [k for k in (TUNING.explored_harmonics, TUNING.most_started_harmonics) if k < harmonics]
    if lower and not leads.searched:  # starts are cheapest with few harmonics
        rough = Leads(preliminary=len(lower) == 1, starts=leads.starts)
        rough = auto_search(objective, lower[-1], settings, rng, rough).lifted(harmonics, statement)
        leads = replace(rough, optima=leads.optima + rough.optima, preliminary=leads.preliminary)
    search, pool = Context(objective, harmonics, rng, settings.auto.precision, leads), leads.optima
    unrolls = leads.searched and not guessed and unrolled(leads.best, statement)
    for stage in UNROLLED_STAGES if unrolls else STAGES:
        pool = stage(search, pool)
    return search.leads_of(pool)
