"""The Fourier basis: its controls, one at a time and in batches."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import FourierControlError
from ..support.names import by_name
from ..support.numbers import Floats, Interval, finite_number
from .basis import Controls, Rows
from .feedback import Loop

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

        With a clip or gains, an input that would be NaN or infinite is zero, clipped.

        Args:
            t: A time, or an array of times.
            signals: With feedback, the value of each signal at those times.

        Returns:
            An array shaped like t; with several inputs, one such array for each.
        """
        given, loops = by_name({} if signals is None else dict(signals)), loops_of(self)
        for _, signal in loops:
            if signal not in given:
                raise FourierControlError(
                    f"this control feeds back {signal}, so time alone does not give its value; "
                    f"call control(t, {{{signal!r}: ...}}), or read the input from a trajectory"
                )
        with np.errstate(invalid="ignore", over="ignore"):
            terms = basis(self.omega * np.asarray(t, dtype=float), self.harmonics)
            sums = terms @ self.coefficients.T
            for (row, signal), gain in loops.items():
                measured = np.asarray(given[signal], dtype=float)[..., None]
                sums = sums + np.where(np.arange(sums.shape[-1]) == row, gain * measured, 0)
        if self.clip is not None or loops:
            sums = sums.clip(*self.limits.T)
            sums = np.where(np.isfinite(sums), sums, np.clip(0, *self.limits.T))
        values: Floats = np.moveaxis(sums, -1, 0)
        return values[0] if len(values) == 1 else values

    def to_c(self, path: str | Path, model: Any, si: Mapping[str, float] | None = None) -> None:
        """Writes the control as one C99 header, clipped to a model's bounds.

        Args:
            path: The file to write. Every name in it starts as the file's name does.
            model: A Model, a BlackBox, the name of a built-in model, or the path of a model's file.
            si: The physical constants that `Model.si_units` names, to convert to SI units.
        """
        from ..api.exporting import export_of

        export_of(self, model).to_c(path, si)

    def __repr__(self) -> str:
        clip = "" if self.clip is None else f", clip={self.clip.tolist()!r}"
        gains = f", gains={self.gains!r}" if self.gains else ""
        return f"Control({self.omega!r}, {self.coefficients.tolist()!r}{clip}{gains})"


def resolution_of(control: Control) -> int:
    return control.harmonics


def numbers_of(control: Control) -> Floats:
    """Those of its series, the same with any further harmonics of zero."""
    return np.trim_zeros(np.append(control.omega, control.coefficients.T), "b")


def loops_of(control: Control) -> dict[Loop, float]:
    return {
        (row, s): gain for row, own in enumerate(control.gains or ()) for s, gain in own.items()
    }


@dataclass(frozen=True)
class FourierControls(Controls):
    omega: Floats  # [control]
    coefficients: Floats  # [control, input, a0 a1 b1 ...]

    @classmethod
    def of(cls, controls: Sequence[Control]) -> "FourierControls":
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
        omega = np.array([control.omega for control in controls])
        return cls(omega, series, clip=limits, gains=gains)

    @classmethod
    def constant(cls, values: Floats) -> "FourierControls":
        """Of values by [control, input]."""
        return cls(np.ones(len(values)), values[..., None] * [2.0, 0, 0])

    def __len__(self) -> int:
        return len(self.omega)

    def __getitem__(self, index: int) -> Control:
        clip = None if self.clip is None else self.clip[index]
        gains = self.gains and [
            {signal: gain[index] for (own, signal), gain in self.gains.items() if own == row}
            for row in range(self.coefficients.shape[1])
        ]
        return Control(self.omega[index], self.coefficients[index], clip, gains or None)

    @property
    def inputs(self) -> int:
        return int(self.coefficients.shape[1])

    @property
    def periods(self) -> Floats:
        return 2 * np.pi / self.omega

    @property
    def variables(self) -> Floats:
        """The coefficients of each input, and then ω."""
        return np.column_stack([self.coefficients.reshape(len(self), -1), self.omega])

    def with_variables(self, variables: Floats) -> Self:
        series = variables[:, :-1].reshape(self.coefficients.shape)
        return replace(self, omega=variables[:, -1], coefficients=series)

    def feedforward(self, times: Floats, before: NDArray[np.bool_] | bool = False) -> Floats:
        terms = basis(self.omega[:, None] * times, self.coefficients.shape[2] // 2)
        rows = self.coefficients.transpose(1, 0, 2)
        return np.stack([(terms * row[:, None]).sum(axis=2) for row in rows], axis=1)

    def sample_count(self, span: Interval) -> int:
        cycles = self.omega.max() * (span[1] - span[0]) / (2 * math.pi)
        return int(min(max(24 * cycles * (self.coefficients.shape[2] // 2), 10_000), 1_000_000)) + 1

    def for_engine(self) -> dict[str, NDArray[Any]]:
        return {
            "omega": np.ascontiguousarray(self.omega, dtype=float),
            "coefficients": np.ascontiguousarray(self.coefficients, dtype=float),
        }

    def _own_part(self, rows: Rows) -> dict[str, Any]:
        return {"omega": self.omega[rows], "coefficients": self.coefficients[rows]}

    def shifted(self, offsets: Floats, factor: float = 1) -> Self:
        """Each series times a factor, plus an offset by [control, input]."""
        series = self.coefficients * factor
        series[..., 0] += 2 * offsets
        return replace(self, coefficients=series)


def stretched(control: Control, time: float, scales: Floats) -> Control:
    """The bare series in other units: so many of time, and of each input, for one of its own."""
    return Control(control.omega / time, control.coefficients * scales[:, None])


def with_law(control: Control, clip: ArrayLike | None, gains: Gains | None = None) -> Control:
    """The same series, with this clip and these gains."""
    return Control(control.omega, control.coefficients, clip, gains)


def padded(control: Control, harmonics: int) -> Control:
    """The same function with more harmonics."""
    added = 2 * (harmonics - control.harmonics)
    series = np.pad(control.coefficients, [(0, 0), (0, added)])
    return Control(control.omega, series, control.clip, control.gains)


def advanced(controls: FourierControls, phase: Floats) -> FourierControls:
    """Each control, started at that phase of its cycle."""
    series = controls.coefficients.copy()
    if phase.any():
        angles = phase[:, None, None] * np.arange(1, series.shape[2] // 2 + 1)
        a, b = controls.coefficients[..., 1::2], controls.coefficients[..., 2::2]
        series[..., 1::2] = a * np.cos(angles) + b * np.sin(angles)
        series[..., 2::2] = b * np.cos(angles) - a * np.sin(angles)
    return replace(controls, coefficients=series)


def sinusoids(cycles: Floats, horizon: Interval, means: Floats, heights: Floats) -> FourierControls:
    """One with each number of cycles. The inputs differ in phase, so that no two cancel."""
    phases = np.arange(len(heights))
    series = np.column_stack([2 * means, heights * np.cos(phases), heights * np.sin(phases)])
    return FourierControls(
        2 * np.pi * cycles / np.ptp(horizon), np.tile(series, (len(cycles), 1, 1))
    )


def one_cycle(horizon: Interval) -> float:
    """The frequency whose period is the horizon."""
    return 2 * math.pi / (horizon[1] - horizon[0])
