"""Fourier controls, one at a time and in batches."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import FourierControlError
from ..support.names import by_name
from ..support.numbers import Floats, Interval, finite_number
from .feedback import Actuation, Loop

Gains = Mapping[Any, float] | Sequence[Mapping[Any, float]]  # by name or symbol


def coefficient_names(inputs: Sequence[str], harmonics: int) -> list[str]:
    """a0, a1, b1, ..., each after its input's name if there are several."""
    series = ["a0", *(f"{letter}{k}" for k in range(1, harmonics + 1) for letter in "ab")]
    if len(inputs) == 1:
        return series
    return [f"{name}_{coefficient}" for name in inputs for coefficient in series]


def clip_names(inputs: Sequence[str]) -> list[str]:
    prefixes = [""] if len(inputs) == 1 else [f"{name}_" for name in inputs]
    return [f"{prefix}clip_{side}" for prefix in prefixes for side in ("min", "max")]


def basis(phases: Floats, harmonics: int) -> Floats:
    """1/2, cos, sin, cos 2, ... along a new last axis."""
    angles = phases[..., None] * np.arange(1, harmonics + 1)
    terms = np.full((*phases.shape, 2 * harmonics + 1), 0.5)
    terms[..., 1::2], terms[..., 2::2] = np.cos(angles), np.sin(angles)
    return terms


def fitting_matrix(phases: Floats, harmonics: int) -> Floats:
    """Times the values at these phases, it gives the series that fits them by least squares.

    The cut-off keeps the coefficients modest over less than a period.
    """
    return np.asarray(np.linalg.pinv(basis(phases, harmonics), 1e-3), float)


def _limits(clip: ArrayLike, inputs: int) -> Floats:
    try:
        limits = np.broadcast_to(np.array(clip, dtype=float, ndmin=2), (inputs, 2)).copy()
    except (TypeError, ValueError):
        limits = np.zeros((inputs, 2))
    if not (limits[:, 0] < limits[:, 1]).all():
        raise FourierControlError(
            f"clip must be a pair (low, high), or one per input, not {clip!r}"
        )
    return limits


def _gains(given: Gains | None, inputs: int) -> list[dict[str, float]] | None:
    rows = [given] if isinstance(given, Mapping) else given
    if not rows:
        return None
    if not isinstance(rows, Sequence) or not all(isinstance(row, Mapping) for row in rows):
        rows = []
    if len(rows) != inputs:
        raise FourierControlError(
            f"gains must be a dict from signals to numbers, or one per input, not {given!r}"
        )
    gains = [
        {str(s): finite_number(g, f"the gain of {s}") for s, g in by_name(r).items()} for r in rows
    ]
    return gains if any(gains) else None


