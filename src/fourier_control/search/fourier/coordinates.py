"""Coordinates of candidates, and directions in which a step of one size means about the same.

A point holds each input's series, then the number of cycles in the horizon, then the free values,
each from 0 to 1. The series is in units of the input's scale. It is a function of the share of the
horizon, so that it stretches with a free final time. Arrays have a row for each point.
"""

import functools
from dataclasses import replace

import numpy as np

from ...control.fourier import Control, FourierControls, advanced, basis
from ...problem.admissible import ranges
from ...problem.candidates import Candidate, Candidates
from ...problem.statement import Statement
from ...support.numbers import Floats
from ..free_coordinates import FreeCoordinates
from ..tuning import TUNING

_ONE_CYCLE = 1 - 1e-9
_CELLS_PER_HARMONIC = 4
_SAMPLES_PER_CELL = 8
_LARGEST_GAIN = 1e3  # of a coefficient over the values, which rounding and exports must bear


def cycles_of(statement: Statement, candidate: Candidate) -> float:
    """A spline counts as one manoeuvre."""
    if not isinstance(candidate.control, Control):
        return TUNING.single_cycles
    return candidate.control.omega * statement.lengths(candidate.free[None])[0] / (2 * np.pi)


def allowed_cycles(statement: Statement) -> Floats:
    """The fewest and the most in the horizon; the latter is infinite if the search chooses."""
    return np.multiply(statement.admissible.omega, np.ptp(statement.horizon) / (2 * np.pi))


def repeats(cycles: float) -> bool:
    return cycles >= _ONE_CYCLE


@functools.lru_cache(maxsize=16)
def _grid(harmonics: int, length: float) -> Floats:
    count = _CELLS_PER_HARMONIC * _SAMPLES_PER_CELL * harmonics + 1
    return basis(np.linspace(0, length, count), harmonics)


