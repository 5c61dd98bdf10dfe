"""Starts in the basins of neighbouring frequencies."""

import numpy as np

from ...control.fourier import Control, FourierControls, advanced
from ...problem.candidates import Candidates
from ..basins import best_of_basins
from ..objective import Objective, Optimum


def neighbours(objective: Objective, optimum: Optimum, count: int) -> list[Optimum]:
    """The same shape with a few strokes more or fewer in the horizon, each at its best phase."""
    statement, candidate = objective.problem.statement, optimum.candidate
    if count == 0 or statement.is_steady:  # an orbit has no count of strokes
        return []
    control, admissible = candidate.control, statement.admissible
    assert isinstance(control, Control)
    span = statement.spans(candidate.free[None])
    cycle = 2 * np.pi / np.ptp(span)
    omega = (control.omega + cycle * np.linspace(-3, 3, 37)).clip(*admissible.omega)
    omega = np.unique(omega.clip(cycle) if statement.chooses_omega else omega)
    omega, phase = map(np.ravel, np.meshgrid(omega, np.linspace(0, 2 * np.pi, 24, endpoint=False)))
    shapes = FourierControls(omega, np.tile(control.coefficients, (len(omega), 1, 1)))
    controls = admissible.shrunk(advanced(shapes, phase), span)
    shifted = Candidates(controls, np.tile(candidate.free, (len(omega), 1)))
    # Ranked by cost alone: a shift breaks an active constraint a little, and refinement mends that.
    costs = objective.measure(shifted, precise=False, admissible=False).cost
    by_phase = costs.reshape(24, -1)
    best_phases = by_phase.argmin(axis=0) * by_phase.shape[1] + np.arange(by_phase.shape[1])
    others = [Optimum(shifted[row], optimum.origins, (0, costs[row])) for row in best_phases]
    return best_of_basins([Optimum(candidate, rank=(0, -np.inf)), *others], statement)[1:][:count]
