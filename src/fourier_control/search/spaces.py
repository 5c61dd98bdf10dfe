"""Search vectors that always decode to admissible controls.

A vector holds, for each input, its shape and then p and q of (9); ω comes last.
"""

from dataclasses import dataclass

import numpy as np

from ..control.fourier import Controls
from ..numbers import Floats, Interval
from ..problem.admissible import Admissible


def unit_vectors(angles: Floats) -> Floats:
    """Equation (7), along the last axis."""
    vectors = np.ones((*angles.shape[:-1], angles.shape[-1] + 1))
    vectors[..., 1:] = np.cumprod(np.sin(angles), axis=-1)
    vectors[..., :-1] *= np.cos(angles)
    return vectors


def lift_angles(angles: Floats) -> Floats:
    """The angles of the same unit vector with one more harmonic, of amplitude zero: (11)."""
    *kept, last = angles
    return np.array([*kept, *((2 * np.pi - last, np.pi) if last > np.pi else (last, 0.0)), 0.0])


@dataclass(frozen=True)
class Space:
    harmonics: int
    admissible: Admissible

    def _shape_limits(self) -> list[Interval]:
        raise NotImplementedError

    def _amplitudes(self, shapes: Floats) -> Floats:
        raise NotImplementedError

    def _frequencies(self, values: Floats) -> Floats:
        return values

    def _frequency_limits(self) -> Interval:
        return self.admissible.omega

    @property
    def limits(self) -> Floats:
        per_input = [*self._shape_limits(), (0.0, 1.0), (0.0, 1.0)]
        return np.array([*per_input * len(self.admissible.bounds), self._frequency_limits()])

    def decode(self, vectors: Floats) -> Controls:
        blocks = vectors[:, :-1].reshape(len(vectors), len(self.admissible.bounds), -1)
        shapes = np.zeros((*blocks.shape[:2], 2 * self.harmonics + 1))
        shapes[..., 1:] = self._amplitudes(blocks[..., :-2])
        p, q = blocks[..., -2], blocks[..., -1]
        least, greatest = self.admissible.bounds.T
        span = greatest - least
        omega = np.clip(self._frequencies(vectors[:, -1]), *self.admissible.omega)
        low, high = least + p * (1 - q) * span, least + p * span
        return self.admissible.spanning(Controls(omega, shapes), low, high)


class Angles(Space):
    """The paper's coordinates, with the ranges of its Table 2."""

    def _shape_limits(self) -> list[Interval]:
        return [(0.0, np.pi)] * (2 * self.harmonics - 2) + [(0.0, 2 * np.pi)]

    def _amplitudes(self, shapes: Floats) -> Floats:
        return unit_vectors(shapes)

    def lift(self, vector: Floats) -> Floats:
        """A vector of fewer harmonics, as the vector of the same control in this space."""
        lifted = []
        for block in vector[:-1].reshape(len(self.admissible.bounds), -1):
            angles = block[:-2]
            while len(angles) < 2 * self.harmonics - 1:
                angles = lift_angles(angles)
            lifted += [*angles, *block[-2:]]
        return np.array([*lifted, vector[-1]])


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
        return float(np.log(self.admissible.omega[0])), float(np.log(self.admissible.omega[1]))
