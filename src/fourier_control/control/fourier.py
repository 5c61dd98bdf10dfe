"""Fourier controls, one at a time and in batches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import FourierControlError
from ..numbers import Floats, Interval, finite_number


def coefficient_names(inputs: Sequence[str], harmonics: int) -> list[str]:
    """a0, a1, b1, ..., each after its input's name if there are several."""
    series = ["a0", *(f"{letter}{k}" for k in range(1, harmonics + 1) for letter in "ab")]
    if len(inputs) == 1:
        return series
    return [f"{name}_{coefficient}" for name in inputs for coefficient in series]


def basis(phases: Floats, harmonics: int) -> Floats:
    """1/2, cos, sin, cos 2, ... along a new last axis."""
    angles = phases[..., None] * np.arange(1, harmonics + 1)
    terms = np.full((*phases.shape, 2 * harmonics + 1), 0.5)
    terms[..., 1::2], terms[..., 2::2] = np.cos(angles), np.sin(angles)
    return terms


class Control:
    """u(t) = a0/2 + Σ (ak cos kωt + bk sin kωt).

    `coefficients` is a0, a1, b1, ..., aK, bK, or one such row per input. Calling it gives an array
    shaped like t; with several inputs, one such array per input.
    """

    def __init__(self, omega: float, coefficients: ArrayLike) -> None:
        self.omega = finite_number(omega, "omega")
        self.coefficients: Floats = np.array(coefficients, dtype=float, ndmin=2)
        if self.omega <= 0:
            raise FourierControlError(f"omega must be positive, not {omega}")
        size = self.coefficients.shape[-1]
        if self.coefficients.ndim > 2 or size < 3 or size % 2 == 0:
            raise FourierControlError("coefficients must be a0, a1, b1, ..., aK, bK for each input")
        if not np.isfinite(self.coefficients).all():
            raise FourierControlError("a control's coefficients must be finite")

    @property
    def harmonics(self) -> int:
        return int(self.coefficients.shape[1] // 2)

    def __call__(self, t: ArrayLike) -> Floats:
        terms = basis(self.omega * np.asarray(t, dtype=float), self.harmonics)
        values: Floats = np.moveaxis(terms @ self.coefficients.T, -1, 0)
        return values[0] if len(values) == 1 else values

    def __repr__(self) -> str:
        return f"Control({self.omega!r}, {self.coefficients.tolist()!r})"


@dataclass(frozen=True)
class Controls:
    omega: Floats  # [control]
    coefficients: Floats  # [control, input, a0 a1 b1 ...]

    @classmethod
    def of(cls, controls: Sequence[Control]) -> "Controls":
        if len({len(control.coefficients) for control in controls}) != 1:
            raise FourierControlError(
                "give at least one control, all with the same number of inputs"
            )
        harmonics = max(control.harmonics for control in controls)
        return cls(
            np.array([control.omega for control in controls]),
            np.array([padded(control, harmonics).coefficients for control in controls]),
        )

    def __len__(self) -> int:
        return len(self.omega)

    def __getitem__(self, index: int) -> Control:
        return Control(self.omega[index], self.coefficients[index])


def padded(control: Control, harmonics: int) -> Control:
    """The same function with more harmonics."""
    added = 2 * (harmonics - control.harmonics)
    return Control(control.omega, np.pad(control.coefficients, [(0, 0), (0, added)]))


def advanced(control: Control, omega: Floats, phase: Floats) -> Controls:
    """The control's shape at each frequency, started at the matching phase of its cycle."""
    angles = phase[:, None, None] * np.arange(1, control.harmonics + 1)
    a, b = control.coefficients[:, 1::2], control.coefficients[:, 2::2]
    coefficients = np.tile(control.coefficients, (len(omega), 1, 1))
    coefficients[..., 1::2] = a * np.cos(angles) + b * np.sin(angles)
    coefficients[..., 2::2] = b * np.cos(angles) - a * np.sin(angles)
    return Controls(omega, coefficients)


def one_cycle(horizon: Interval) -> float:
    """The frequency whose period is the horizon."""
    return 2 * math.pi / (horizon[1] - horizon[0])
