"""The paper's search for one K: Differential Evolution in spherical coordinates."""

import numpy as np

from ..settings import Search
from .leads import Leads
from .objective import Objective
from .optimizers import differential_evolution, polish
from .refine import refine
from .spaces import Angles

_ITERATIONS = 200


def paper_search(
    objective: Objective, harmonics: int, settings: Search, rng: np.random.Generator, leads: Leads
) -> Leads:
    statement = objective.problem.statement
    space = Angles(harmonics, statement)
    # A loose simulation could take a control that just breaks a constraint for one that keeps it.
    precise = bool(statement.conditions)
    vector = differential_evolution(settings.differential_evolution)(
        lambda vectors: objective(space.decode(vectors), precise=precise),
        space.limits,
        rng,
        leads.vector,
    )
    if settings.differential_evolution.polish:
        vector = polish(
            lambda vectors: objective(space.decode(vectors), precise=True), space.limits, vector
        )
    best = space.decode(vector[None])[0]
    # Evolution never hits an equality, and a guess has no place in its coordinates.
    exact = any(condition.side == "equal" for condition in statement.conditions)
    if exact or (leads.candidates and not leads.searched):
        found = [refine(objective, start, _ITERATIONS) for start in (best, *leads.candidates)]
        best = min(found, key=lambda entry: entry.merit).candidate
    return Leads([best], vector)
