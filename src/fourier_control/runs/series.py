"""A candidate in the Fourier basis, as a run stores it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..control.feedback import gain_columns, gains_in
from ..control.fourier import Control, loops_of
from ..model.info import ModelInfo
from ..problem.candidates import Candidate
from ..problem.statement import Statement
from ..settings.keys import Guess

SHAPE_SIGNS = {"omega": "ω"}  # as people read the columns of `shape`


@dataclass(frozen=True, kw_only=True)
class StoredCandidate:
    omega: float
    coefficients: list[list[float]]
    clip: list[list[float]] | None = None
    chosen: dict[str, float] = field(default_factory=dict)  # the free values, by column
    origins: list[int] = field(default_factory=list)  # the starts of `auto` that led to it

    @classmethod
    def of(cls, candidate: Candidate, statement: Statement) -> "StoredCandidate":
        control, columns = candidate.control, [free.column for free in statement.free]
        return StoredCandidate(
            omega=control.omega,
            coefficients=control.coefficients.tolist(),
            clip=None if control.clip is None else control.clip.tolist(),
            chosen=dict(zip(columns, candidate.free.tolist(), strict=True)),
        )

    @property
    def series(self) -> Control:
        """Without any gains, which are among the free values."""
        return Control(self.omega, self.coefficients, self.clip)

    @property
    def period(self) -> float:
        return 2 * math.pi / self.omega

    @property
    def shape(self) -> dict[str, float]:
        """What tables show of the basis besides K, by column."""
        return {"omega": self.omega}

    def shape_ranges(self, statement: Statement) -> dict[str, tuple[float, float]]:
        """Those that the user has given to values of `shape`."""
        is_ranged = statement.bounds and not statement.chooses_omega
        return {"omega": statement.omega} if is_ranged and np.ptp(statement.omega) else {}

    def restored(self, statement: Statement) -> Candidate:
        return Candidate(self.series, np.array([self.chosen[f.column] for f in statement.free]))


def as_guess(control: Control, chosen: Mapping[str, float], info: ModelInfo) -> Guess:
    clip = None if control.clip is None else control.clip.clip(-1e100, 1e100).tolist()
    series, gains = control.coefficients.tolist(), loops_of(control)
    chosen = {
        **chosen,
        **{k: gains[loop] for k, loop in gain_columns(info).items() if loop in gains},
    }
    return Guess(omega=control.omega, coefficients=series, clip=clip, chosen=chosen)


def guessed_control(guess: Guess, info: ModelInfo) -> Control:
    """Of a guess that is a series."""
    assert guess.omega is not None
    gains = gains_in(guess.chosen, gain_columns(info), len(info.bounds) or 1)
    return Control(guess.omega, guess.coefficients, guess.clip, gains)
