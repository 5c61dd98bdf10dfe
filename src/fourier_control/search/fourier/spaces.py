"""Search vectors that always decode to admissible controls.

A vector holds, for each input, its shape and then p and q of (9); then ω, then the free values.
"""

from dataclasses import dataclass

import numpy as np

from ...build.toolchain import core
from ...control.fourier import FourierControls
from ...problem.candidates import Candidates
from ...problem.statement import Statement
from ...solvers.boxed import FAILED, INFEASIBLE, BatchFunction
from ...support.numbers import Floats, Interval
from ..objective import Objective


def unit_vectors(angles: Floats) -> Floats:
    """Equation (7), along the last axis."""
    vectors = np.ones((*angles.shape[:-1], angles.shape[-1] + 1))
    sines, cosines = core().sin_cos(angles)  # NumPy's last bit depends on the processor
    vectors[..., 1:] = np.cumprod(sines, axis=-1)
    vectors[..., :-1] *= cosines
    return vectors


def lift_angles(angles: Floats) -> Floats:
    """The angles of the same unit vector with one more harmonic, of amplitude zero: (11)."""
    *kept, last = angles
    return np.array([*kept, *((2 * np.pi - last, np.pi) if last > np.pi else (last, 0.0)), 0.0])


@dataclass(frozen=True)
class Space:
    harmonics: int
    statement: Statement

    def _shape_limits(self) -> list[Interval]:
        raise NotImplementedError

    def _amplitudes(self, shapes: Floats) -> Floats:
        raise NotImplementedError

    def _frequencies(self, values: Floats) -> Floats:
        return values

    def _frequency_limits(self) -> Interval:
        return self.statement.omega

    @property
    def limits(self) -> Floats:
        per_input = [*self._shape_limits(), (0.0, 1.0), (0.0, 1.0)]
        series = per_input * len(self.statement.admissible.bounds)
        if not self.statement.bounds:  # nothing reads the control
            return np.array([*[(0.0, 0.0)] * (len(series) + 1), *self.statement.free_limits])
        return np.array([*series, self._frequency_limits(), *self.statement.free_limits])

    def _split(self, vectors: Floats) -> tuple[Floats, Floats]:
        """The block of each input, and the rest."""
        end = vectors.shape[1] - 1 - len(self.statement.free)
        inputs = len(self.statement.admissible.bounds)
        return vectors[:, :end].reshape(len(vectors), inputs, -1), vectors[:, end:]

    def decode(self, vectors: Floats) -> Candidates:
        admissible = self.statement.admissible
        blocks, rest = self._split(vectors)
        shapes = np.zeros((*blocks.shape[:2], 2 * self.harmonics + 1))
        shapes[..., 1:] = self._amplitudes(blocks[..., :-2])
        p, q = blocks[..., -2], blocks[..., -1]
        least, greatest = admissible.reach.T
        span = greatest - least
        omega, free = np.clip(self._frequencies(rest[:, 0]), *self.statement.omega), rest[:, 1:]
        low, high = least + p * (1 - q) * span, least + p * span
        spans = self.statement.spans(free)
        return Candidates(
            admissible.spanning(FourierControls(omega, shapes), low, high, spans), free
        )


def merit_function(objective: Objective, space: Space, *, precise: bool) -> BatchFunction:
    """A solver in a box wants one finite number, so both parts of a rank are packed into it."""

    def merits(vectors: Floats) -> Floats:
        found = objective.measure(space.decode(vectors), precise=precise)
        violations, costs = objective.ranks(found)
        return np.where(violations > 0, np.minimum(INFEASIBLE * violations, FAILED), costs)

    return merits


class Angles(Space):
    """The paper's coordinates, with the ranges of its Table 2."""

    def _shape_limits(self) -> list[Interval]:
        return [(0.0, np.pi)] * (2 * self.harmonics - 2) + [(0.0, 2 * np.pi)]

    def _amplitudes(self, shapes: Floats) -> Floats:
        return unit_vectors(shapes)

    def lift(self, vector: Floats) -> Floats:
        """A vector of fewer harmonics, as the vector of the same control in this space."""
        lifted = []
        blocks, rest = self._split(vector[None])
        for block in blocks[0]:
            angles = block[:-2]
            while len(angles) < 2 * self.harmonics - 1:
                angles = lift_angles(angles)
            lifted += [*angles, *block[-2:]]
        return np.array([*lifted, *rest[0]])


class Amplitudes(Space):
    """The amplitudes themselves, which have no poles or seams, and the logarithm of ω."""

    def _shape_limits(self) -> list[Interval]:
        # A square wave's amplitudes fall as 1/k. Only their ratios matter, so none is ruled out.
        return [(-1 / k, 1 / k) for k in range(1, self.harmonics + 1) for _ in "ab"]

    def _amplitudes(self, shapes: Floats) -> Floats:
        return shapes

    def _frequencies(self, values: Floats) -> Floats:
        return np.exp(values)

    def _frequency_limits(self) -> Interval:
        return float(np.log(self.statement.omega[0])), float(np.log(self.statement.omega[1]))
