"""Shifts series so that, once clipped, they have no mean.

A series is cut into pieces on which it only rises or falls. Each crosses a limit at most once, so
the mean is exact however briefly the series leaves its clip.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.numbers import Floats
from .fourier import basis

_CELLS_PER_HARMONIC = 16
_Indices = NDArray[np.intp]


def _root(
    rising: Callable[[Floats], tuple[Floats, Floats]],
    low: Floats,
    high: Floats,
    guess: Floats,
    tolerance: Floats,
) -> Floats:
    """Of functions that give value and slope. Newton's rule alone can cycle, so it must gain."""
    last = before_last = high - low
    for _ in range(200):
        value, slope = rising(guess)
        if not (is_open := (np.abs(value) > tolerance) & (last > 0)).any():
            break
        low, high = np.where(value < 0, guess, low), np.where(value > 0, guess, high)
        newton = guess - value / np.where(slope > 1e-200, slope, np.nan)
        gains = (low < newton) & (newton < high) & (np.abs(newton - guess) < before_last / 2)
        moved = np.where(is_open, np.where(gains, newton, (low + high) / 2), guess)
        guess, last, before_last = moved, np.abs(moved - guess), last
    return guess


class _Waves:
    """Series without their a0, as functions of the phase."""

    def __init__(self, series: Floats) -> None:
        self._amplitudes = series[:, 1::2] - 1j * series[:, 2::2]
        self.orders = np.arange(1, self._amplitudes.shape[1] + 1)

    def at(self, rows: _Indices, phases: Floats, *derivatives: int) -> Floats:
        """[derivative, point]. The derivative -1 is the integral."""
        turns = np.repeat(np.exp(1j * phases)[:, None], len(self.orders), axis=1).cumprod(axis=1)
        factors = (1j * self.orders) ** np.array(derivatives)[:, None]
        return (factors @ (turns * self._amplitudes[rows]).T).real

    def bound(self, derivative: int) -> Floats:
        return np.abs(self._amplitudes) @ self.orders.astype(float) ** derivative

    def crossings(
        self, rows: _Indices, cells: Floats, ends: Floats, derivative: int, levels: Floats
    ) -> Floats:
        """Where a derivative passes a level, once in each cell. `ends` are its values there."""
        sign = np.sign(ends[1] - ends[0])

        def rising(phases: Floats) -> tuple[Floats, Floats]:
            value, slope = self.at(rows, phases, derivative, derivative + 1)
            return sign * (value - levels), sign * slope

        chord = cells[0] + (cells[1] - cells[0]) * (levels - ends[0]) / (ends[1] - ends[0])
        # An area errs by the square of this.
        return _root(rising, cells[0], cells[1], chord, 1e-9 * self.bound(derivative)[rows])

    def turning_points(self, spans: Floats) -> tuple[_Indices, Floats]:
        """Rows and phases. A cell is halved until slope or curvature surely keeps its sign."""
        count = _CELLS_PER_HARMONIC * len(self.orders)
        grid = np.linspace(spans[:, 0], spans[:, 1], count + 1, axis=1)
        rows = np.repeat(np.arange(len(spans)), count)
        cells = np.stack([grid[:, :-1].ravel(), grid[:, 1:].ravel()])
        nodes = self.at(np.repeat(np.arange(len(spans)), count + 1), grid.ravel(), 1, 2)
        nodes = nodes.reshape(2, *grid.shape)
        ends = np.stack([nodes[..., :-1], nodes[..., 1:]], axis=1).reshape(2, 2, -1)
        bounds, found = np.stack([self.bound(3), self.bound(4)]), []
        for halvings_left in range(8, -1, -1):  # what can hide in a cell is then below rounding
            sag = bounds[:, rows] * (cells[1] - cells[0]) ** 2 / 8
            turns = (ends[:, 0] > 0) != (ends[:, 1] > 0)
            is_sure = (~turns & (np.abs(ends).min(axis=1) >= sag)).any(axis=0) | (not halvings_left)
            found.append([part[..., is_sure & turns[0]] for part in (rows, cells, ends[0])])
            if is_sure.all():
                break
            rows, cells, ends = rows[~is_sure], cells[:, ~is_sure], ends[..., ~is_sure]
            middles = cells.mean(axis=0)
            there = self.at(rows, middles, 1, 2)
            rows = np.tile(rows, 2)
            cells = np.hstack([[cells[0], middles], [middles, cells[1]]])
            halves = np.stack([ends[:, 0], there], 1), np.stack([there, ends[:, 1]], 1)
            ends = np.concatenate(halves, axis=2)
        rows, cells, slopes = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
        return rows, self.crossings(rows, cells, slopes, 1, np.zeros(len(rows)))


