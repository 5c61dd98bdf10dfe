"""Searches again for as long as the problem finds scenarios in which the best does worse."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..problem.candidates import Candidates
from .leads import Leads
from .objective import Objective

_ROUNDS = 16
_WHOLE_SEARCHES = 2
_SETBACK = 0.01  # of the cost; if refinement loses more, another basin may now be better


def hardened(
    objective: Objective, found: Leads, search: Callable[[Leads], Leads], rng: np.random.Generator
) -> Leads:
    searches = 0
    for _ in range(_ROUNDS):
        best, *rivals = found.candidates
        if (harder := objective.problem.tightened(best, rng)) is None:
            break
        from .refine import refine

        before = objective.probe(Candidates.of([best]), precise=True).cost[0]
        objective.problem = harder
        objective.remeasure(best)
        mended = refine(objective, best, 60)
        found = replace(found, candidates=[mended.candidate, *rivals])
        setback = mended.merit - before > _SETBACK * abs(before)
        if setback and (searches := searches + 1) <= _WHOLE_SEARCHES:
            found = search(replace(found, searched=True))
    return found
