"""Records cut into windows, in each of which the model starts from a state of its own.

No run can follow a long record of an unstable machine: the noise of its input alone leads it away.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..control.files.record import Record
from ..problem.free import Free
from ..simulation.outcomes import Outcomes
from ..support.numbers import Floats
from .mismatch import Mismatch, Place, Unknown

Window = tuple[int, slice]  # a record, and some of its rows
_ROWS_PER_STATE = 6  # the fewest in a window
_SLOPE_ROWS = 6


def windows_of(whole: Mismatch, duration: float) -> list[Window]:
    """All rows, in equal parts of about that duration."""
    found: list[Window] = []
    fewest_rows = _ROWS_PER_STATE * len(whole.statement.initial)
    for i, record in enumerate(whole.records):
        times = record.times
        count = max(1, min(round(np.ptp(times) / duration), len(times) // fewest_rows))
        # Not between the two rows of a jump.
        firsts = np.searchsorted(times, times[np.arange(count) * len(times) // count])
        edges = [*np.unique(firsts[times[firsts] < times[-1]]).tolist(), len(times)]
        found += [(i, slice(*ends)) for ends in itertools.pairwise(edges)]
    return found


def shows_every_state(whole: Mismatch) -> bool:
    speeds = map(whole.simulator.info.velocities.get, whole.names)
    return whole.statement.initial.keys() <= {
        *whole.names,
        *speeds,
        *whole.simulator.legend.algebraic,
    }


def _first_state(whole: Mismatch, record: Record, rows: slice) -> dict[str, float]:
    """As far as the measurements from these rows on show it."""
    state, velocities = dict(whole.statement.initial), whole.simulator.info.velocities
    for name in state.keys() & record.columns.keys():
        values, times = record.columns[name][rows], record.times[rows]
        filled = np.flatnonzero(~np.isnan(values))[:_SLOPE_ROWS]
        if len(filled):
            state[name] = float(np.median(values[filled[:3]]))
        speed = velocities.get(name)
        if speed in state and speed not in record.columns and len(set(times[filled])) > 1:
            state[speed] = float(np.polyfit(times[filled] - times[0], values[filled], 1)[0])
    return state


def cut(whole: Mismatch, windows: list[Window]) -> tuple[Mismatch, Floats]:
    """With each window as a record whose start is free; and a first guess of all those starts."""
    inputs, records = list(whole.statement.bounds), []
    filled = [dict(zip(inputs, one.filled(inputs).T, strict=True)) for one in whole.records]
    for i, rows in windows:
        record = whole.records[i]
        columns = {name: own[rows] for name, own in (record.columns | filled[i]).items()}
        records.append(
            replace(record, times=record.times[rows], columns=columns, places=record.places[rows])
        )
    names = [
        name for name in whole.statement.initial if name not in whole.simulator.legend.algebraic
    ]
    states = [_first_state(whole, whole.records[i], rows) for i, rows in windows]
    starts = np.array([[state[name] for name in names] for state in states])
    sizes = np.abs(starts).max(axis=0)
    reach = 10 * np.where(sizes > 0, sizes, max(sizes.max(), 1) * 10)
    free = [one for one in whole.statement.free if one.kind == "parameter"]
    free += [Free("initial", name, -size, size) for name, size in zip(names, reach, strict=True)]
    statement = replace(whole.statement, free=free)
    unknowns = Unknown.all_of(statement, len(records))
    found = Mismatch(whole.simulator, statement, unknowns, records, whole.engine, whole.threads)
    return found, starts.ravel()


@dataclass(frozen=True, eq=False, kw_only=True)
class Restarted(Mismatch):
    """The user's records and unknowns, with the motions of the fitted windows joined."""

    windows: list[Window]
    pieces: Mismatch  # of the windows
    starts: Floats  # the unknowns of `pieces` that follow the parameters

    @classmethod
    def of(
        cls, whole: Mismatch, windows: list[Window], pieces: Mismatch, point: Floats
    ) -> "Restarted":
        outliers: dict[Place, list[int]] = {}
        for (window, name), rows in pieces.outliers.items():
            record, own = windows[window]
            outliers.setdefault((record, name), []).extend(rows + own.start)
        return cls(
            *(whole.simulator, whole.statement, whole.unknowns, whole.records),
            engine=whole.engine,
            threads=whole.threads,
            outliers={place: np.array(rows) for place, rows in outliers.items()},
            assumed_noise=pieces.assumed_noise,
            windows=windows,
            pieces=pieces,
            starts=point[pieces.blocks.shared :],
        )

    @cached_property
    def sources(self) -> list[int]:
        """By unknown: its place among those of `pieces`."""
        firsts = {record: i for i, (record, rows) in enumerate(self.windows) if not rows.start}
        places = {
            (one.free.kind, one.free.name, one.record): i
            for i, one in enumerate(self.pieces.unknowns)
        }
        return [
            places[one.free.kind, one.free.name, None if one.record is None else firsts[one.record]]
            for one in self.unknowns
        ]

    @cached_property
    def _on_its_engine(self) -> Mismatch:
        return replace(self.pieces, engine=self.engine)

    def _of_the_pieces(self, point: Floats) -> Floats:
        return np.append(point[: self.pieces.blocks.shared], self.starts)

    def runs_at(self, point: Floats) -> list[Outcomes]:
        """One for each window."""
        return self._on_its_engine.runs_at(self._of_the_pieces(point))

    def motions_at(self, point: Floats) -> list[Floats]:
        found = [np.empty((len(record.times), len(self.names))) for record in self.records]
        columns = [self.pieces.names.index(name) for name in self.names]
        motions = self._on_its_engine.motions_at(self._of_the_pieces(point))
        for (record, rows), motion in zip(self.windows, motions, strict=True):
            found[record][rows] = motion[:, columns]
        return found

    def residuals(self, points: Floats) -> Floats:
        simulated = [
            np.concatenate([own[c.record][c.rows, self.names.index(c.name)] for c in self.channels])
            for own in map(self.motions_at, points)
        ]
        return self._less_the_data(np.array(simulated))
