"""Which measurements count, and for how much: dead sensors, wrapped angles, outliers, few values."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..control.files.flaws import strays_in, wraps_in
from ..support.numbers import Floats
from .mismatch import Channel, Mismatch, Place

_FEWEST = 20  # values, to tell an outlier from the rest
_OUTLIER = 6  # standard deviations
_STRAY = 10  # times the range of the other values
NEGLIGIBLE = 1e-3  # a misfit, as a share of a column's own spread
SPARE_VALUES = 8  # beyond the unknowns, to estimate a column's noise
_ASSUMED_NOISE = 0.05  # the least, for a column with fewer, as a share of how far it moves


@dataclass(frozen=True)
class Mended:
    mismatch: Mismatch
    notes: Mapping[Place, str]
    doubts: list[str]


def _dead(mismatch: Mismatch) -> list[Channel]:
    """A column that never changes, though another does. A whole record may be one of rest."""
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
    values = np.unwrap(channel.values, period=turn)
    ranges = [(u.free.low, u.free.high) for u in mismatch.unknowns if u.free.name == channel.name]
    start = np.clip(values[0], *ranges[0]) if ranges else mismatch.statement.initial[channel.name]
    column = mismatch.records[channel.record].columns[channel.name].copy()
    column[channel.rows] = values + turn * np.round((start - values[0]) / turn)
    return column


def mended(mismatch: Mismatch, continuous: Collection[str]) -> Mended:
    """Without its dead columns, and with those of the `continuous` states unwrapped."""
    columns = [dict(record.columns) for record in mismatch.records]
    notes, doubts, dead = {}, dict[tuple[str, str], str](), _dead(mismatch)
    for channel in mismatch.channels:
        record, name = mismatch.records[channel.record], channel.name
        if channel in dead:
            del columns[channel.record][name]
            notes[channel.record, name] = "left out, as it never changes"
            doubts.setdefault(
                ("dead", name),
                f"{record.source}: {name} is {channel.values[0]:g} in every row, as from a dead "
                f"sensor, and is left out; columns={{{name!r}: None}} does so without this warning",
            )
        elif name in continuous and (wraps := wraps_in(channel.values))[0]:
            columns[channel.record][name] = _unwrapped(mismatch, channel, wraps[0])
            notes[channel.record, name] = "unwrapped"
            doubts.setdefault(
                ("wraps", name),
                f"{record.source}, {record.where(channel.rows[wraps[1]])}: {name} jumps by "
                f"{wraps[0]:.4g}, so it is taken for an angle that wraps, and is unwrapped",
            )
    records = [replace(r, columns=own) for r, own in zip(mismatch.records, columns, strict=True)]
    return Mended(replace(mismatch, records=records), notes, list(doubts.values()))


def _sparse(mismatch: Mismatch) -> list[str]:
    """The unknowns could match these columns so well that they would seem to have no noise."""
    spare = {}
    for name, count in zip(mismatch.names, np.bincount(mismatch.column), strict=True):
        records = {None, *(one.record for one in mismatch.channels if one.name == name)}
        spare[name] = count - sum(unknown.record in records for unknown in mismatch.unknowns)
    return [name for name in spare if spare[name] < np.clip(max(spare.values()), 1, SPARE_VALUES)]


def _spread(values: Floats) -> float:
    return float(np.ptp(np.quantile(values, [0.05, 0.95])))


def _spikes(values: Floats) -> NDArray[np.bool_]:
    apart = np.abs(values - ndimage.median_filter(values, 5, mode="mirror"))
    return np.asarray(apart > max(_spread(values) or np.inf, _OUTLIER * np.quantile(apart, 0.9)))


def _outliers(channel: Channel, residuals: Floats) -> NDArray[np.bool_]:
    """A model that is wrong misses whole stretches, and those stay."""
    sizes, strays = np.abs(residuals), strays_in(channel.values, _STRAY)
    noise = max(
        np.quantile(sizes[~strays], 0.9) / 1.645, NEGLIGIBLE * channel.values[~strays].std()
    )
    nearby = ndimage.median_filter(sizes, 11, mode="mirror") / 0.6745
    return np.asarray(sizes > _OUTLIER * np.maximum(noise, nearby * ~strays)) & bool(noise)


def _leaving_out(
    channels: list[Channel], masks: list[NDArray[np.bool_]]
) -> dict[Place, NDArray[np.intp]]:
    pairs = zip(channels, masks, strict=True)
    return {(one.record, one.name): one.rows[mask] for one, mask in pairs if mask.any()}


def before_a_fit(mismatch: Mismatch) -> Mismatch:
    """Without what could lead the search astray. What the model then explains comes back."""
    long = [channel for channel in mismatch.channels if len(channel.rows) >= _FEWEST]
    suspects = [strays_in(one.values, _STRAY) | _spikes(one.values) for one in long]
    sizes = dict(zip(mismatch.names, mismatch.magnitudes.tolist(), strict=True))
    assumed = {name: sizes[name] for name in _sparse(mismatch)}
    return replace(mismatch, outliers=_leaving_out(long, suspects), assumed_noise=assumed)


def after_a_fit(mismatch: Mismatch, point: Floats) -> Mismatch:
    """A sparse column is taken to be no better, for how far it moves, than the worst other one."""
    motions = mismatch.motions_at(point)
    long = [channel for channel in mismatch.channels if len(channel.rows) >= _FEWEST]
    masks = [
        _outliers(one, motions[one.record][one.rows, mismatch.names.index(one.name)] - one.values)
        for one in long
    ]
    screened = replace(mismatch, outliers=_leaving_out(long, masks))
    if not (sparse := mismatch.assumed_noise):
        return screened
    spreads = np.concatenate(motions).std(axis=0)
    spreads = np.where(spreads > 1e-6 * mismatch.magnitudes, spreads, mismatch.magnitudes)
    shares = screened.rms(screened.residuals(point[None])[0]) / spreads
    share = max([_ASSUMED_NOISE, *shares[[name not in sparse for name in mismatch.names]]])
    assumed = {name: float(share * spreads[mismatch.names.index(name)]) for name in sparse}
    return replace(screened, assumed_noise=assumed)


def counts_alike(one: Mismatch, other: Mismatch) -> bool:
    ratios = [noise / other.assumed_noise[name] for name, noise in one.assumed_noise.items()]
    return np.array_equal(one.counted, other.counted) and np.allclose(ratios, 1, atol=0.1)
