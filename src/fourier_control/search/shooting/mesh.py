"""Where a spline needs its knots."""

import numpy as np

from ...problem.manoeuvre import Manoeuvre
from ...problem.segments import Segments
from ...solvers.elements import Expansion
from ...solvers.lagrangian import Iterate
from ...support.numbers import Floats
from .transcription import InputMap, Scales, Transcription

_PLACES = 4  # two inside, since the one in the middle of a switch would show no gain


def gains_of_halving(
    segments: Segments, nodes: Manoeuvre, scales: Scales, found: Iterate
) -> Floats:
    """By segment: how far the cost would fall if its inputs could bend, by its multipliers."""
    bounds, size = segments.statement.admissible.bounds, len(scales.states)
    bending = Transcription(
        segments, nodes, InputMap.spline(nodes.times, nodes.times, bounds, _PLACES), scales
    )
    program, point = bending.program, bending.iterate(nodes.inputs, 0).point
    assert found.multipliers is not None
    # The gaps come first. A rate is limited at more places here, so the conditions are left out.
    multipliers = np.zeros(len(program.floor))
    multipliers[: program.count * size] = found.multipliers[: program.count * size]
    own, weights = program.own(point), program.weights(1, multipliers)
    inner = size + len(bounds) + np.arange((_PLACES - 2) * len(bounds))
    steps = np.zeros(own.shape)
    steps[:, inner] = 1e-6
    steps *= 1e4 / Expansion.of(program.elements, own, steps, curved=False).sensitivities
    near = Expansion.of(program.elements, own, steps, curved=True)
    slopes = np.einsum("ev,evi->ei", weights, near.slopes)[:, inner]
    bends = np.abs(np.einsum("ev,evii->ei", weights, near.curvatures))[:, inner]
    room = np.tile((bounds.T / scales.inputs).clip(-1e3, 1e3), _PLACES - 2)[:, None] - own[:, inner]
    moves = (-slopes / np.maximum(bends, 1e-300 + np.abs(slopes) / 2)).clip(*room.clip(-2, 2))
    return scales.cost * -(slopes * moves + bends * moves**2 / 2).sum(axis=1)
