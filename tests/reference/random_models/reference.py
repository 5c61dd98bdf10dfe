"""The reference solution, with its own error and its sensitivity to the start."""

from dataclasses import dataclass

import numpy as np

from .description import Description
from .stepper import SAMPLES, Motion, Stepper

# Steps per sample; the finest makes a million in all. No grid refines another, so that an event
# does not fall at the same place in all of them.
FINE, MEDIUM, COARSE = 32_000, 7_919, 4_001
NUDGE = 1e-4
SMALLEST_SIZE = 0.05  # for a state that hardly moves
LARGEST_ERROR = 1e-3
LARGEST_AMPLIFICATION = 300
CLEAR_OVERLAP = 2e-3  # a body at rest on a stop lies inside it by about its last step
TRAP_TIME_ERROR = 2e-3
# Speeds of approach. Lasting contact with a curved stop has one of the order of the step.
NO_IMPACT, CLEAR_IMPACT = 5e-4, 1e-2


@dataclass(frozen=True)
class Reference:
    start: np.ndarray  # [column]
    path: np.ndarray  # [sample, column]
    size: np.ndarray  # [column]: its largest magnitude
    error: np.ndarray  # [sample, column]: a share of the size
    amplification: np.ndarray  # [sample]: of a nudge
    decided: np.ndarray  # [sample]: before any chaos, grazing or trap, and not next to a jump
    trap_time: float | None  # when a stop surely appears with a body inside it
    struck: tuple[bool | None, ...]  # [stop]: whether it takes an impact, if that is sure

    @property
    def decides_the_end(self) -> bool:
        return bool(self.decided[-1]) or self.trap_time is not None


def _sure_trap(runs: list[Motion], decided: np.ndarray, times: np.ndarray) -> float | None:
    first = runs[0].trap_time
    alike = all(
        run.overlap > CLEAR_OVERLAP and abs(run.trap_time - first) < TRAP_TIME_ERROR for run in runs
    )
    return first if alike and decided[times < first - TRAP_TIME_ERROR][-1:].all() else None


def _struck(speeds: np.ndarray) -> bool | None:
    """`speeds` has the finest run first."""
    if speeds.min() > CLEAR_IMPACT:
        return True
    return False if speeds[0] < NO_IMPACT and speeds.max() < CLEAR_IMPACT else None


def solve(description: Description) -> Reference:
    stepper = Stepper(description)
    runs = [*map(stepper.run, (FINE, MEDIUM, COARSE))]
    runs += [stepper.run(COARSE, nudge) for nudge in (NUDGE, -NUDGE)]
    fine, medium, coarse, *nudged = (run.path for run in runs)
    times = np.linspace(0, description.horizon, SAMPLES + 1)[1:]
    reached = fine[times < runs[0].trap_time]
    if not np.isfinite(reached).all():
        raise ArithmeticError("the reference is not finite")
    size = np.fmax(np.abs(np.vstack([runs[0].start, reached])).max(axis=0), SMALLEST_SIZE)
    # At first order these differences are three and seven times the fine run's error. Some of that
    # margin stays, and so does the worst so far, because the errors made at events are erratic.
    error = np.maximum(np.abs(medium - fine) / 2, np.abs(coarse - fine) / 4) / size
    error = np.maximum.accumulate(error)
    amplification = (np.abs(np.array(nudged) - coarse) / size).max(axis=(0, 2)) / NUDGE
    decided = (error.max(axis=1) <= LARGEST_ERROR) & (amplification <= LARGEST_AMPLIFICATION)
    return Reference(
        start=runs[0].start,
        path=fine,
        size=size,
        error=error,
        amplification=amplification,
        decided=decided,
        trap_time=_sure_trap(runs, decided, times),
        struck=tuple(map(_struck, np.array([run.fastest for run in runs]).T)),
    )
