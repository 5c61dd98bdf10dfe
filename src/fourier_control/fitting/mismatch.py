"""The residuals of a model against measured records, as a function of its unknown values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..control.files.records import Record
from ..errors import FourierControlError
from ..problem.free import Free
from ..problem.statement import Statement
from ..simulation.engines import Engine
from ..simulation.lanes import Lanes, Observed
from ..simulation.linearize import Nudges, linearize
from ..simulation.outcomes import Outcomes
from ..simulation.simulator import Simulator
from ..support.numbers import Floats, RatioScale

# A column that is matched to this share of its size cannot count for more by being matched better.
_EXACT = 1e-9


@dataclass(frozen=True)
class Unknown:
    free: Free
    name: str  # as results show it
    record: int | None  # of a start; a parameter is that of all records

    @classmethod
    def all_of(cls, statement: Statement, records: int) -> list["Unknown"]:
        starts = [free for free in statement.free if free.kind == "initial"]
        return [cls(f, f.name, None) for f in statement.free if f.kind == "parameter"] + [
            cls(free, free.column + f"_{i + 1}" * (records > 1), i)
            for i in range(records)
            for free in starts
        ]


@dataclass(frozen=True, eq=False)
class Channel:
    """The filled cells of one measured column of one record."""

    record: int
    name: str
    rows: NDArray[np.intp]
    values: Floats
    place: slice  # among the residuals


@dataclass(frozen=True, eq=False)
class Mismatch:
    """The residuals of a model against records, at points in the coordinates of `scale`."""

    simulator: Simulator
    statement: Statement
    unknowns: list[Unknown]
    records: Sequence[Record]
    engine: Engine
    threads: int = 1
    share: float = 1.0  # of each record's rows, from the first on

    @cached_property
    def ranges(self) -> Floats:
        """[low high, unknown]"""
        return np.array([(unknown.free.low, unknown.free.high) for unknown in self.unknowns]).T

    @cached_property
    def scale(self) -> RatioScale:
        return RatioScale(*self.ranges)

    def values_of(self, points: Floats) -> Floats:
        return np.asarray(self.scale.values(points).clip(*self.ranges))

    @cached_property
    def limits(self) -> Floats:
        return self.scale.coordinates(self.ranges)

    def sizes(self, point: Floats) -> Floats:
        """Of each coordinate, against which a difference is small."""
        width = self.limits[1] - self.limits[0]
        return np.where(self.scale.is_logarithmic, 1, np.abs(point).clip(1e-3 * width, 10 * width))

    @cached_property
    def _own_lanes(self) -> list[Lanes]:
        """For each record, with the values that the statement gives."""
        statement, inputs, found = self.statement, list(self.statement.bounds), []
        for record in self.records:
            fewest = np.searchsorted(record.times, record.times[0], side="right") + 1
            times = record.times[: max(fewest, round(self.share * len(record.times)))]
            measured = tuple(name for name in record.columns if name not in inputs)
            span = times[0], times[-1]
            lane = Lanes.alike(
                record.control(inputs), statement.parameters, statement.initial, span
            )
            observed = Observed(measured, times[None], np.zeros(1, np.intp))
            found.append(replace(lane, observed=observed, is_last=False))
        return found

    @cached_property
    def observed(self) -> list[Observed]:
        return [lane.observed for lane in self._own_lanes if lane.observed]

    @cached_property
    def channels(self) -> list[Channel]:
        channels, end = [], 0
        for i, (record, observed) in enumerate(zip(self.records, self.observed, strict=True)):
            for name in observed.names:
                values = record.columns[name][: observed.times.shape[1]]
                rows = np.flatnonzero(~np.isnan(values) & ~_at_jumps(record.times)[: len(values)])
                place = slice(end, end := end + len(rows))
                channels += [Channel(i, name, rows, values[rows], place)] if len(rows) else []
        return channels

    @cached_property
    def names(self) -> list[str]:
        """Of the measured columns."""
        return list(dict.fromkeys(channel.name for channel in self.channels))

    @cached_property
    def column(self) -> NDArray[np.intp]:
        """By residual: the number of its name."""
        numbers = [self.names.index(channel.name) for channel in self.channels]
        return np.repeat(numbers, [len(channel.rows) for channel in self.channels]).astype(np.intp)

    @cached_property
    def measured(self) -> Floats:
        return np.concatenate([[], *(channel.values for channel in self.channels)])

    def _by_kind(self, record: int) -> list[tuple[int, str, int]]:
        """For each unknown of a record: its number, and its array of Lanes and column there."""
        given = {"parameter": self.statement.parameters, "initial": self.statement.initial}
        return [
            (i, unknown.free.kind, list(given[unknown.free.kind]).index(unknown.free.name))
            for i, unknown in enumerate(self.unknowns)
            if unknown.record in (None, record)
        ]

    def lanes(self, record: int, values: Floats) -> Lanes:
        lanes = self._own_lanes[record].repeated(len(values))
        for i, kind, column in self._by_kind(record):
            (lanes.initial if kind == "initial" else lanes.parameters)[:, column] = values[:, i]
        return lanes

    def run(self, record: int, values: Floats) -> Outcomes:
        return self.simulator.run(self.lanes(record, values), self.engine, threads=self.threads)

    def runs_at(self, point: Floats) -> list[Outcomes]:
        """One for each record."""
        values = self.values_of(point)[None]
        return [self.run(record, values) for record in range(len(self.records))]

    def steps(self, point: Floats) -> int:
        """The most that a record takes, beyond one for each of its rows."""
        pairs = zip(self.runs_at(point), self.observed, strict=True)
        return max(int(run.steps[0]) - observed.times.size for run, observed in pairs)

    def residuals(self, points: Floats) -> Floats:
        """[point, residual]: the model less the data. NaN from where a run fails."""
        values, simulated = self.values_of(points), np.empty((len(points), len(self.measured)))
        for record in range(len(self.records)):
            own = [unknown.record in (None, record) for unknown in self.unknowns]
            _, first, same = np.unique(values * own, axis=0, return_index=True, return_inverse=True)
            observations = self.run(record, values[first]).observations
            for place, found in self._measured_among(record, observations):
                simulated[:, place] = found[same.ravel()]
        simulated -= self.measured
        return simulated.clip(-1e100, 1e100, out=simulated)

    def _measured_among(self, record: int, observations: Floats) -> Iterator[tuple[slice, Floats]]:
        """For each channel of a record: its place among the residuals, and [lane, row]."""
        for channel in (channel for channel in self.channels if channel.record == record):
            column = observations[:, :, self.observed[record].names.index(channel.name)]
            is_full = len(channel.rows) == column.shape[1]
            yield channel.place, column if is_full else column[:, channel.rows]

    def linearized(self, point: Floats, steps: Floats) -> tuple[Floats, Floats]:
        """The residuals, and their slopes by [residual, unknown], from steps by [side, unknown]."""
        (low, high), values = self.limits, self.values_of(point)
        moves = self.values_of(point + steps) - values
        moves *= (low <= point + steps) & (point + steps <= high)
        simulated, slopes = np.empty(len(self.measured)), np.zeros((len(self.measured), len(point)))
        for record in range(len(self.records)):
            lanes, own = self.lanes(record, values[None]), self._by_kind(record)
            nudges = {
                "initial": np.zeros((len(steps), *lanes.initial.shape)),
                "parameter": np.zeros((len(steps), *lanes.parameters.shape)),
            }
            for i, kind, column in own:
                nudges[kind][:, 0, column] = moves[:, i]
            asked = Nudges(start=nudges["initial"], parameters=nudges["parameter"])
            found = linearize(self.simulator, lanes, self.engine, asked, threads=self.threads)
            for place, (row,) in self._measured_among(record, found.outcomes.observations):
                simulated[place] = row
            for i, kind, column in own:
                by = found.by_start if kind == "initial" else found.by_parameters
                for place, (row,) in self._measured_among(record, by.observations[..., column]):
                    slopes[place, i] = np.where(np.isnan(row), 0, row)
        slopes *= np.where(self.scale.is_logarithmic, values, 1)
        return (simulated - self.measured).clip(-1e100, 1e100), slopes

    @cached_property
    def _floors(self) -> Floats:
        sizes = [np.abs(self.measured[self.column == i]).max() for i in range(len(self.names))]
        return _EXACT * np.where(sizes, sizes, 1)

    @cached_property
    def _counts(self) -> NDArray[np.intp]:
        return np.bincount(self.column)

    def rms(self, residuals: Floats) -> Floats:
        """By column, of one point's residuals."""
        return np.sqrt(np.bincount(self.column, residuals**2) / self._counts)

    def weights(self, residuals: Floats) -> Floats:
        """By residual. Each column counts in units of its own misfit, and so needs no weight."""
        return 1 / np.maximum(self.rms(residuals), self._floors)[self.column]

    def cost(self, residuals: Floats) -> float:
        """The mean logarithm of the columns' misfits, whose minimum is the likeliest fit."""
        logarithms = np.log(np.maximum(self.rms(residuals), self._floors))
        return float(np.nan_to_num(logarithms @ self._counts / len(residuals), nan=np.inf))

    @cached_property
    def cost_of_constants(self) -> float:
        means = np.bincount(self.column, self.measured) / self._counts
        return self.cost(self.measured - means[self.column])

    def first(self, share: float) -> "Mismatch":
        return replace(self, share=share)

    def check(self) -> None:
        for record in self.records:
            record.require(list(self.statement.bounds))
            if not record.columns.keys() - self.statement.bounds.keys():
                raise FourierControlError(
                    f"{record.source} has no measurements: no column with values is named as a "
                    f"state or an output ({', '.join(self.simulator.info.quantities)})"
                )
        if len(self.measured) <= len(self.unknowns):
            raise FourierControlError(
                f"{len(self.measured)} measurements cannot give {len(self.unknowns)} free values "
                "and their intervals; give a longer record, or fix some values"
            )


def _at_jumps(times: Floats) -> NDArray[np.bool_]:
    """Rows on either side of a jump, as a trajectory has them. No other model jumps just then.

    If most times repeat, the clock is only coarse.
    """
    repeats = np.diff(times, prepend=np.nan) == 0
    repeats |= np.roll(repeats, -1)
    return repeats & bool(repeats.mean() < 0.5)