def wave_means(spans: Floats, size: int) -> Floats:
    """[span, coefficient]: the mean of each wave over a span of phase, and zero for a0."""
    orders = (np.arange(size) + 1) // 2
    damping = np.sinc(np.diff(spans) * orders / (2 * np.pi)) * (orders > 0)
    return basis(spans.mean(axis=1), size // 2) * damping


def centred(series: Floats, low: float, high: float, spans: ArrayLike = (0, 2 * np.pi)) -> Floats:
    """With the a0 at which each, clipped, has no mean over its span of phase."""
    waves, count = _Waves(series), len(series)
    spans = np.broadcast_to(np.asarray(spans, dtype=float), (count, 2))
    lengths = spans[:, 1] - spans[:, 0]
    rows, phases = waves.turning_points(spans)
    rows, phases = np.append(rows, np.repeat(np.arange(count), 2)), np.append(phases, spans)
    order = np.lexsort((phases, rows))
    rows, phases = rows[order], phases[order]
    starts = np.flatnonzero(rows[1:] == rows[:-1])
    nodes = np.vstack([phases, waves.at(rows, phases, 0, -1)])
    pieces, rows = nodes[:, [starts, starts + 1]], rows[starts]
    # Each piece from its lowest value to its highest, and once for each limit.
    pieces = np.where(pieces[1, 0] <= pieces[1, 1], pieces, pieces[:, ::-1])
    size, means = waves.bound(0), (wave_means(spans, series.shape[1]) * series).sum(axis=1)
    limits = np.repeat([low, high], len(rows))
    rows, (phases, values, integrals) = np.tile(rows, 2), np.tile(pieces, 2)
    is_high, forward = limits == high, np.sign(phases[1] - phases[0])
    far_phases, far_integrals = (np.where(is_high, *ends[::-1]) for ends in (phases, integrals))

    def mean_at(shifts: Floats) -> tuple[Floats, Floats]:
        """The series' own mean, less what lies between its far ends and where it meets a limit."""
        levels = (limits - shifts[rows]).clip(-2 * size[rows], 2 * size[rows])
        meets = np.where(levels <= values[0], phases[0], phases[1])
        area = np.where(levels <= values[0], integrals[0], integrals[1])
        cut = np.flatnonzero((values[0] < levels) & (levels < values[1]))
        cells = phases[:, cut]
        ends = np.where(forward[cut] > 0, values[:, cut], values[::-1, cut])
        meets[cut] = waves.crossings(rows[cut], np.sort(cells, axis=0), ends, 0, levels[cut])
        area[cut] = waves.at(rows[cut], meets[cut], -1)[0]
        sign = np.where(is_high, forward, -forward)
        widths = sign * (far_phases - meets)
        excess = sign * (far_integrals - area) - levels * widths
        lost, clipped = (np.bincount(rows, part, count) / lengths for part in (excess, widths))
        return means + shifts - lost, 1 - clipped

    series = series.copy()
    series[:, 0] = 2 * _root(mean_at, -size, size, -means, 1e-14 * size / lengths.clip(0, 1))
    return series
