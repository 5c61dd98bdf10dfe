"""95% intervals of fitted values, which allow for residuals that are correlated in time."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, stats
from scipy.sparse.csgraph import connected_components

from ..simulation.linearize import both_ways
from ..support.numbers import Floats
from .blocks import NO_EFFECT, Blocks, Factors
from .mismatch import Channel, Mismatch
from .noise import Spectrum, band_edges, coefficients_of

_LEVEL = 0.95
# The doubt in a spectrum includes a drift that the record is too short to show. Taken in full, that
# would make the intervals hold the truth 99 times in 100.
_LEAST_FREEDOM = 8
_DIFFERENCE = 1e-5
_SHORT = 16  # values in a channel; fewer show no spectrum
_WIDE = 0.25  # of a range, to either side: a value with such an interval is undetermined


@dataclass(frozen=True)
class Intervals:
    reach: Floats  # to either side of the point; infinite if the data do not bound it
    confounded: list[list[int]]  # groups of unknowns, each well determined if the others were known
    undetermined: list[int]  # others whose intervals are wide
    on_limit: NDArray[np.intp]  # -1, 0 or 1
    leverage: Floats  # by column: how many of the unknowns it alone settles, in effect


@dataclass(frozen=True)
class _Part:
    """What the bands of one channel add to the covariance of a fit, along its block's basis."""

    block: int
    covariances: Floats  # [band, direction, direction]
    doubt: Floats  # the covariance of the logarithms of their sizes


def _slopes(mismatch: Mismatch, point: Floats) -> tuple[Floats, Floats]:
    """The residuals, and their slopes. A side on which a residual jumps is left out."""
    exact = replace(mismatch, engine=replace(mismatch.engine, abs_tol=1e-13))
    return exact.linearized(point, both_ways(_DIFFERENCE * mismatch.sizes(point)))


def _independent_series(channels: list[Channel], both: Floats) -> list[tuple[int, Floats, Floats]]:
    """For each channel: its block, its rows of `both`, and how they enter the normal equations.

    Channels that were logged together may share noise, so they are mixed to share none.
    """
    together: dict[tuple[int, bytes], list[Floats]] = {}
    for channel in channels:
        together.setdefault((channel.record, channel.rows.tobytes()), []).append(
            both[channel.place]
        )
    series: list[tuple[int, Floats, Floats]] = []
    for (block, _), group in zip(together, map(np.array, together.values()), strict=True):
        residuals = group[..., -1]
        moments = residuals @ residuals.T / residuals.shape[1]
        sizes, axes = np.linalg.eigh(moments + 1e-3 * np.eye(len(group)))
        mixed, entering = (
            np.einsum("ab,bri->ari", axes * sizes**power @ axes.T, group) for power in (-0.5, 0.5)
        )
        series += zip([block] * len(group), mixed, entering[..., :-1], strict=True)
    return series


def _by_band(rows: Floats, edges: NDArray[np.intp]) -> Floats:
    """[band, column, column]: sums of products of the cosine coefficients."""
    return np.array([band.T @ band for band in np.split(coefficients_of(rows), edges[1:-1])])


def _spectra(
    blocks: Blocks, series: list[tuple[int, Floats, NDArray[np.intp]]], known: Floats
) -> list[Spectrum]:
    """By restricted maximum likelihood, which allows for the noise that the fit has taken up.

    Of each series: its block, its products by band, and their edges. `known` are the products of
    all other residuals, by block.
    """
    spectra = [Spectrum(np.ones(len(products)), np.empty(0)) for _, products, _ in series]
    for _ in range(4):
        weighted = [
            own / s.variances[:, None, None] for (_, own, _), s in zip(series, spectra, strict=True)
        ]
        normal = known.copy()
        for (block, _, _), own in zip(series, weighted, strict=True):
            normal[block] += own.sum(axis=0)
        inverse = blocks.inverse(normal[:, :-1, :-1])
        step = blocks.solve(normal[:, :-1, :-1], -blocks.total(normal[:, :-1, -1]))
        left = np.column_stack([step[blocks.unknowns], np.ones(len(normal))])
        spectra = [
            Spectrum.smoothed(
                edges,
                (np.diff(edges) - np.einsum("ij,bij", inverse[at], scaled[:, :-1, :-1])).clip(1e-3),
                np.einsum("i,bij,j", left[at], own, left[at]),
            )
            for (at, own, edges), scaled in zip(series, weighted, strict=True)
        ]
    return spectra


def _parts(mismatch: Mismatch, basis: Floats, residuals: Floats, leverage: Floats) -> list[_Part]:
    """A channel that is short has white noise, as large as in all of its column."""
    both, blocks = np.column_stack([basis, residuals]), mismatch.blocks
    freedom = (np.bincount(mismatch.column, mismatch.counted) - leverage).clip(1e-3)
    variances = np.bincount(mismatch.column, residuals**2) / freedom
    known = np.zeros((len(blocks.rows), both.shape[1], both.shape[1]))
    records = Counter(channel.name for channel in mismatch.channels)
    parts, long = [], []
    for channel in mismatch.channels:
        own, i = both[channel.place], mismatch.names.index(channel.name)
        is_assumed = channel.name in mismatch.assumed_noise
        if len(own) >= _SHORT and not is_assumed:
            own[:, -1] /= np.sqrt(mismatch.counted[channel.place].mean() or 1)
            long.append(channel)
            continue
        variance = 1.0 if is_assumed else max(variances[i], 1e-12)
        doubt = 0 if is_assumed else 2 / freedom[i] * records[channel.name]
        known[channel.record] += (products := own.T @ own) / variance
        parts.append(
            _Part(channel.record, variance * products[None, :-1, :-1], np.array([[doubt]]))
        )
    series = _independent_series(long, both)
    edges = [band_edges(len(mixed)) for _, mixed, _ in series]
    bands = [(at, _by_band(mixed, e), e) for (at, mixed, _), e in zip(series, edges, strict=True)]
    return parts + [
        _Part(at, _by_band(entering, own) * spectrum.variances[:, None, None], spectrum.doubt)
        for (at, _, entering), own, spectrum in zip(
            series, edges, _spectra(blocks, bands, known), strict=True
        )
    ]


