"""Fourier controls, one at a time and in batches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import FourierControlError
from ..numbers import Floats, Interval, finite_number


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


class Control:
    """u(t) = a0/2 + Σ (ak cos kωt + bk sin kωt).

    `coefficients` is a0, a1, b1, ..., aK, bK, or one such row per input. Calling it gives an array
    shaped like t; with several inputs, one such array per input. If `clip` is a pair (low, high),
    or one per input, the values are clipped to it.
    """

    def __init__(
        self, omega: float, coefficients: ArrayLike, clip: ArrayLike | None = None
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

    @property
    def limits(self) -> Floats:
        """The clip of each input, infinite if it has none."""
        return (
            np.tile([-np.inf, np.inf], (len(self.coefficients), 1))
            if self.clip is None
            else self.clip
        )

    @property
    def harmonics(self) -> int:
        return int(self.coefficients.shape[1] // 2)

    def __call__(self, t: ArrayLike) -> Floats:
        terms = basis(self.omega * np.asarray(t, dtype=float), self.harmonics)
        values: Floats = np.moveaxis((terms @ self.coefficients.T).clip(*self.limits.T), -1, 0)
        return values[0] if len(values) == 1 else values

    def __repr__(self) -> str:
        clip = "" if self.clip is None else f", clip={self.clip.tolist()!r}"
        return f"Control({self.omega!r}, {self.coefficients.tolist()!r}{clip})"


@dataclass(frozen=True)
class Controls:
    omega: Floats  # [control]
    coefficients: Floats  # [control, input, a0 a1 b1 ...]
    clip: Floats | None = None  # [control, input, low high]

    @classmethod
    def of(cls, controls: Sequence[Control]) -> "Controls":
        if len({len(control.coefficients) for control in controls}) != 1:
            raise FourierControlError(
                "give at least one control, all with the same number of inputs"
            )
        harmonics = max(control.harmonics for control in controls)
        series = np.zeros((len(controls), len(controls[0].coefficients), 2 * harmonics + 1))
        for row, control in zip(series, controls, strict=True):
            row[:, : 2 * control.harmonics + 1] = control.coefficients
        clipped = any(control.clip is not None for control in controls)
        limits = np.array([control.limits for control in controls]) if clipped else None
        return cls(np.array([control.omega for control in controls]), series, limits)

    def __len__(self) -> int:
        return len(self.omega)

    def __getitem__(self, index: int) -> Control:
        clip = None if self.clip is None else self.clip[index]
        return Control(self.omega[index], self.coefficients[index], clip)

    def part(self, rows: slice | NDArray[np.intp]) -> "Controls":
        clip = None if self.clip is None else self.clip[rows]
        return Controls(self.omega[rows], self.coefficients[rows], clip)


def padded(control: Control, harmonics: int) -> Control:
    """The same function with more harmonics."""
    added = 2 * (harmonics - control.harmonics)
    return Control(control.omega, np.pad(control.coefficients, [(0, 0), (0, added)]), control.clip)


def advanced(controls: Controls, phase: Floats) -> Controls:
    """Each control, started at that phase of its cycle."""
    series = controls.coefficients.copy()
    if phase.any():
        angles = phase[:, None, None] * np.arange(1, series.shape[2] // 2 + 1)
        a, b = controls.coefficients[..., 1::2], controls.coefficients[..., 2::2]
        series[..., 1::2] = a * np.cos(angles) + b * np.sin(angles)
        series[..., 2::2] = b * np.cos(angles) - a * np.sin(angles)
    return Controls(controls.omega, series, controls.clip)


def one_cycle(horizon: Interval) -> float:
    """The frequency whose period is the horizon."""
    return 2 * math.pi / (horizon[1] - horizon[0])
