"""Tells the basins of optima apart, and proposes starts in neighbouring ones."""

from collections.abc import Sequence

import numpy as np

from ..control.fourier import Controls, advanced
from ..problem.candidates import Candidates
from ..problem.statement import Statement
from .fourier.coordinates import cycles_of
from .objective import Objective, Optimum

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


def neighbours(objective: Objective, optimum: Optimum, count: int) -> list[Optimum]:
    """The same shape with a few strokes more or fewer in the horizon, each at its best phase."""
    statement, candidate = objective.problem.statement, optimum.candidate
    if count == 0 or statement.is_steady:  # an orbit has no count of strokes
        return []
    control, admissible = candidate.control, statement.admissible
    span = statement.spans(candidate.free[None])
    cycle = 2 * np.pi / np.ptp(span)
    omega = (control.omega + cycle * np.linspace(-3, 3, 37)).clip(*admissible.omega)
    omega = np.unique(omega.clip(cycle) if statement.chooses_omega else omega)
    omega, phase = map(np.ravel, np.meshgrid(omega, np.linspace(0, 2 * np.pi, 24, endpoint=False)))
    shapes = Controls(omega, np.tile(control.coefficients, (len(omega), 1, 1)))
    controls = admissible.shrunk(advanced(shapes, phase), span)
    shifted = Candidates(controls, np.tile(candidate.free, (len(omega), 1)))
    # Ranked by cost alone: a shift breaks an active constraint a little, and refinement mends that.
    costs = objective.measure(shifted, precise=False, admissible=False).cost
    by_phase = costs.reshape(24, -1)
    best_phases = by_phase.argmin(axis=0) * by_phase.shape[1] + np.arange(by_phase.shape[1])
    others = [Optimum(shifted[row], optimum.origins, (0, costs[row])) for row in best_phases]
    return best_of_basins([Optimum(candidate, rank=(0, -np.inf)), *others], statement)[1:][:count]
