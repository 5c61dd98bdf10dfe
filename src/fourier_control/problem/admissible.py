"""The controls that a search may return, and their exact ranges and rates."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..build.toolchain import core
from ..control.basis import Controls, Family
from ..control.fourier import FourierControls
from ..control.fourier_mean import centred, wave_means
from ..control.law import Law, batch_of, with_law
from ..control.spline import SplineControls
from ..support.numbers import Floats, Interval

AnyFamily = TypeVar("AnyFamily", bound=Family)


def ranges(controls: Controls, spans: ArrayLike) -> tuple[Floats, Floats]:
    """The least and greatest value of each series, by control and input, over its span."""
    if isinstance(controls, SplineControls):
        return controls.ranges(spans)
    assert isinstance(controls, FourierControls)
    count, inputs, size = controls.coefficients.shape
    phases = np.repeat(controls.omega[:, None] * np.asarray(spans), inputs, axis=0)
    found = core().fourier_range(controls.coefficients.reshape(-1, size), *phases.T)
    return found[:, 0].reshape(count, inputs), found[:, 1].reshape(count, inputs)


def rates(controls: Controls, index: int, spans: ArrayLike, windows: int = 1) -> Floats:
    """The largest |du/dt| of one clipped series, by control and window of its span or period."""
    if isinstance(controls, SplineControls):
        return controls.rates(index, spans, windows)
    assert isinstance(controls, FourierControls)
    phases = controls.omega[:, None] * np.asarray(spans)
    clip = controls.clip
    limits = np.tile([-np.inf, np.inf], (len(controls), 1)) if clip is None else clip[:, index]
    found = core().clipped_rates(controls.coefficients[:, index], *phases.T, limits, windows)
    return controls.omega[:, None] * found


def _averaged_phases(omega: Floats, spans: ArrayLike) -> tuple[Floats, NDArray[np.bool_]]:
    """By control: those over which a mean is taken, and whether they are less than a period."""
    phases = omega[:, None] * np.asarray(spans)
    is_partial = phases[:, 1] - phases[:, 0] < 2 * np.pi * (1 - 1e-12)
    return np.where(is_partial[:, None], phases, [0, 2 * np.pi]), is_partial


@dataclass(frozen=True)
class Admissible:
    bounds: Floats  # [input, low high]; infinite where there is none
    usual: Floats  # the same, but for an angle: the turn that the user named
    zero_mean: NDArray[np.bool_]  # [input]
    omega: Interval
    overdrive: float = 1.0
    has_feedback: bool = False  # which can take any series past the bounds

    @cached_property
    def centre(self) -> Floats:
        """Of an input that lacks a bound: the value nearest to zero."""
        low, high = self.usual.T
        ranged = np.isfinite(high - low) & ~self.zero_mean
        return np.where(ranged[:, None], self.usual, np.clip(0, low, high)[:, None]).mean(axis=1)

    @cached_property
    def reach(self) -> Floats:
        """The bounds of the series, before it is clipped. Overdrive is a multiple of a range."""
        if self.overdrive == 1:
            return self.bounds
        reach = self.bounds + (self.overdrive - 1) * (self.bounds - self.centre[:, None])
        return np.where(np.isfinite(reach).all(axis=1, keepdims=True), reach, [-np.inf, np.inf])

    def widths(self, controls: Family) -> Floats:
        """By control and input: that of its usual range or, if it has none, about its size."""
        widths, sizes = np.ptp(self.usual, axis=1), controls.sizes
        return np.where(np.isfinite(widths), widths, np.where(sizes > 0, sizes, 1))

    def spanning(
        self, shapes: FourierControls, low: Floats, high: Floats, spans: ArrayLike
    ) -> FourierControls:
        """The same shapes, shifted and scaled to reach exactly `low` and `high`: (8) and (9).

        An input of zero mean then loses its mean, and shrinks until it fits.
        """
        least, greatest = ranges(shapes, spans)
        # Over a small part of a period a series can be so flat that rounding would set its scale.
        varies = greatest - least > 1e-5 * np.abs(shapes.coefficients).sum(axis=2)
        scale = np.where(varies, (high - low) / np.where(varies, greatest - least, 1), 0)
        coefficients = shapes.coefficients * scale[..., None]
        coefficients[..., 0] += 2 * (high - scale * greatest)
        if self.zero_mean.any():
            series = self._without_mean(shapes.omega, coefficients, spans)[:, self.zero_mean]
            least, greatest = ranges(FourierControls(shapes.omega, series), spans)
            floor, ceiling = self.reach[self.zero_mean].T
            excess = np.maximum(np.maximum(least / floor, greatest / ceiling), 1)
            coefficients[:, self.zero_mean] = series / excess[..., None]
        return self.clipped(FourierControls(shapes.omega, coefficients), spans)

    def wave_means(self, omega: Floats, spans: ArrayLike, size: int) -> Floats:
        """[control, input, coefficient]: what a0 must cancel of each wave, for zero mean.

        Over a period, that is nothing.
        """
        phases, is_partial = _averaged_phases(omega, spans)
        means = np.zeros((len(omega), len(self.bounds), size))
        if self.zero_mean.any() and is_partial.any():
            means[np.ix_(is_partial, self.zero_mean)] = wave_means(phases[is_partial], size)[
                :, None
            ]
        return means

    def _without_mean(self, omega: Floats, series: Floats, spans: ArrayLike) -> Floats:
        """Before any clipping."""
        means = (self.wave_means(omega, spans, series.shape[2]) * series).sum(axis=2)
        series = series.copy()
        series[:, self.zero_mean, 0] = 0 - 2 * means[:, self.zero_mean]
        return series

    def shrunk(self, controls: FourierControls, spans: ArrayLike) -> FourierControls:
        """The controls, shrunk where their series go too far."""
        low, high = (np.clip(side, *self.reach.T) for side in ranges(controls, spans))
        return self.spanning(controls, low, high, spans)

    def clipped(self, controls: FourierControls, spans: ArrayLike) -> FourierControls:
        """Zero mean is asked of what is left after clipping, over a period or a shorter span."""
        if self.zero_mean.any():
            series = self._without_mean(controls.omega, controls.coefficients, spans)
            phases, _ = _averaged_phases(controls.omega, spans)
            for i in np.flatnonzero(self.zero_mean) if self.overdrive > 1 else ():
                low, high = self.bounds[i]
                series[:, i] = centred(series[:, i], low, high, phases)
            controls = replace(controls, coefficients=series)
        return self.confined(controls) if self.overdrive > 1 or self.has_feedback else controls

    def confined(self, controls: AnyFamily) -> AnyFamily:
        return replace(
            controls, clip=np.broadcast_to(self.bounds, (len(controls), *self.bounds.shape))
        )

    def plain(self, control: Law, span: ArrayLike) -> Law:
        """Without its clip, if that does nothing."""
        least, greatest = ranges(batch_of([control]), span)
        low, high = self.bounds.T
        slack = 1e-11 * self.widths(batch_of([control]))
        if self.has_feedback or (np.maximum(low - least, greatest - high) > slack).any():
            return control
        return with_law(control, None)
