"""The controls that a search may return, and their exact ranges."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..compiler.toolchain import core
from ..control.fourier import Controls
from ..numbers import Floats, Interval


def ranges(controls: Controls, horizon: Interval) -> tuple[Floats, Floats]:
    """The exact least and greatest value over the horizon, by control and input."""
    count, inputs, size = controls.coefficients.shape
    omega = np.repeat(controls.omega, inputs)
    series = controls.coefficients.reshape(-1, size)
    found = core().fourier_range(series, omega * horizon[0], omega * horizon[1])
    return found[:, 0].reshape(count, inputs), found[:, 1].reshape(count, inputs)


def _spanning(controls: Controls, low: Floats, high: Floats, horizon: Interval) -> Controls:
    """The same shapes, shifted and scaled to reach exactly `low` and `high`: (8) and (9)."""
    least, greatest = ranges(controls, horizon)
    # Over a small part of a period a series can be so flat that rounding would set its scale.
    varies = greatest - least > 1e-5 * np.abs(controls.coefficients).sum(axis=2)
    scale = np.where(varies, (high - low) / np.where(varies, greatest - least, 1), 0)
    coefficients = controls.coefficients * scale[..., None]
    coefficients[..., 0] += 2 * (high - scale * greatest)
    return Controls(controls.omega, coefficients)


@dataclass(frozen=True)
class Admissible:
    """The controls that a search may return."""

    bounds: Floats  # [input, low high]
    zero_mean: NDArray[np.bool_]  # [input]
    omega: Interval
    horizon: Interval

    def spanning(self, shapes: Controls, low: Floats, high: Floats) -> Controls:
        """Shifted and scaled. An input of zero mean then loses a0, and shrinks until it fits."""
        controls = _spanning(shapes, low, high, self.horizon)
        if not self.zero_mean.any():
            return controls
        series = controls.coefficients[:, self.zero_mean]
        series[..., 0] = 0
        least, greatest = ranges(Controls(controls.omega, series), self.horizon)
        floor, ceiling = self.bounds[self.zero_mean].T
        excess = np.maximum(np.maximum(least / floor, greatest / ceiling), 1)
        controls.coefficients[:, self.zero_mean] = series / excess[..., None]
        return controls

    def shrunk(self, controls: Controls) -> Controls:
        """The controls, shrunk where they leave the bounds."""
        low, high = (np.clip(side, *self.bounds.T) for side in ranges(controls, self.horizon))
        return self.spanning(controls, low, high)
