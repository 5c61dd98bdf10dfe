"""Which measurements count, and for how much: outliers, and columns with few values."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..control.files.flaws import strays_in
from ..support.numbers import Floats
from .mismatch import Channel, Mismatch, Place

_FEWEST = 20  # values, to tell an outlier from the rest
_OUTLIER = 6  # standard deviations
NEGLIGIBLE = 1e-3  # a misfit, as a share of a column's own spread
SPARE_VALUES = 8  # beyond the unknowns, to estimate a column's noise
_ASSUMED_NOISE = 0.05  # the least, for a column with fewer, as a share of how far it moves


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
    sizes, strays = np.abs(residuals), strays_in(channel.values)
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
    suspects = [strays_in(one.values) | _spikes(one.values) for one in long]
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
