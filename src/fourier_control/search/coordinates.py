"""The coordinates in which candidates are searched, by their basis."""

from collections.abc import Sequence

import numpy as np

from ..control.spline import Spline
from ..problem.candidates import Candidate
from .fourier.coordinates import Coordinates
from .objective import Objective
from .spline.coordinates import SplineCoordinates

AnyCoordinates = Coordinates | SplineCoordinates


def coordinates_for(
    objective: Objective, candidates: Sequence[Candidate], overdrive: float = np.inf
) -> AnyCoordinates:
    statement, resolution = objective.problem.statement, max(one.resolution for one in candidates)
    if isinstance(candidates[0].control, Spline):
        return SplineCoordinates(statement, resolution, objective.scales)
    return Coordinates(statement, resolution, objective.scales, overdrive)
