"""Columns that are not what they seem: of a dead sensor, of an angle that wraps, or a copy."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..control.files.flaws import strays_in, wraps_in
from ..support.numbers import Floats
from .mismatch import Channel, Mismatch, Place
from .noise import is_white
from .screening import SPARE_VALUES

_RELIEF = 2  # by which the other columns must fit better without one, for it to be left out


@dataclass(frozen=True)
class Mended:
    mismatch: Mismatch
    notes: Mapping[Place, str] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()

    def changed(self, columns: Mapping[Channel, Floats | None], note: str, doubt: str) -> "Mended":
        """None leaves a column out. The doubt is said once of each name."""
        records, notes, doubts = list(self.mismatch.records), dict(self.notes), dict[str, str]()
        for channel, column in columns.items():
            record, name = records[channel.record], channel.name
            both = {**record.columns, name: column}
            kept = {key: values for key, values in both.items() if values is not None}
            records[channel.record], notes[channel.record, name] = (
                replace(record, columns=kept),
                note,
            )
            doubts.setdefault(name, f"{record.source}: {name} {doubt}")
        mismatch = replace(self.mismatch, records=records)
        return Mended(mismatch, notes, (*self.doubts, *doubts.values()))

    def without(self, channels: list[Channel], sign: str) -> "Mended":
        doubt = f"{sign}, as from a dead sensor, and is left out; None in `columns` does so too"
        return self.changed(dict.fromkeys(channels), f"left out, as it {sign}", doubt)


def _constant(mismatch: Mismatch) -> list[Channel]:
    """Though another column changes. A whole record may be one of rest."""
    moving = [channel for channel in mismatch.channels if np.ptp(channel.values)]
    records, names = {one.record for one in moving}, {one.name for one in moving}
    return [
        channel
        for channel in mismatch.channels
        if moving and len(channel.rows) >= SPARE_VALUES and not np.ptp(channel.values)
        if channel.record in records or channel.name not in names
    ]


def _unwrapped(mismatch: Mismatch, channel: Channel, turn: float) -> Floats:
    """On the turn in which the model starts."""
    sound = ~strays_in(channel.values)
    values = np.unwrap(channel.values[sound], period=turn)
    ranges = [(u.free.low, u.free.high) for u in mismatch.unknowns if u.free.name == channel.name]
    start = np.clip(values[0], *ranges[0]) if ranges else mismatch.statement.initial[channel.name]
    column = mismatch.records[channel.record].columns[channel.name].copy()
    column[channel.rows[sound]] = values + turn * np.round((start - values[0]) / turn)
    return column


def _copies(mismatch: Mismatch) -> tuple[str, ...]:
    seen: dict[tuple[str, bytes], int] = {}
    for one in mismatch.channels:
        first = seen.setdefault((one.name, one.values.tobytes()), one.record)
        if first != one.record and len(one.rows) >= SPARE_VALUES and np.ptp(one.values):
            return (
                f"{mismatch.records[first].source} and {mismatch.records[one.record].source} have "
                f"the same values of {one.name}; a record that counts twice narrows the intervals",
            )
    return ()


def mended(mismatch: Mismatch, continuous: Collection[str]) -> Mended:
    """Without its constant columns, and with those of the `continuous` states unwrapped."""
    angles: dict[Channel, Floats | None] = {
        channel: _unwrapped(mismatch, channel, turn)
        for channel in mismatch.channels
        if channel.name in continuous and (turn := wraps_in(channel.values)[0])
    }
    doubt = "jumps by full turns, so it is taken for an angle that wraps, and is unwrapped"
    found = Mended(mismatch, doubts=_copies(mismatch)).changed(angles, "unwrapped", doubt)
    return found.without(_constant(mismatch), "never changes")


def silent_in(mismatch: Mismatch, point: Floats) -> list[Channel]:
    """Columns of mere noise, if the others fit badly. A model at rest matches such a one best."""
    residuals, silent, is_poor = mismatch.residuals(point[None])[0], [], False
    for one in mismatch.channels:
        values = one.values[mismatch.counted[one.place]]
        if len(values) >= 2 * SPARE_VALUES and (
            not np.ptp(values) or is_white(values - values.mean())
        ):
            silent.append(one)
        else:
            is_poor = is_poor or not is_white(residuals[one.place])
    return silent if is_poor else []


def is_relieved(after: Mismatch, old: Floats, new: Floats) -> bool:
    """Whether the columns that stay fit far better at the new point."""
    costs = [after.cost(residuals) for residuals in after.residuals(np.array([old, new]))]
    return bool(costs[0] - costs[1] > np.log(_RELIEF))
