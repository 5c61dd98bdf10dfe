"""The mean of a clipped series, from the phases at which it crosses its limits."""

import numpy as np
from numpy.typing import NDArray

from ..support.numbers import Floats
from .fourier import basis

_CELLS_PER_HARMONIC = 32


def _derivative(series: Floats) -> Floats:
    """By phase."""
    order = np.arange(1, series.shape[-1] // 2 + 1)
    slope = np.zeros_like(series)
    slope[..., 1::2], slope[..., 2::2] = order * series[..., 2::2], -order * series[..., 1::2]
    return slope


def _at(series: Floats, phases: Floats) -> Floats:
    """Each row at its own phase."""
    return (basis(phases, series.shape[-1] // 2) * series).sum(axis=-1)


def _crossings(
    series: Floats, level: float, grid: Floats, values: Floats
) -> tuple[NDArray[np.intp], Floats, Floats]:
    """For each crossing of a level: the row of `series`, the phase, and +1 if it rises, else -1."""
    above = values > level
    rows, cells = np.nonzero(above[:, 1:] != above[:, :-1])
    before, after = values[rows, cells], values[rows, cells + 1]
    phases = grid[cells] + (grid[1] - grid[0]) * (level - before) / (after - before)
    slopes = _derivative(series)[rows]
    for _ in range(2):
        slope = _at(slopes, phases)
        step = (_at(series[rows], phases) - level) / np.where(slope == 0, np.inf, slope)
        phases = np.clip(phases - step, grid[cells], grid[cells + 1])
    return rows, phases, np.sign(after - before)


def _excess(series: Floats, level: float, grid: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Over a period, the mean of what is above a level, and the share of time spent there."""
    rows, phases, rising = _crossings(series, level, grid, values)
    order = np.repeat(np.arange(series.shape[-1] // 2 + 1), 2)[1:].clip(1)
    waves = _at(-_derivative(series)[rows] / order**2, phases)  # the integral, less its mean
    wraps = values[:, 0] > level
    share = wraps - np.bincount(rows, rising * phases, len(series)) / (2 * np.pi)
    area = -np.bincount(rows, rising * waves, len(series)) / (2 * np.pi)
    return area + share * (series[:, 0] / 2 - level), share


def centred(series: Floats, low: float, high: float) -> Floats:
    """The series, shifted so that their clipped values have no mean: Newton's rule, bracketed."""
    series, harmonics = series.copy(), series.shape[-1] // 2
    beyond = 2 * np.abs(series[:, 1:]).sum(axis=1).max() + 1e-300  # stands in for a missing limit
    low, high = (limit if np.isfinite(limit) else np.sign(limit) * beyond for limit in (low, high))
    grid = np.linspace(0, 2 * np.pi, _CELLS_PER_HARMONIC * harmonics + 1)
    series[:, 0] = 0
    waves = series @ basis(grid, harmonics).T
    waves[:, -1] = waves[:, 0]
    least, most = -waves.max(axis=1), -waves.min(axis=1)
    for _ in range(60):
        shift = series[:, 0] / 2
        values = waves + shift[:, None]
        over, on_top = _excess(series, high, grid, values)
        under, on_bottom = _excess(-series, -low, grid, -values)
        mean = shift - over + under
        if not (open_ := np.abs(mean) > 1e-13 * (high - low + most - least)).any():
            break
        least, most = np.where(mean < 0, shift, least), np.where(mean > 0, shift, most)
        step = shift - mean / (1 - on_top - on_bottom).clip(1e-9)
        step = np.where((least < step) & (step < most), step, (least + most) / 2)
        series[:, 0] = 2 * np.where(open_, step, shift)
    return series
