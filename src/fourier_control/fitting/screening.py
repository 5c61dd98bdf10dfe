"""Which measurements count, and for how much: outliers, and columns with few values."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..control.files.flaws import strays_in
from ..support.numbers import Floats
from .mismatch import Channel, Mismatch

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


def _outliers(values: Floats, residuals: Floats) -> NDArray[np.bool_]:
    """A model that is wrong misses whole stretches, and those stay."""
    sizes, strays = np.abs(residuals), strays_in(values)
    noise = max(np.quantile(sizes[~strays], 0.9) / 1.645, NEGLIGIBLE * values[~strays].std())
    nearby = ndimage.median_filter(sizes, 11, mode="mirror") / 0.6745
    return np.asarray(sizes > _OUTLIER * np.maximum(noise, nearby * ~strays)) & bool(noise)


def _judged_together(mismatch: Mismatch) -> list[NDArray[np.intp]]:
    """Residuals: those of one channel, or of all the short ones of a column."""
    groups: dict[Channel | str, list[int]] = {}
    for one in mismatch.channels:
        own = groups.setdefault(one if len(one.rows) >= _FEWEST else one.name, [])
        own += range(one.place.start, one.place.stop)
    return [np.array(group) for group in groups.values() if len(group) >= _FEWEST]


def _leaving_out(mismatch: Mismatch, marked: NDArray[np.bool_]) -> Mismatch:
    rows = {(one.record, one.name): one.rows[marked[one.place]] for one in mismatch.channels}
    return replace(mismatch, outliers={place: own for place, own in rows.items() if len(own)})


def before_a_fit(mismatch: Mismatch) -> Mismatch:
    """Without what could lead the search astray. What the model then explains comes back."""
    values, marked = mismatch.measured, np.zeros(len(mismatch.measured), bool)
    for group in _judged_together(mismatch):
        marked[group] = strays_in(values[group]) | _spikes(values[group])
    screened = _leaving_out(mismatch, marked)
    sizes = dict(zip(mismatch.names, screened.magnitudes.tolist(), strict=True))
    return replace(screened, assumed_noise={name: sizes[name] for name in _sparse(mismatch)})


def after_a_fit(mismatch: Mismatch, point: Floats) -> Mismatch:
    """A sparse column is taken to be no better, for how far it moves, than the worst other one."""
    motions, marked = mismatch.motions_at(point), np.zeros(len(mismatch.measured), bool)
    residuals = np.concatenate(
        [
            motions[c.record][c.rows, mismatch.names.index(c.name)] - c.values
            for c in mismatch.channels
        ]
    )
    for group in _judged_together(mismatch):
        marked[group] = _outliers(mismatch.measured[group], residuals[group])
    screened = _leaving_out(mismatch, marked)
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
