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
    first = refine(objective, start, 60, part=objective.problem.shortened(_SHARES[0]))
    evolution = Evolution(
        objective, first.candidate, 0.1, np.maximum(2 * first.prices, prices), rng
    )
    size = evolution.axes.shape[1]
    for share in _SHARES[:-1]:
        evolution.run(3 * size, precise=True, part=objective.problem.shortened(share), settled=1e-5)
        # Only one that has settled needs room again; widening any other loses the sheet.
        evolution.widen(4 if evolution.has_settled else 1)
    return refine(objective, evolution.run(10 * size, precise=True), 40, axes=evolution.axes)
