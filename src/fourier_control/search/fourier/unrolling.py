"""Lets the first and last strokes of a repeating control differ from the rest.

A control of k harmonics is also one of n k harmonics at ω / n. With n just above its number of
cycles it no longer repeats within the horizon, and each stroke can change by itself.
"""

import math
from dataclasses import replace

import numpy as np

from ...control.fourier import Control
from ...problem.candidates import Candidate
from ...problem.statement import Statement
from ..tuning import TUNING
from .coordinates import cycles_of

END_CYCLES = 1.5  # the strokes at either end that are set free


def unrolled(candidate: Candidate, statement: Statement) -> Candidate | None:
    """The same control, if its unused harmonics leave room for that."""
    control, cycles = candidate.control, cycles_of(statement, candidate)
    assert isinstance(control, Control)
    times = math.ceil(cycles + 0.5)
    used = (
        int(np.flatnonzero(np.append(True, control.coefficients[:, 1:].any(axis=0))).max() + 1) // 2
    )
    if (
        cycles < TUNING.few_cycles
        or statement.is_steady
        or statement.zero_mean  # which would then hold over another period
        or used * times > control.harmonics
        or control.omega / times < statement.admissible.omega[0]
    ):
        return None
    series = np.zeros_like(control.coefficients)
    series[:, 0] = control.coefficients[:, 0]
    for k in range(1, used + 1):
        series[:, 2 * k * times - 1 :][:, :2] = control.coefficients[:, 2 * k - 1 : 2 * k + 1]
    return replace(candidate, control=Control(control.omega / times, series, control.clip))
