"""The reference solution, with its own error and its sensitivity to the start."""

from dataclasses import dataclass

import numpy as np

from .description import Description
from .stepper import Stepper

# Steps per sample; the finest makes a million in all. No grid refines another, so that an event
# does not fall at the same place in all of them.
FINE, MEDIUM, COARSE = 32_000, 7_919, 4_001
NUDGE = 1e-4
SMALLEST_SIZE = 0.05  # for a state that hardly moves
LARGEST_ERROR = 1e-3
LARGEST_AMPLIFICATION = 300


@dataclass(frozen=True)
class Reference:
    path: np.ndarray  # [sample, variable]
    size: np.ndarray  # [variable]: its largest magnitude
    error: np.ndarray  # [sample, variable]: a share of the size
    amplification: np.ndarray  # [sample]: of a nudge

    @property
    def decided(self) -> np.ndarray:
        """The samples before any chaos or grazing, and not next to a jump."""
        exact = self.error.max(axis=1) <= LARGEST_ERROR
        return exact & (self.amplification <= LARGEST_AMPLIFICATION)


def solve(description: Description) -> Reference:
    stepper = Stepper(description)
    fine, medium, coarse = map(stepper.run, (FINE, MEDIUM, COARSE))
    if not np.isfinite(fine).all():
        raise ArithmeticError("the reference is not finite")
    size = np.maximum(np.abs(np.vstack([description.start, fine])).max(axis=0), SMALLEST_SIZE)
    # At first order these differences are three and seven times the fine run's error. Some of that
    # margin stays, and so does the worst so far, because the errors made at events are erratic.
    error = np.maximum(np.abs(medium - fine) / 2, np.abs(coarse - fine) / 4) / size
    nudged = np.array([stepper.run(COARSE, nudge) for nudge in (NUDGE, -NUDGE)])
    amplification = (np.abs(nudged - coarse) / size).max(axis=(0, 2)) / NUDGE
    return Reference(fine, size, np.maximum.accumulate(error), amplification)
