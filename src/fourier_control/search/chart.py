"""Coordinates in which a step of one size means about the same in every direction.

A point holds each input's series, then the number of cycles in the horizon, then the free values.
The series is a function of the share of the horizon, so that it stretches with a free final time.
Over less than a period the harmonics are nearly dependent, so it is in an orthonormal basis.
"""

from dataclasses import replace

import numpy as np

from ..control.fourier import Controls, advanced, basis
from ..numbers import Floats
from ..problem.admissible import ranges
from ..problem.candidates import Candidate, Candidates
from ..problem.statement import Statement

# A control that happens once spans this share of its period. The rest is room to get from its last
# value back to its first, so that the two need not agree.
SINGLE_CYCLES = 0.7
FEW_CYCLES = 4  # fewer may as well be one manoeuvre
_CELLS_PER_HARMONIC = 4
_SAMPLES_PER_CELL = 8
_LARGEST_GAIN = 1e3  # of a coefficient over the values, which rounding and exports must bear


def cycles_of(statement: Statement, candidate: Candidate) -> float:
    return candidate.control.omega * statement.lengths(candidate.free[None])[0] / (2 * np.pi)


def _ceilings(series: Floats) -> Floats:
    """A quick bound on each series' size: between eight samples a wave it gains under 9%."""
    spectrum = np.concatenate([series[..., :1], series[..., 1::2] - 1j * series[..., 2::2]], -1)
    count = 8 * (series.shape[-1] // 2)
    return 1.09 * count / 2 * np.abs(np.fft.irfft(spectrum, count)).max(axis=-1)


class Chart:
    def __init__(self, statement: Statement, harmonics: int, cycles: float) -> None:
        self.statement, self.harmonics = statement, harmonics
        self.repeats = cycles >= 1 - 1e-9
        self._admissible = admissible = statement.admissible
        self._half = np.ptp(admissible.bounds, axis=1) / 2
        self._reach = (admissible.reach - admissible.centre[:, None]) / self._half[:, None]
        self._shape = len(self._half), 2 * harmonics + 1
        self.series_size = self._shape[0] * self._shape[1]
        self._bases = np.array([self._basis(cycles, mean) for mean in ~admissible.zero_mean])

        low, high = statement.free_limits.T
        self._logarithmic = (low > 0) & (high > 4 * low)
        self._free_range = self._stretched(statement.free_limits.T)
        lengths = statement.lengths(statement.free_limits.T)
        fewest, most = np.multiply(admissible.omega, lengths) / (2 * np.pi)
        # Within less than a period the basis depends on ω, which then stays put.
        varies = self.repeats and admissible.omega[0] < admissible.omega[1] and statement.bounds
        series = np.full((*self._shape, 2), [-np.inf, np.inf] if statement.bounds else 0.0)
        series[admissible.zero_mean, 0] = 0
        frequency = (min(max(fewest, 1), cycles), max(most, cycles)) if varies else (cycles, cycles)
        self.limits = np.array([*series.reshape(-1, 2), frequency, *[(0, 1)] * len(low)], float)

    @classmethod
    def around(
        cls, statement: Statement, candidate: Candidate, overdrive: float = np.inf
    ) -> "Chart":
        """ω stays near the candidate's: far above it, one run could take minutes."""
        cycles = cycles_of(statement, candidate)
        if overdrive < statement.overdrive:
            statement = replace(statement, overdrive=overdrive)
        chart = cls(statement, candidate.control.harmonics, cycles)
        chart.limits[chart.series_size] = chart.limits[chart.series_size].clip(0, 1.5 * cycles + 1)
        return chart

    def _basis(self, cycles: float, has_mean: bool) -> Floats:
        """Columns of coefficients, each of a function whose mean square is 1."""
        size = self._shape[1]
        columns = np.diag([2.0, *[np.sqrt(2)] * (size - 1)])
        if not self.repeats:
            used = slice(0 if has_mean else 1, None)
            phases = np.linspace(0, 2 * np.pi * cycles, 8 * size)
            values = basis(phases, self.harmonics)[:, used] / np.sqrt(len(phases))
            _, strengths, directions = np.linalg.svd(values, full_matrices=False)
            columns[used, used] = directions.T / strengths.clip(1 / _LARGEST_GAIN)
        return columns

    def _stretched(self, free: Floats) -> Floats:
        return np.where(self._logarithmic, np.log(np.where(self._logarithmic, free, 1)), free)

    def free_values(self, points: Floats) -> Floats:
        if not self.statement.free:
            return points[:, :0]
        low, high = self._free_range
        values = low + points[:, self.series_size + 1 :] * (high - low)
        exponents = np.minimum(values, high + 1) * self._logarithmic  # a probe may lie far out
        values = np.where(self._logarithmic, np.exp(exponents), values)
        return values.clip(*self.statement.free_limits.T)

    def _shapes(self, points: Floats) -> tuple[Controls, Floats]:
        """The series from t0 on, in half-ranges about their centre, and the free values."""
        free = self.free_values(points)
        length = self.statement.lengths(free)
        omega = (2 * np.pi * points[:, self.series_size] / length).clip(*self._admissible.omega)
        weights = points[:, : self.series_size].reshape(-1, *self._shape)
        return Controls(omega, (self._bases @ weights.transpose(1, 2, 0)).transpose(2, 0, 1)), free

    def decode(self, points: Floats) -> Candidates:
        """Admissible if the points are `inside`."""
        shapes, free = self._shapes(points)
        series = shapes.coefficients * self._half[:, None]
        series[..., 0] += 2 * self._admissible.centre
        controls = advanced(
            Controls(shapes.omega, series), -shapes.omega * self.statement.horizon[0]
        )
        return Candidates(self._admissible.clipped(controls), free)

    def encode(self, candidate: Candidate) -> Floats:
        controls = Controls.of([candidate.padded(self.harmonics).control])
        series = advanced(controls, controls.omega * self.statement.horizon[0]).coefficients[0]
        series[:, 0] -= 2 * self._admissible.centre
        low, high = self._free_range
        free = (self._stretched(candidate.free) - low) / (high - low)
        weights = self.weights(series[None] / self._half[:, None])[0]
        point = np.concatenate([weights, [cycles_of(self.statement, candidate)], free])
        return point.clip(*self.limits.T)

    def weights(self, series: Floats) -> Floats:
        """The coordinates of series that start at t0 and are in half-ranges."""
        return np.linalg.solve(self._bases, series[..., None]).reshape(len(series), -1)

    def inside(self, points: Floats) -> Floats:
        """Within the limits, and with each series scaled down if it goes too far."""
        points = points.clip(*self.limits.T)
        shapes, free = self._shapes(points)
        floor, ceiling = self._reach.T
        if (_ceilings(shapes.coefficients) <= np.minimum(-floor, ceiling)).all():
            return points
        least, greatest = ranges(shapes, self.statement.spans(free) - self.statement.horizon[0])
        excess = np.maximum(np.maximum(least / floor, greatest / ceiling), 1)
        points[:, : self.series_size] /= np.repeat(excess, self._shape[1], axis=1)
        return points

    def peaks(self, point: Floats) -> Floats:
        """Rows r with r @ point <= 1: the highest +u and -u in each cell of phase, if near the end.

        Good controls touch their limits at many peaks at once. Scaling by the highest, as (8) does,
        creases the cost wherever two tie; as constraints of their own they leave it smooth.
        """
        shapes, free = self._shapes(point[None])
        length = min(shapes.omega[0] * self.statement.lengths(free)[0], 2 * np.pi)
        edges = np.linspace(0, length, _CELLS_PER_HARMONIC * self.harmonics + 1)
        grid = np.linspace(edges[:-1], edges[1:], _SAMPLES_PER_CELL + 1, axis=1)
        size, cells, rows = self._shape[1], np.arange(len(grid)), [np.empty((0, len(point)))]
        for i, series in enumerate(shapes.coefficients[0]):
            if np.abs(series).sum() < 0.3 * np.abs(self._reach[i]).min():
                continue
            samples = basis(grid, self.harmonics) @ series
            for limit in self._reach[i]:
                values = samples / limit
                top = values.argmax(axis=1)
                centre = top.clip(1, _SAMPLES_PER_CELL - 1)
                left, middle, right = (values[cells, centre + shift] for shift in (-1, 0, 1))
                bend = 2 * middle - left - right
                vertex = centre + 0.5 * (right - left) / np.where(bend > 0, bend, 1)
                position = np.where(bend > 0, vertex.clip(0, _SAMPLES_PER_CELL), top)
                phases = grid[:, 0] + (grid[0, 1] - grid[0, 0]) * position
                rows.append(np.zeros((len(grid), len(point))))
                terms = basis(phases, self.harmonics) @ self._bases[i]
                rows[-1][:, i * size : (i + 1) * size] = terms / limit
        return np.vstack(rows)

    def overdrive(self, point: Floats) -> float:
        """How many half-ranges the series reaches from its centre."""
        shapes, free = self._shapes(point[None])
        return float(np.abs(ranges(shapes, (0, self.statement.lengths(free)[0]))).max())

    def _leverage(self, series: Floats, index: int, length: float, ends: float) -> Floats:
        """Steps that change what the clip lets through alike: long where the series is far out."""
        phases = np.linspace(0, length, 32 * self.harmonics + 1)
        values = basis(phases, self.harmonics) @ series
        values -= self._reach[index].mean() / self._admissible.overdrive
        # The weight is 1 / value² outside the bounds. Its mean over a cell sees a steep crossing.
        squashed = np.where(
            np.abs(values) > 1, np.sign(values) * (2 - 1 / np.abs(values).clip(1)), values
        )
        rises = np.diff(values)
        flat = np.abs(rises) < 1e-6
        weights = np.where(
            flat, np.abs(values[1:]).clip(1) ** -2, np.diff(squashed) / (rises + flat)
        )
        terms = basis((phases[1:] + phases[:-1]) / 2, self.harmonics) @ self._bases[index]
        used = self.limits[index * len(series) :][: len(series), 1] > 0
        terms *= used
        metric = terms.T @ (weights[:, None] * terms) / len(terms)
        # What the horizon hardly sees keeps its plain length.
        metric += (np.eye(len(series)) - terms.T @ terms / len(terms)) * weights.mean()
        sizes, directions = np.linalg.eigh(metric)
        steps = directions / np.sqrt(sizes.clip(weights.min(), 1)) @ directions.T
        if ends == 1:
            return steps
        near = np.abs(np.linspace(-1, 1, len(terms))) > 1 - 2 * ends
        effects = np.sqrt(weights[near, None] / len(terms)) * terms[near] @ steps
        shares, directions = np.linalg.eigh(effects.T @ effects)
        # A step in a few strokes may be as large there as one in all of them.
        return steps @ directions * (shares > 0.5) * np.sqrt(2 * ends)

    def axes(self, point: Floats, ends: float = 1) -> Floats:
        """Columns: a modest step along each direction that is not fixed.

        The series changes mainly within the share `ends` of the horizon from either end.
        """
        shapes, free = self._shapes(point[None])
        length = min(shapes.omega[0] * self.statement.lengths(free)[0], 2 * np.pi)
        axes, size = 0.1 * np.eye(len(point)), self._shape[1]
        for i, series in enumerate(shapes.coefficients[0]):
            own = slice(i * size, (i + 1) * size)
            stride = 0.3 * np.linalg.norm(point[own]).clip(0.1, 1)
            axes[own, own] = stride * self._leverage(series, i, length, ends)
        if self.statement.is_steady:
            axes[self.series_size] *= point[self.series_size]
        varies = self.limits[:, 0] < self.limits[:, 1]
        axes *= varies[:, None]
        return axes[:, varies & axes.any(axis=0)] if ends == 1 else axes[:, axes.any(axis=0)]
