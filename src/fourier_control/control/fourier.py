"""The Fourier basis: its controls, one at a time and in batches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import FourierControlError
from ..support.numbers import Floats, Interval, finite_number
from .basis import Family, Rows
from .law import Gains, Law, laws_of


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


def fitting_matrix(phases: Floats, harmonics: int) -> Floats:
    """Times the values at these phases, it gives the series that fits them by least squares.

    The cut-off keeps the coefficients modest over less than a period.
    """
    return np.asarray(np.linalg.pinv(basis(phases, harmonics), 1e-3), float)


class Control(Law):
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
        series = np.array(coefficients, dtype=float, ndmin=2)
        if self.omega <= 0:
            raise FourierControlError(f"omega must be positive, not {omega}")
        size = series.shape[-1]
        if series.ndim > 2 or size < 3 or size % 2 == 0:
            raise FourierControlError("coefficients must be a0, a1, b1, ..., aK, bK for each input")
        super().__init__(series, clip, gains)

    @property
    def harmonics(self) -> int:
        """The number of harmonics, K."""
        return int(self.coefficients.shape[1] // 2)

    def _feedforward(self, times: Floats) -> Floats:
        return basis(self.omega * times, self.harmonics) @ self.coefficients.T

    @property
    def _resolution(self) -> int:
        return self.harmonics

    @property
    def _timing(self) -> float:
        return self.omega

    def _slower(self, factor: float) -> float:
        return self.omega / factor

    def _padded(self, resolution: int) -> Self:
        series = np.pad(self.coefficients, [(0, 0), (0, 2 * (resolution - self.harmonics))])
        return type(self)(self.omega, series, self.clip, self.gains)

    @classmethod
    def _batch(cls, controls: Sequence[Self]) -> "FourierControls":
        return FourierControls.of(controls)


@dataclass(frozen=True)
class FourierControls(Family):
    omega: Floats  # [control]
    coefficients: Floats  # [control, input, a0 a1 b1 ...]

    @classmethod
    def of(cls, controls: Sequence[Control]) -> "FourierControls":
        own = [control.coefficients for control in controls]
        sizes = {coefficients.shape[1] for coefficients in own}
        series = np.array(own) if len(sizes) == 1 else np.zeros((len(own), len(own[0]), max(sizes)))
        for row, coefficients in zip(series, own, strict=True) if len(sizes) > 1 else ():
            row[:, : coefficients.shape[1]] = coefficients
        return cls(np.array([control.omega for control in controls]), series, **laws_of(controls))

    @classmethod
    def constant(cls, values: Floats) -> "FourierControls":
        """Of values by [control, input]."""
        return cls(np.ones(len(values)), values[..., None] * [2.0, 0, 0])

    def __len__(self) -> int:
        return len(self.omega)

    def __getitem__(self, index: int) -> Control:
        return Control(self.omega[index], self.coefficients[index], *self._law(index))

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
        series = self.coefficients * factor
        series[..., 0] += 2 * offsets
        return replace(self, coefficients=series)

    @property
    def sizes(self) -> Floats:
        return np.abs(self.coefficients).sum(axis=2)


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
