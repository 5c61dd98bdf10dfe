"""A candidate in either basis, as a run, a guess and a table hold it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..control.feedback import gain_columns, gains_in
from ..control.fourier import Control, coefficient_names
from ..control.law import Law, loops_of
from ..control.spline import Spline, knot_names
from ..errors import FourierControlError
from ..model.info import ModelInfo
from ..problem.candidates import Candidate
from ..problem.statement import Statement
from ..settings.keys import Guess

SHAPE_SIGNS = {"omega": "ω"}  # as people read the columns of `shape`


@dataclass(frozen=True, kw_only=True)
class StoredCandidate:
    omega: float | None  # of a series
    knots: list[float] | None = None  # of a spline, whose values are the coefficients
    coefficients: list[list[float]]
    clip: list[list[float]] | None = None
    chosen: dict[str, float] = field(default_factory=dict)  # the free values, by column
    origins: list[int] = field(default_factory=list)  # the starts of `auto` that led to it

    @classmethod
    def of(cls, candidate: Candidate, statement: Statement) -> "StoredCandidate":
        control, columns = candidate.control, [free.column for free in statement.free]
        return StoredCandidate(
            omega=getattr(control, "omega", None),
            knots=control.knots.tolist() if isinstance(control, Spline) else None,
            coefficients=control.coefficients.tolist(),
            clip=None if control.clip is None else control.clip.tolist(),
            chosen=dict(zip(columns, candidate.free.tolist(), strict=True)),
        )

    @property
    def series(self) -> Law:
        """Without any gains, which are among the free values."""
        if self.omega is None:
            return Spline(self.knots or [], self.coefficients, self.clip)
        return Control(self.omega, self.coefficients, self.clip)

    def numbers(self, inputs: Sequence[str], resolution: int) -> dict[str, float]:
        """By column of controls.csv, whose highest K is `resolution`. NaN beyond its own."""
        rows = [*[self.knots] * (self.omega is None), *self.coefficients]
        if self.omega is None:
            names = [name for part in knot_names(inputs, resolution) for name in part]
        else:
            names = coefficient_names(inputs, resolution)
        values = np.full((len(rows), len(names) // len(rows)), np.nan)
        values[:, : len(self.coefficients[0])] = rows
        return self.shape | dict(zip(names, values.ravel().tolist(), strict=True))

    @property
    def period(self) -> float:
        return math.inf if self.omega is None else 2 * math.pi / self.omega

    @property
    def shape(self) -> dict[str, float]:
        """What tables show of the basis besides K, by column."""
        return {} if self.omega is None else {"omega": self.omega}

    def shape_ranges(self, statement: Statement) -> dict[str, tuple[float, float]]:
        """Those that the user has given to values of `shape`."""
        is_ranged = self.omega and statement.bounds and not statement.chooses_omega
        return {"omega": statement.omega} if is_ranged and np.ptp(statement.omega) else {}

    def restored(self, statement: Statement) -> Candidate:
        return Candidate(self.series, np.array([self.chosen[f.column] for f in statement.free]))


def as_guess(control: Law, chosen: Mapping[str, float], info: ModelInfo) -> Guess:
    clip = None if control.clip is None else control.clip.clip(-1e100, 1e100).tolist()
    series, gains = control.coefficients.tolist(), loops_of(control)
    chosen = {
        **chosen,
        **{k: gains[loop] for k, loop in gain_columns(info).items() if loop in gains},
    }
    if isinstance(control, Spline):
        if len(series) != len(info.bounds):
            raise FourierControlError(
                f"the guess has {len(series)} input(s), the model has {len(info.bounds)}"
            )
        values = (
            control.values if control.gains else control.values.clip(*control.limits.T[..., None])
        )
        named = dict(zip(info.bounds, values.tolist(), strict=True))
        return Guess(times=control.knots.tolist(), values=named, chosen=chosen)
    assert isinstance(control, Control)
    return Guess(omega=control.omega, coefficients=series, clip=clip, chosen=chosen)


def guessed_control(guess: Guess, info: ModelInfo) -> Control:
    """Of a guess that is a series."""
    assert guess.omega is not None
    gains = gains_in(guess.chosen, gain_columns(info), len(info.bounds) or 1)
    return Control(guess.omega, guess.coefficients, guess.clip, gains)