def _reach(parts: list[_Part], blocks: Blocks, combinations: Floats, spare: int) -> Floats:
    """By unknown, from how it combines the directions, as [block, column, direction].

    It is Student's, with Satterthwaite's degrees of freedom, from the doubt in the spectra.
    """
    n = blocks.shared
    variance, doubt = np.zeros((2, *combinations.shape[:2]))
    shared = np.zeros((len(combinations), n, n))
    for part in parts:
        own = combinations[part.block]
        shares = ((own @ part.covariances) * own).sum(axis=2).T
        variance[part.block] += shares.sum(axis=1)
        doubt[part.block] += ((shares @ part.doubt) * shares).sum(axis=1)
        shared[part.block] += part.covariances[:, :n, :n].sum(axis=0)
    # A block's own unknowns follow the shared ones, which the other blocks' noise moves too.
    following = combinations[:, n:, :n]
    variance[:, n:] += ((following @ (shared.sum(axis=0) - shared)) * following).sum(axis=2)
    variance, doubt = blocks.total(variance).clip(1e-150), blocks.total(doubt).clip(1e-300)
    freedom = (2 * variance**2 / np.maximum(doubt, 2e-6 * variance**2)).clip(
        min(_LEAST_FREEDOM, spare)
    )
    return np.asarray(stats.t.ppf((1 + _LEVEL) / 2, freedom) * np.sqrt(variance))


def _groups(blocks: Blocks, linked: NDArray[np.bool_]) -> list[list[int]]:
    """Of unknowns, from links by [block, column, column]."""
    block, one, other = np.nonzero(linked)
    ends, size = (
        (blocks.unknowns[block, one], blocks.unknowns[block, other]),
        blocks.unknowns.max() + 1,
    )
    count, labels = connected_components(sparse.coo_array((block >= 0, ends), (size, size)))
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


def intervals_of(mismatch: Mismatch, point: Floats) -> Intervals:
    residuals, slopes = _slopes(mismatch, point)
    weights, (low, high), blocks = mismatch.weights(residuals), mismatch.limits, mismatch.blocks
    slopes = slopes * weights[:, None]
    lengths = np.sqrt(blocks.total(np.einsum("bii->bi", blocks.products(slopes))))
    # Slopes that are only rounding are none.
    data = blocks.products((weights * mismatch.measured * mismatch.counted)[:, None])[:, 0]
    sizes = np.sqrt(blocks.total(np.repeat(data, slopes.shape[1], axis=1)))
    acts = lengths * mismatch.sizes(point) > 1e-7 * sizes
    lengths = np.where(acts, lengths, np.inf)
    scaled = blocks.scaled(slopes, 1 / lengths)
    factors = Factors.of(scaled, blocks)
    seen, directions = factors.seen[:, None], factors.directions
    leverage = np.bincount(mismatch.column, (factors.basis**2).sum(axis=1)).astype(float)
    parts = _parts(mismatch, factors.basis, weights * residuals, leverage)
    assumed = sum(len(c.rows) for c in mismatch.channels if c.name in mismatch.assumed_noise)
    spare, nulls = max(1, len(residuals) - assumed - len(point)), directions * ~seen
    spread = directions / factors.sizes[:, None].clip(1e-3 * NO_EFFECT)
    bounded = acts & (blocks.by_unknown(np.linalg.norm(nulls, axis=2)) < 1e-2)
    reach = np.where(bounded, _reach(parts, blocks, spread * seen, spare) / lengths, np.inf)
    # If all other values were known.
    effects = np.array([scaled[rows].T @ factors.basis[rows] for rows in blocks.rows])
    effects[:, :, : blocks.shared] *= (np.arange(slopes.shape[1]) < blocks.shared)[:, None]
    effects[:, : blocks.shared, : blocks.shared] = effects[:, : blocks.shared, : blocks.shared].sum(
        0
    )
    alone = np.where(acts, _reach(parts, blocks, effects, spare) / lengths, np.inf)

    def both(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return flags[blocks.unknowns][:, None] & flags[blocks.unknowns][..., None]

    wide = reach > _WIDE * (high - low)
    spread /= np.linalg.norm(spread, axis=2, keepdims=True)
    tied = (np.abs(spread @ spread.mT) > 0.9) & both(reach > 10 * alone) & ~both(~wide)
    groups = _groups(blocks, (tied | (np.abs(nulls @ nulls.mT) > 1e-3)) & both(acts))
    near = np.clip(0.01 * reach, 1e-8 * (high - low), 1e-3 * (high - low))
    return Intervals(
        reach,
        [group for group in groups if len(group) > 1],
        [group[0] for group in groups if len(group) == 1 and wide[group[0]]],
        acts * ((high - point < near).astype(np.intp) - (point - low < near)),
        leverage,
    )
