"""For unstable systems: solves the start of the horizon first, and lets the end recede.

Over the whole horizon only a thin, curved sheet of controls keeps such a system near its goal.
CMA-ES learns that sheet as it narrows, so one run of it is kept going throughout.
"""

import numpy as np

from ..numbers import Floats
from ..problem.candidates import Candidate
from .evolution import Evolution
from .objective import Objective
from .refine import Refined, refine

_SHARES = np.linspace(0.25, 1, 31)


def grown(
    objective: Objective, start: Candidate, prices: Floats, rng: np.random.Generator
) -> Refined:
    evolution = Evolution(objective, start, 1.0, prices, rng)
    size = evolution.axes.shape[1]
    for share in _SHARES[:-1]:
        generations = (6 if share == _SHARES[0] else 3) * size
        part = objective.problem.shortened(share)
        evolution.run(generations, precise=True, part=part, settled=1e-4)
        evolution.widen(2)
    best = evolution.run(30 * size, precise=True)
    return refine(objective, best, 40, axes=evolution.axes)
