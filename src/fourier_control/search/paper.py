"""The paper's search for one K: Differential Evolution in spherical coordinates."""

import numpy as np

from ..settings.keys import Search
from ..solvers.boxed import differential_evolution, polish
from .findings import Findings
from .fourier.spaces import Angles, merit_function
from .objective import Objective, Optimum
from .refinement import Effort, refined


def paper_search(
    objective: Objective,
    resolution: int,
    settings: Search,
    rng: np.random.Generator,
    earlier: Findings,
) -> Findings:
    statement = objective.problem.statement
    space = Angles(resolution, statement)
    # A loose simulation could take a control that just breaks a constraint for one that keeps it.
    precise = bool(statement.conditions)
    vector = differential_evolution(settings.differential_evolution)(
        merit_function(objective, space, precise=precise), space.limits, rng, earlier.vector
    )
    if settings.differential_evolution.polish:
        vector = polish(merit_function(objective, space, precise=True), space.limits, vector)
    best = Optimum(space.decode(vector[None])[0])
    # Evolution never hits an equality, and a guess has no place in its coordinates.
    exact = any(condition.side == "equal" for condition in statement.conditions)
    if exact or (earlier.optima and not earlier.searched):
        found = refined(objective, [best, *earlier.optima], Effort(200, 1e-6))
        best = min(found, key=lambda one: one.rank)
    return Findings([best], vector, searched=True)