class Coordinates:
    def __init__(
        self, statement: Statement, harmonics: int, scales: Floats, overdrive: float = np.inf
    ) -> None:
        """`overdrive` may hold the series to less than the statement does."""
        self.statement, self.harmonics, self._scales = statement, harmonics, scales
        self._admissible = admissible = statement.admissible
        low, high = admissible.bounds.T
        one_sided = (np.isfinite(low) != np.isfinite(high)) & ~admissible.zero_mean
        inward = np.clip(admissible.centre, low + scales, high - scales)
        self.centre = np.where(one_sided, inward, admissible.centre)
        reach = replace(admissible, overdrive=min(overdrive, admissible.overdrive)).reach
        self.bounds, self._reach = (
            (x - self.centre[:, None]) / scales[:, None] for x in (admissible.bounds, reach)
        )
        self.shape = len(scales), 2 * harmonics + 1
        self.series_size = self.shape[0] * self.shape[1]
        self._used = np.full(self.shape, bool(statement.bounds))
        self._used[admissible.zero_mean, 0] = False
        self.free = FreeCoordinates(statement)

    def series(self, points: Floats) -> Floats:
        return points[:, : self.series_size].reshape(-1, *self.shape)

    def free_values(self, points: Floats) -> Floats:
        return self.free.values(points[:, self.series_size + 1 :])

    def _timing(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """ω, the length of the horizon, and the free values."""
        free = self.free_values(points)
        length = self.statement.lengths(free)
        omega = (2 * np.pi * points[:, self.series_size] / length).clip(*self._admissible.omega)
        return omega, length, free

    def decode(self, points: Floats) -> Candidates:
        """Admissible if the points are `inside`."""
        omega, _, free = self._timing(points)
        series = self.series(points) * self._scales[:, None]
        series[..., 0] += 2 * self.centre
        controls = advanced(FourierControls(omega, series), -omega * self.statement.horizon[0])
        return Candidates(self._admissible.clipped(controls, self.statement.spans(free)), free)

    def encode(self, candidates: list[Candidate]) -> Floats:
        batch = Candidates.of([candidate.padded(self.harmonics) for candidate in candidates])
        assert isinstance(batch.controls, FourierControls)
        omega = batch.controls.omega
        series = advanced(batch.controls, omega * self.statement.horizon[0]).coefficients
        series[..., 0] -= 2 * self.centre
        series *= self._used / self._scales[:, None]
        free = self.free.shares(batch.free)
        cycles = omega * self.statement.lengths(batch.free) / (2 * np.pi)
        return np.column_stack([series.reshape(len(omega), -1), cycles, free])

    def limits(self, points: Floats) -> Floats:
        """[point, low high, coordinate], for searches that start there.

        Over less than a period ω stays put. Else it stays near: far above, a run can take minutes.
        """
        statement, cycles = self.statement, points[:, self.series_size]
        limits = np.tile([[0.0], [1.0]], (len(points), 1, points.shape[1]))
        limits[..., : self.series_size] = [[-np.inf], [np.inf]]
        lengths = statement.lengths(statement.free_limits.T)
        fewest, most = np.multiply(self._admissible.omega, lengths) / (2 * np.pi)
        varies = (cycles >= _ONE_CYCLE) & bool(statement.bounds) & np.less(*self._admissible.omega)
        ends = np.minimum(max(fewest, 1), cycles), np.clip(most, cycles, 1.5 * cycles + 1)
        limits[..., self.series_size] = np.where(varies, ends, cycles).T
        return limits

    def windows(self, points: Floats) -> int:
        """Parts of the horizon, so many that each holds about one peak of a motion."""
        cycles = np.median(points[:, self.series_size])
        return int(np.clip(3 * cycles, TUNING.windows + 2 * self.harmonics, 200))

    def extents(self, points: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each series over the horizon."""
        omega, length, _ = self._timing(points)
        return ranges(FourierControls(omega, self._levelled(points)), np.outer(length, [0, 1]))

    def _wave_means(self, points: Floats) -> Floats:
        omega, length, _ = self._timing(points)
        return self._admissible.wave_means(omega, np.outer(length, [0, 1]), self.shape[1])

    def _levelled(self, points: Floats) -> Floats:
        """The series, with the a0 that zero mean asks for over a part of a period."""
        series = self.series(points)
        if self._admissible.zero_mean.any():
            series = series.copy()
            series[..., 0] -= 2 * (self._wave_means(points) * series).sum(axis=2)
        return series

    def _may_reach(self, points: Floats, share: float) -> Floats:
        sizes = np.abs(self._levelled(points)).sum(axis=2)
        return (sizes > share * np.abs(self._reach).min(axis=1)).any(axis=1)

    def inside(self, points: Floats, limits: Floats) -> Floats:
        """Within the limits, and with each series scaled down if it goes too far."""
        points = np.minimum(np.maximum(points, limits[:, 0]), limits[:, 1])
        if len(rows := np.flatnonzero(self._may_reach(points, 1))):
            excess = (np.stack(self.extents(points[rows]), axis=2) / self._reach).max(axis=2)
            points[rows, : self.series_size] /= np.repeat(excess.clip(1), self.shape[1], axis=1)
        return points

    def _terms(self, points: Floats) -> tuple[Floats, Floats]:
        """The basis on a grid over the horizon or one period, and the phase that this spans."""
        omega, length, _ = self._timing(points)
        spans = np.minimum(omega * length, 2 * np.pi).round(9)
        return np.array([_grid(self.harmonics, span) for span in spans]), spans

    def peaks(self, points: Floats) -> Floats:
        """[point, row, coordinate] with row @ point <= 1: the highest ±u in each cell of phase.

        Good controls touch their limits at many peaks at once. Scaling by the highest, as (8) does,
        puts a kink in the cost wherever two tie; as constraints of their own they leave it smooth.
        """
        count, (inputs, size) = len(points), self.shape
        if not self._may_reach(points, 0.3).any():
            return np.empty((count, 0, points.shape[1]))
        terms, spans = self._terms(points)
        values = (self._levelled(points) @ terms.mT)[:, :, None] / self._reach[..., None]
        first = np.arange(0, terms.shape[1] - 1, _SAMPLES_PER_CELL)
        cells = values[..., first[:, None] + np.arange(_SAMPLES_PER_CELL + 1)]
        top = cells.argmax(axis=-1)[..., None]
        centre = top.clip(1, _SAMPLES_PER_CELL - 1)
        left, middle, right = (np.take_along_axis(cells, centre + i, -1) for i in (-1, 0, 1))
        bend = 2 * middle - left - right
        vertex = centre + 0.5 * (right - left) / np.where(bend > 0, bend, 1)
        place = first + np.where(bend > 0, vertex.clip(0, _SAMPLES_PER_CELL), top)[..., 0]
        phases = place * spans[:, None, None, None] / (terms.shape[1] - 1)
        own = basis(phases, self.harmonics) - self._wave_means(points)[:, :, None, None]
        own /= self._reach[..., None, None]
        rows = np.zeros((*phases.shape, points.shape[1]))
        for i in range(inputs):
            rows[:, i, ..., i * size : (i + 1) * size] = own[:, i]
        return rows.reshape(count, -1, points.shape[1])

    def _weights(self, values: Floats) -> Floats:
        """How much of a change passes the clip, between samples: 1 / (1 + excess)², on average."""
        low, high = self.bounds[:, :1], self.bounds[:, 1:]
        excess = values - (clipped := values.clip(low, high))
        squashed, rises = clipped + excess / (1 + np.abs(excess)), np.diff(values)
        flat = np.abs(rises) < 1e-6
        return np.where(
            flat, (1 + np.abs(excess[..., 1:])) ** -2, np.diff(squashed) / (rises + flat)
        )

    def steepness(self, points: Floats) -> Floats:
        """Between samples: the most that a series rises nearby, per radian of its top harmonic."""
        values = self.series(points) @ self._terms(points)[0].mT
        clipped = values != values.clip(self.bounds[:, :1], self.bounds[:, 1:])
        rises = np.where(clipped[..., 1:], np.inf, np.abs(np.diff(values)))
        near = rises.reshape(*values.shape[:2], -1, 2 * _SAMPLES_PER_CELL).max(axis=3)
        per_radian = _CELLS_PER_HARMONIC * _SAMPLES_PER_CELL / (2 * np.pi)
        return np.repeat(near, 2 * _SAMPLES_PER_CELL, axis=2) * per_radian

    def unit_series(self, points: Floats, ends: float = 1, spare_plateaus: bool = False) -> Floats:
        """[point, input, coefficient, column]: changes of the series, each of mean square 1.

        Only what passes the clip counts, so they are long where the series is far out. They lie
        mainly within the share `ends` of the horizon from either end.
        """
        terms, _ = self._terms(points)
        weights = self._weights(self.series(points) @ terms.mT) / (terms.shape[1] - 1)
        if spare_plateaus:
            weights *= 1 + (TUNING.steep / (self.steepness(points) + TUNING.flat)) ** 2
        middles = (terms[:, None, 1:] + terms[:, None, :-1]) / 2 * self._used[:, None]
        effects = np.sqrt(weights)[..., None] * middles
        # Over less than a period the harmonics are nearly dependent.
        floor = weights.sum(axis=2)[..., None] / _LARGEST_GAIN**2
        sizes, directions = np.linalg.eigh(effects.mT @ effects)
        steps = directions / np.sqrt(np.maximum(sizes, floor))[..., None, :] @ directions.mT
        # Each is made as brief as it can be: an eigenvector of the mean time of its effect.
        effects, times = effects @ steps, np.linspace(1, 3, weights.shape[2])[:, None]
        moments, directions = np.linalg.eigh(effects.mT @ (times * effects))
        steps = steps @ directions * self._used[..., None]
        if ends < 1:  # a step in a few strokes may be as large there as one in all of them
            steps *= ((moments > 1) & (np.abs(moments - 2) > 1 - 2 * ends))[..., None, :] * np.sqrt(
                2 * ends
            )
        return steps * (np.abs(steps).max(axis=2, keepdims=True) > 1e-6)

    def axes(
        self, points: Floats, limits: Floats, ends: float = 1, spare_plateaus: bool = False
    ) -> Floats:
        """[point, coordinate, axis]: a modest step along each; zero along one that is fixed."""
        size, steps = self.shape[1], self.unit_series(points, ends, spare_plateaus)
        heights = np.sqrt(np.mean((self.series(points) @ self._terms(points)[0].mT) ** 2, axis=2))
        axes = 0.1 * np.eye(points.shape[1]) * (limits[:, 0] < limits[:, 1])[:, None]
        for i, height in enumerate(heights.T):
            own = slice(i * size, (i + 1) * size)
            axes[:, own, own] = (
                0.3 * height.clip(0.1, np.ptp(self.bounds[i]) / 2)[:, None, None] * steps[:, i]
            )
        axes[:, self.series_size + 1 :] *= self.free.strides[:, None]
        if self.statement.is_steady:
            axes[:, self.series_size] *= points[:, self.series_size, None]
        return axes[..., axes.any(axis=(0, 1))]
