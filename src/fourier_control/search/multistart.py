"""A search for one K that keeps several frequencies alive."""

import numpy as np

from ..numbers import Floats
from ..problem.candidates import Candidate
from ..settings import Search
from .leads import Leads, best_of_basins, neighbours
from .objective import Objective
from .optimizers import cma_es, differential_evolution
from .refine import refine
from .spaces import Amplitudes

# Restarts look for the right frequency and rough shape, which a few harmonics settle.
_EXPLORED_HARMONICS = 3


def multistart_search(
    objective: Objective, harmonics: int, settings: Search, rng: np.random.Generator, leads: Leads
) -> Leads:
    """Refines the previous K's basins, fresh restarts, and then the neighbours of the best."""
    statement, options = objective.problem.statement, settings.multistart
    restarts = options.warm_restarts if leads.searched else options.restarts
    starts = leads.candidates + [
        _restart(objective, harmonics, settings, rng) for _ in range(restarts)
    ]
    brief = max(1, options.iterations // 3)
    pool = best_of_basins([refine(objective, start, brief) for start in starts], statement)
    others = neighbours(objective, pool[0].candidate, options.basins - 1)
    pool = best_of_basins(pool + [refine(objective, start, brief) for start in others], statement)
    pool = [refine(objective, e.candidate, options.iterations) for e in pool[: options.basins]]
    return Leads([entry.candidate for entry in best_of_basins(pool, statement)])


def _restart(
    objective: Objective, harmonics: int, settings: Search, rng: np.random.Generator
) -> Candidate:
    options = settings.multistart
    space = Amplitudes(min(harmonics, _EXPLORED_HARMONICS), objective.problem.statement)
    optimizer = cma_es(options.evaluations)
    if options.optimizer == "differential_evolution":
        optimizer = differential_evolution(settings.differential_evolution, options.evaluations)

    def merits(vectors: Floats) -> Floats:
        return objective(space.decode(vectors))

    # Most of the box is often flat (nothing moves), so the start is the best of a random sample.
    low, high = space.limits.T
    sample = rng.uniform(low, high, size=(max(1, options.evaluations // 10), len(space.limits)))
    vector = optimizer(merits, space.limits, rng, sample[merits(sample).argmin()])
    return space.decode(vector[None])[0].padded(harmonics)