class Control:
    """An input as a Fourier series: u(t) = a0/2 + Σ (ak cos kωt + bk sin kωt).

    With gains and a clip, the input is clip(series + Σ gain · signal).

    Args:
        omega: The fundamental frequency ω, in radians per unit time.
        coefficients: a0, a1, b1, ..., aK, bK; with several inputs, one such row for each.
        clip: A pair (low, high) to which the values are clipped, or one pair per input.
        gains: For feedback, a dict from states and outputs to numbers, or one dict per input.

    Attributes:
        omega, coefficients, clip, gains: Those arguments. The last three have a row per input.

    Example:
        >>> from fourier_control import Control
        >>> Control(1, [2, 3, 0])([0, 3.141592653589793]).tolist()  # 1 + 3 cos t
        [4.0, -2.0]
        >>> float(Control(1, [2, 3, 0], clip=(-3, 3), gains={"x": -2})(0, {"x": 1}))
        2.0
    """

    def __init__(
        self,
        omega: float,
        coefficients: ArrayLike,
        clip: ArrayLike | None = None,
        gains: Gains | None = None,
    ) -> None:
        self.omega = finite_number(omega, "omega")
        self.coefficients: Floats = np.array(coefficients, dtype=float, ndmin=2)
        if self.omega <= 0:
            raise FourierControlError(f"omega must be positive, not {omega}")
        size = self.coefficients.shape[-1]
        if self.coefficients.ndim > 2 or size < 3 or size % 2 == 0:
            raise FourierControlError("coefficients must be a0, a1, b1, ..., aK, bK for each input")
        if not np.isfinite(self.coefficients).all():
            raise FourierControlError("a control's coefficients must be finite")
        self.clip: Floats | None = None if clip is None else _limits(clip, len(self.coefficients))
        self.gains = _gains(gains, len(self.coefficients))

    @property
    def limits(self) -> Floats:
        """The clip as one row (low, high) per input; infinite where there is none."""
        return (
            np.tile([-np.inf, np.inf], (len(self.coefficients), 1))
            if self.clip is None
            else self.clip
        )

    @property
    def harmonics(self) -> int:
        """The number of harmonics, K."""
        return int(self.coefficients.shape[1] // 2)

    def __call__(self, t: ArrayLike, signals: Mapping[Any, ArrayLike] | None = None) -> Floats:
        """Evaluates the control.

        Args:
            t: A time, or an array of times.
            signals: With feedback, the value of each signal at those times.

        Returns:
            An array shaped like t; with several inputs, one such array for each.
        """
        terms = basis(self.omega * np.asarray(t, dtype=float), self.harmonics)
        sums, given = terms @ self.coefficients.T, by_name({} if signals is None else dict(signals))
        for (row, signal), gain in loops_of(self).items():
            if signal not in given:
                raise FourierControlError(
                    f"this control feeds back {signal}, so time alone does not give its value; "
                    f"call control(t, {{{signal!r}: ...}}), or read the input from a trajectory"
                )
            measured = np.asarray(given[signal], dtype=float)[..., None]
            sums = sums + gain * measured * (np.arange(len(self.coefficients)) == row)
        values: Floats = np.moveaxis(sums.clip(*self.limits.T), -1, 0)
        return values[0] if len(values) == 1 else values

    def __repr__(self) -> str:
        clip = "" if self.clip is None else f", clip={self.clip.tolist()!r}"
        gains = f", gains={self.gains!r}" if self.gains else ""
        return f"Control({self.omega!r}, {self.coefficients.tolist()!r}{clip}{gains})"


def loops_of(control: Control) -> dict[Loop, float]:
    return {
        (row, s): gain for row, own in enumerate(control.gains or ()) for s, gain in own.items()
    }


@dataclass(frozen=True)
class Controls:
    omega: Floats  # [control]
    coefficients: Floats  # [control, input, a0 a1 b1 ...]
    clip: Floats | None = None  # [control, input, low high]
    gains: Mapping[Loop, Floats] = field(default_factory=dict)  # each by control

    @classmethod
    def of(cls, controls: Sequence[Control]) -> "Controls":
        if len({len(control.coefficients) for control in controls}) != 1:
            raise FourierControlError(
                "give at least one control, all with the same number of inputs"
            )
        own = [control.coefficients for control in controls]
        sizes = {coefficients.shape[1] for coefficients in own}
        series = np.array(own) if len(sizes) == 1 else np.zeros((len(own), len(own[0]), max(sizes)))
        for row, coefficients in zip(series, own, strict=True) if len(sizes) > 1 else ():
            row[:, : coefficients.shape[1]] = coefficients
        clipped = any(control.clip is not None for control in controls)
        limits = np.array([control.limits for control in controls]) if clipped else None
        loops = sorted(
            {loop for control in controls if control.gains for loop in loops_of(control)}
        )
        gains = {loop: np.array([loops_of(c).get(loop, 0.0) for c in controls]) for loop in loops}
        return cls(np.array([control.omega for control in controls]), series, limits, gains)

    @property
    def actuation(self) -> Actuation:
        return Actuation(self.clip is not None or bool(self.gains), tuple(sorted(self.gains)))

    def __len__(self) -> int:
        return len(self.omega)

    def __getitem__(self, index: int) -> Control:
        clip = None if self.clip is None else self.clip[index]
        gains = self.gains and [
            {signal: gain[index] for (own, signal), gain in self.gains.items() if own == row}
            for row in range(self.coefficients.shape[1])
        ]
        return Control(self.omega[index], self.coefficients[index], clip, gains or None)

    def part(self, rows: slice | NDArray[np.intp]) -> "Controls":
        clip = None if self.clip is None else self.clip[rows]
        gains = {loop: gain[rows] for loop, gain in self.gains.items()}
        return Controls(self.omega[rows], self.coefficients[rows], clip, gains)


def padded(control: Control, harmonics: int) -> Control:
    """The same function with more harmonics."""
    added = 2 * (harmonics - control.harmonics)
    series = np.pad(control.coefficients, [(0, 0), (0, added)])
    return Control(control.omega, series, control.clip, control.gains)


def advanced(controls: Controls, phase: Floats) -> Controls:
    """Each control, started at that phase of its cycle."""
    series = controls.coefficients.copy()
    if phase.any():
        angles = phase[:, None, None] * np.arange(1, series.shape[2] // 2 + 1)
        a, b = controls.coefficients[..., 1::2], controls.coefficients[..., 2::2]
        series[..., 1::2] = a * np.cos(angles) + b * np.sin(angles)
        series[..., 2::2] = b * np.cos(angles) - a * np.sin(angles)
    return replace(controls, coefficients=series)


def one_cycle(horizon: Interval) -> float:
    """The frequency whose period is the horizon."""
    return 2 * math.pi / (horizon[1] - horizon[0])
