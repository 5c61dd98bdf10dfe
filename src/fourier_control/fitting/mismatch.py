"""The residuals of a model against measured records, as a function of its unknown values."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..control.files.record import Record
from ..errors import FourierControlError
from ..problem.free import Free
from ..problem.statement import Statement
from ..simulation.engines import Engine
from ..simulation.lanes import Lanes
from ..simulation.linearize import Nudges, both_ways, linearize
from ..simulation.outcomes import Outcomes
from ..simulation.simulator import Simulator
from ..support.numbers import Floats, RatioScale
from .batches import Batch, batches_of
from .blocks import Blocks

Place = tuple[int, str]  # a record, and the name of a column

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
    outliers: Mapping[Place, NDArray[np.intp]] = field(default_factory=dict)  # their rows
    assumed_noise: Mapping[str, float] = field(default_factory=dict)  # of columns with few values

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
    def _lengths(self) -> list[int]:
        """By record: the rows that count."""
        fewest = (np.searchsorted(r.times, r.times[0], side="right") + 1 for r in self.records)
        pairs = zip(fewest, self.records, strict=True)
        return [max(int(least), round(self.share * len(r.times))) for least, r in pairs]

    @cached_property
    def batches(self) -> list[Batch]:
        return batches_of(self.records, self._lengths, self.statement, self.names)

    @cached_property
    def channels(self) -> list[Channel]:
        channels, end = [], 0
        for i, (record, length) in enumerate(zip(self.records, self._lengths, strict=True)):
            usable = ~_at_jumps(record.times)[:length]
            for name in (name for name in record.columns if name not in self.statement.bounds):
                values = record.columns[name][:length]
                rows = np.flatnonzero(~np.isnan(values) & usable)
                place = slice(end, end := end + len(rows))
                channels += [Channel(i, name, rows, values[rows], place)] if len(rows) else []
        return channels

    @cached_property
    def _channels_by_record(self) -> list[list[Channel]]:
        found: list[list[Channel]] = [[] for _ in self.records]
        for channel in self.channels:
            found[channel.record].append(channel)
        return found

    @cached_property
    def blocks(self) -> Blocks:
        """One for each record. The start of a lone record counts as shared."""
        own = sum(unknown.record == 1 for unknown in self.unknowns)
        counts = [sum(len(one.rows) for one in group) for group in self._channels_by_record]
        rows = itertools.starmap(slice, itertools.pairwise(np.cumsum([0, *counts]).tolist()))
        return Blocks(len(self.unknowns) - own * len(self.records), own, list(rows))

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

    @cached_property
    def counted(self) -> NDArray[np.bool_]:
        """By residual. That of an outlier is zero, so that the others keep their spacing."""
        found = np.ones(len(self.measured), bool)
        for channel in self.channels:
            if (rows := self.outliers.get((channel.record, channel.name))) is not None:
                found[channel.place] = ~np.isin(channel.rows, rows)
        return found

    @cached_property
    def _targets(self) -> list[tuple[str, int]]:
        """For each unknown of one record: its array of Lanes, and its column there."""
        given = {"parameter": self.statement.parameters, "initial": self.statement.initial}
        frees = [self.unknowns[i].free for i in self.blocks.unknowns[0]]
        return [(free.kind, list(given[free.kind]).index(free.name)) for free in frees]

    def _lanes(self, batch: Batch, values: Floats) -> Lanes:
        """For each record in turn, one at each of these [point, unknown]."""
        lanes = batch.lanes.repeated(len(values))
        own = values[:, self.blocks.unknowns[batch.records]].T
        for (kind, column), by_lane in zip(self._targets, own, strict=True):
            (lanes.initial if kind == "initial" else lanes.parameters)[:, column] = by_lane.ravel()
        return lanes

    def _run(self, batch: Batch, values: Floats) -> Outcomes:
        return self.simulator.run(self._lanes(batch, values), self.engine, threads=self.threads)

    def runs_at(self, point: Floats) -> list[Outcomes]:
        """One for each record."""
        found: dict[int, Outcomes] = {}
        for batch in self.batches:
            runs = self._run(batch, self.values_of(point)[None])
            found |= {record: runs.take(slice(i, i + 1)) for i, record in enumerate(batch.records)}
        return [found[record] for record in range(len(self.records))]

    def motions_at(self, point: Floats) -> list[Floats]:
        """For each record: the model's [row, measured column]."""
        pairs = zip(self.runs_at(point), self._lengths, strict=True)
        return [run.observations[0, :length] for run, length in pairs]

    def steps(self, point: Floats) -> int:
        """The most that a record takes, beyond one for each of its rows."""
        pairs = zip(self.runs_at(point), self._lengths, strict=True)
        return max(int(run.steps[0]) - length for run, length in pairs)

    def residuals(self, points: Floats) -> Floats:
        """[point, residual]: the model less the data. NaN from where a run fails."""
        values, simulated = self.values_of(points), np.empty((len(points), len(self.measured)))
        for batch in self.batches:
            observations = self._run(batch, values).observations
            self._gather(batch, observations, simulated)
        return self._less_the_data(simulated)

    def _gather(self, batch: Batch, observations: Floats, into: Floats) -> None:
        """From [record and point, row, column] into [point, residual]."""
        by_record = observations.reshape(len(batch.records), -1, *observations.shape[1:])
        for record, own in zip(batch.records, by_record, strict=True):
            for channel in self._channels_by_record[record]:
                column = own[:, :, self.names.index(channel.name)]
                is_full = len(channel.rows) == column.shape[1]
                into[:, channel.place] = column if is_full else column[:, channel.rows]

    def _less_the_data(self, simulated: Floats) -> Floats:
        simulated -= self.measured
        simulated.clip(-1e100, 1e100, out=simulated)
        return simulated * self.counted if self.outliers else simulated

    def linearized(self, point: Floats, steps: Floats) -> tuple[Floats, Floats]:
        """The residuals, and their slopes as `blocks` keeps them, from steps by [side, unknown]."""
        (low, high), values = self.limits, self.values_of(point)
        moves = self.values_of(point + steps) - values
        moves *= (low <= point + steps) & (point + steps <= high)
        factors = np.where(self.scale.is_logarithmic, values, 1)
        found = np.empty((1 + len(self._targets), len(self.measured)))
        for batch in self.batches:
            lanes, unknowns = self._lanes(batch, values[None]), self.blocks.unknowns[batch.records]
            nudges = {
                "initial": np.zeros((len(steps), *lanes.initial.shape)),
                "parameter": np.zeros((len(steps), *lanes.parameters.shape)),
            }
            for (kind, column), own in zip(self._targets, unknowns.T, strict=True):
                nudges[kind][:, :, column] = moves[:, own]
            asked = Nudges(start=nudges["initial"], parameters=nudges["parameter"])
            local = linearize(self.simulator, lanes, self.engine, asked, threads=self.threads)
            self._gather(batch, local.outcomes.observations, found[:1])
            for i, (kind, column) in enumerate(self._targets):
                by = local.by_start if kind == "initial" else local.by_parameters
                slopes = by.observations[..., column] * factors[unknowns[:, i], None, None]
                self._gather(batch, slopes, found[i + 1 : i + 2])
        found[1:][np.isnan(found[1:]) | ~self.counted] = 0
        return self._less_the_data(found[0]), found[1:].T

    def transitions(self, point: Floats) -> Floats:
        """[record, last state, first state]: the derivatives of each run."""
        size = len(self.statement.initial)
        found = np.empty((len(self.records), size, size))
        for batch in self.batches:
            lanes = replace(self._lanes(batch, self.values_of(point)[None]), observed=None)
            steps = 1e-6 * np.maximum(np.abs(lanes.initial), np.abs(lanes.initial).max() / 100 or 1)
            local = linearize(self.simulator, lanes, self.engine, Nudges(start=both_ways(steps)))
            found[batch.records] = np.nan_to_num(local.by_start.state[:, :size])
        return found

    @cached_property
    def magnitudes(self) -> Floats:
        """By column."""
        kept = np.abs(self.measured) * self.counted
        sizes = [kept[self.column == i].max() for i in range(len(self.names))]
        return np.where(sizes, sizes, 1.0)

    @cached_property
    def _floors(self) -> Floats:
        assumed = [self.assumed_noise.get(name, 0) for name in self.names]
        return np.maximum(_EXACT * self.magnitudes, assumed)

    @cached_property
    def _counts(self) -> Floats:
        return np.bincount(self.column, self.counted).clip(1)

    def rms(self, residuals: Floats) -> Floats:
        """By column, of one point's residuals."""
        return np.sqrt(np.bincount(self.column, residuals**2) / self._counts)

    def noise(self, residuals: Floats) -> Floats:
        """By column."""
        return np.hypot(self.rms(residuals), self._floors)

    def weights(self, residuals: Floats) -> Floats:
        """By residual. Each column counts in units of its own misfit, and so needs no weight."""
        return 1 / self.noise(residuals)[self.column]

    def cost(self, residuals: Floats) -> float:
        """The mean logarithm of the columns' misfits, whose minimum is the likeliest fit."""
        cost = float(np.log(self.noise(residuals)) @ self._counts / len(residuals))
        return np.inf if np.isnan(cost) else cost

    @cached_property
    def cost_of_constants(self) -> float:
        means = np.bincount(self.column, self.measured * self.counted) / self._counts
        return self.cost((self.measured - means[self.column]) * self.counted)

    @cached_property
    def _parts(self) -> dict[float, "Mismatch"]:
        return {}

    def first(self, share: float) -> "Mismatch":
        return self._parts.setdefault(share, replace(self, share=share))

    def alone(self, record: int, point: Floats) -> "Mismatch":
        """One record, whose start is all that is left to find."""
        values = zip(self.unknowns, self.values_of(point).tolist(), strict=True)
        found = {unknown.name: value for unknown, value in values if unknown.record is None}
        return replace(
            self,
            statement=replace(self.statement, parameters=self.statement.parameters | found),
            unknowns=[replace(one, record=0) for one in self.unknowns if one.record == record],
            records=[self.records[record]],
            outliers={(0, name): rows for (i, name), rows in self.outliers.items() if i == record},
        )

    def check(self) -> None:
        for record in self.records:
            record.require(list(self.statement.bounds))
            if not record.columns.keys() - self.statement.bounds.keys():
                raise FourierControlError(
                    f"{record.source} has no measurements: no column with values is named as a "
                    f"state or an output ({', '.join(self.simulator.info.quantities)})"
                    + record.advice_on(next(iter(self.statement.initial)))
                )

    def check_count(self) -> None:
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
