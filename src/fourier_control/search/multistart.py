"""A search for one K that keeps several frequencies alive."""

import numpy as np

from ..problem.candidates import Candidate
from ..settings.keys import Search
from ..solvers.boxed import cma_es, differential_evolution
from .basins import best_of_basins
from .findings import Findings
from .fourier.neighbours import neighbours
from .fourier.spaces import Amplitudes, merit_function
from .objective import Objective, Optimum
from .refinement import Effort, refined
from .tuning import TUNING


def multistart_search(
    objective: Objective,
    resolution: int,
    settings: Search,
    rng: np.random.Generator,
    earlier: Findings,
) -> Findings:
    """Refines the previous K's basins, fresh restarts, and then the neighbours of the best."""
    statement, options = objective.problem.statement, settings.multistart
    restarts = options.warm_restarts if earlier.searched else options.restarts
    fresh = [Optimum(_restart(objective, resolution, settings, rng)) for _ in range(restarts)]
    brief, whole = Effort(max(1, options.iterations // 3), 1e-6), Effort(options.iterations, 1e-6)
    pool = best_of_basins(refined(objective, earlier.optima + fresh, brief), statement)
    others = neighbours(objective, pool[0], options.basins - 1)
    pool = best_of_basins(pool + refined(objective, others, brief), statement)
    pool = best_of_basins(refined(objective, pool[: options.basins], whole), statement)
    return Findings(pool, searched=True)


def _restart(
    objective: Objective, resolution: int, settings: Search, rng: np.random.Generator
) -> Candidate:
    options = settings.multistart
    space = Amplitudes(min(resolution, TUNING.explored_resolution), objective.problem.statement)
    optimizer = cma_es(options.evaluations)
    if options.optimizer == "differential_evolution":
        optimizer = differential_evolution(settings.differential_evolution, options.evaluations)
    merits = merit_function(objective, space, precise=False)
    # Most of the box is often flat (nothing moves), so the start is the best of a random sample.
    low, high = space.limits.T
    sample = rng.uniform(low, high, size=(max(1, options.evaluations // 10), len(space.limits)))
    vector = optimizer(merits, space.limits, rng, sample[merits(sample).argmin()])
    return space.decode(vector[None])[0].padded(resolution)
