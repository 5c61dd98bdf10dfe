"""Tells the basins of optima apart."""

from collections.abc import Sequence

import numpy as np

from ..problem.statement import Statement
from .fourier.coordinates import cycles_of
from .objective import Optimum

SAME_CYCLES = 0.4  # controls whose numbers of cycles differ by less share a basin


def _basin_width(statement: Statement, cycles: float) -> float:
    return 0.15 * cycles if statement.is_steady else SAME_CYCLES


def best_of_basins(optima: Sequence[Optimum], statement: Statement) -> list[Optimum]:
    """Best first. Controls share a basin if they fit about as many cycles into the horizon."""
    kept: list[tuple[Optimum, float]] = []
    for optimum in sorted(optima, key=lambda one: one.rank):
        cycles = cycles_of(statement, optimum.candidate)
        if all(abs(cycles - other) > _basin_width(statement, cycles) for _, other in kept):
            kept.append((optimum, cycles))
    return [optimum for optimum, _ in kept]


def varied(optima: Sequence[Optimum], statement: Statement, count: int) -> list[Optimum]:
    """The best of their basins, and two in three are the best of a region that has none yet.

    A region spans a fifth in frequency and a quarter of each free value's range. Without them,
    one broad hill would take every place.
    """
    if not optima:  # every start has failed
        return []
    ranges = [free.high - free.low for free in statement.free]
    left = sorted(optima, key=lambda one: one.rank)
    cycles = np.array([cycles_of(statement, one.candidate) for one in left])
    free = np.array([one.candidate.free for one in left]) / (ranges or 1)
    in_basin, in_region = np.zeros((2, len(left)), bool)
    kept: list[Optimum] = []
    while len(kept) < count and not in_basin.all():
        taken = in_basin if len(kept) % 3 == 1 or in_region.all() else in_region
        kept.append(left[row := int(taken.argmin())])
        alike = (np.abs(free - free[row]) < 0.25).all(axis=1)
        in_basin |= alike & (np.abs(cycles - cycles[row]) <= _basin_width(statement, cycles[row]))
        in_region |= in_basin | (alike & (np.abs(np.log(cycles / cycles[row])) < 0.2))
    return kept
