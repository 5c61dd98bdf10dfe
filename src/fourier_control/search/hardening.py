"""Searches again for as long as the problem finds scenarios in which the best does worse."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..problem.candidates import Candidates
from .leads import Leads
from .objective import Objective

_ROUNDS = 16
_WHOLE_SEARCHES = 2
_SETBACK = 0.01  # of the cost or of a condition's scale; less is mended by refinement alone


def hardened(
    objective: Objective, found: Leads, search: Callable[[Leads], Leads], rng: np.random.Generator
) -> Leads:
    searches = 0
    for _ in range(_ROUNDS):
        best, *rivals = found.candidates
        if (harder := objective.problem.tightened(best, rng)) is None:
            break
        from .refine import refine

        before = objective.probe(Candidates.of([best]), precise=True)
        objective.problem = harder
        after = objective.remeasure(best)
        setback = not after.cost[0] - before.cost[0] <= _SETBACK * abs(before.cost[0])
        setback |= bool((after.misses() - before.misses() > _SETBACK * after.scale).any())
        if setback and (searches := searches + 1) <= _WHOLE_SEARCHES:
            found = search(replace(found, searched=True))
        else:
            found = replace(found, candidates=[refine(objective, best, 60).candidate, *rivals])
    return found
