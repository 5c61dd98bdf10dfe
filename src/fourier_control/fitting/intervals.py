"""95% intervals of fitted values, which allow for residuals that are correlated in time."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.sparse.csgraph import connected_components

from ..simulation.linearize import both_ways
from ..support.numbers import Floats
from .mismatch import Mismatch
from .noise import Spectrum, band_edges, coefficients_of

_LEVEL = 0.95
# The doubt in a spectrum includes a drift that the record is too short to show. Taken in full, that
# would make the intervals hold the truth 99 times in 100.
_LEAST_FREEDOM = 8
_DIFFERENCE = 1e-5
_NO_EFFECT = 1e-5  # a singular value of the scaled slopes that their own errors could explain
_WIDE = 0.25  # of a range, to either side: a value with such an interval is undetermined


@dataclass(frozen=True)
class Intervals:
    reach: Floats  # to either side of the point; infinite if the data do not bound it
    confounded: list[list[int]]  # groups of unknowns, each well determined if the others were known
    undetermined: list[int]  # others whose intervals are wide
    on_limit: NDArray[np.intp]  # -1, 0 or 1


def _slopes(mismatch: Mismatch, point: Floats) -> tuple[Floats, Floats]:
    """The residuals, and [residual, unknown]. A side on which a residual jumps is left out."""
    exact = replace(mismatch, engine=replace(mismatch.engine, abs_tol=1e-13))
    return exact.linearized(point, both_ways(_DIFFERENCE * mismatch.sizes(point)))


def _independent_series(mismatch: Mismatch, both: Floats) -> list[tuple[Floats, Floats]]:
    """For each channel: its rows of `both`, and how they enter the normal equations.

    Channels that were logged together may share noise, so they are mixed to share none.
    """
    together: dict[tuple[int, bytes], list[Floats]] = {}
    for channel in mismatch.channels:
        together.setdefault((channel.record, channel.rows.tobytes()), []).append(
            both[channel.place]
        )
    series: list[tuple[Floats, Floats]] = []
    for group in map(np.array, together.values()):
        residuals = group[..., -1]
        moments = residuals @ residuals.T / residuals.shape[1]
        sizes, axes = np.linalg.eigh(moments + 1e-3 * np.eye(len(group)))
        mixed, entering = (
            np.einsum("ab,bri->ari", axes * sizes**power @ axes.T, group) for power in (-0.5, 0.5)
        )
        series += zip(mixed, entering[..., :-1], strict=True)
    return series


def _by_band(rows: Floats, edges: NDArray[np.intp]) -> Floats:
    """[band, column, column]: sums of products of the cosine coefficients."""
    return np.array([band.T @ band for band in np.split(coefficients_of(rows), edges[1:-1])])


def _spectra(products: list[Floats], edges: list[NDArray[np.intp]]) -> list[Spectrum]:
    """By restricted maximum likelihood, which allows for the noise that the fit has taken up."""
    spectra = [Spectrum(np.ones(len(own)), np.empty(0)) for own in products]
    for _ in range(4):
        weighted = [
            own / s.variances[:, None, None] for own, s in zip(products, spectra, strict=True)
        ]
        normal = np.concatenate(weighted).sum(axis=0)
        inverse = np.linalg.pinv(normal[:-1, :-1], 1e-14, hermitian=True)
        left = np.append(-inverse @ normal[:-1, -1], 1)
        spectra = [
            Spectrum.smoothed(
                own_edges,
                (np.diff(own_edges) - np.einsum("ij,bij", inverse, scaled[:, :-1, :-1])).clip(1e-3),
                np.einsum("i,bij,j", left, own, left),
            )
            for own, scaled, own_edges in zip(products, weighted, edges, strict=True)
        ]
    return spectra


def _covariances(
    mismatch: Mismatch, basis: Floats, residuals: Floats
) -> list[tuple[Floats, Spectrum]]:
    """Of the fit along an orthonormal `basis`: what each band of each channel adds to it."""
    series = _independent_series(mismatch, np.column_stack([basis, residuals]))
    edges = [band_edges(len(mixed)) for mixed, _ in series]
    spectra = _spectra([_by_band(s[0], e) for s, e in zip(series, edges, strict=True)], edges)
    return [
        (_by_band(entering, own_edges) * spectrum.variances[:, None, None], spectrum)
        for (_, entering), own_edges, spectrum in zip(series, edges, spectra, strict=True)
    ]


def _reach(parts: list[tuple[Floats, Spectrum]], combinations: Floats, spare: int) -> Floats:
    """Student's, with Satterthwaite's degrees of freedom, from the doubt in the spectra."""
    variance, doubt = np.full((2, len(combinations)), 1e-150)
    for covariances, spectrum in parts:
        shares = np.einsum("ui,bij,uj->ub", combinations, covariances, combinations)
        variance = variance + shares.sum(axis=1)
        doubt = doubt + np.einsum("ub,bc,uc->u", shares, spectrum.doubt, shares)
    freedom = (2 * variance**2 / doubt).clip(min(_LEAST_FREEDOM, spare), 1e6)
    return np.asarray(stats.t.ppf((1 + _LEVEL) / 2, freedom) * np.sqrt(variance))


def intervals_of(mismatch: Mismatch, point: Floats) -> Intervals:
    residuals, slopes = _slopes(mismatch, point)
    weights, (low, high) = mismatch.weights(residuals), mismatch.limits
    slopes *= weights[:, None]
    lengths = np.linalg.norm(slopes, axis=0)
    # Slopes that are only rounding are none.
    acts = lengths * mismatch.sizes(point) > 1e-7 * np.linalg.norm(weights * mismatch.measured)
    lengths = np.where(acts, lengths, np.inf)
    basis, sizes, directions = np.linalg.svd(slopes / lengths, full_matrices=False)
    seen = sizes > _NO_EFFECT
    reach, alone = np.full((2, len(point)), np.inf)
    effects = directions[seen].T / sizes[seen]  # of each direction of the basis on each unknown
    if seen.any():
        spare = len(residuals) - len(point)
        parts = _covariances(mismatch, basis[:, seen], weights * residuals)
        bounded = np.linalg.norm(directions[~seen], axis=0) < 1e-2
        reach[bounded] = _reach(parts, effects[bounded], spare) / lengths[bounded]
        alone[acts] = _reach(parts, directions[seen].T[acts] * sizes[seen], spare) / lengths[acts]

    wide = reach > _WIDE * (high - low)
    spread = directions.T / np.maximum(sizes, 1e-3 * _NO_EFFECT)
    spread /= np.linalg.norm(spread, axis=1, keepdims=True)
    tied = (np.abs(spread @ spread.T) > 0.9) & (reach > 10 * alone) & (reach > 10 * alone)[:, None]
    tied &= np.logical_or.outer(wide, wide) & np.logical_and.outer(acts, acts)
    count, labels = connected_components(tied | _share_a_null_direction(directions[~seen], acts))
    groups = [np.flatnonzero(labels == label).tolist() for label in range(count)]
    near = np.clip(0.01 * reach, 1e-8 * (high - low), 1e-3 * (high - low))
    return Intervals(
        reach,
        [group for group in groups if len(group) > 1],
        [group[0] for group in groups if len(group) == 1 and wide[group[0]]],
        acts * ((high - point < near).astype(np.intp) - (point - low < near)),
    )


def _share_a_null_direction(nulls: Floats, acts: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.asarray((np.abs(nulls.T @ nulls) > 1e-3) & np.logical_and.outer(acts, acts))
