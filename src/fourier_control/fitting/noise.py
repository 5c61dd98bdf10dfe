"""The spectrum of what a fit leaves unexplained, and whether that is white noise.

Cosine coefficients of a stationary noise are nearly independent, however strongly its samples are
correlated. So one variance for each band of frequency describes it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special, stats

from ..support.numbers import Floats

_BAND = 1.3  # from one band's lowest frequency to the next
_CORNERS = 12  # frequencies of a first-order filter that are tried, and none: white noise
# How far a spectrum may stray from that filter's, in slope of log variance against log frequency:
# the likely size in the top band, the power of frequency by which that falls towards the lowest
# band, and the span of log frequency over which a slope persists.
_ROUGHNESSES = np.array([(0.02, 0, 2), (2, 0.8, 2), (15, 1.2, 1), (0.7, 0, 2), (3, 0, 0.4)])
_CHANCE = 1e-4  # that white noise is taken for something else


def coefficients_of(series: Floats) -> Floats:
    return np.asarray(fft.dct(series, norm="ortho", axis=0))


def band_edges(count: int) -> NDArray[np.intp]:
    edges = np.unique((_BAND ** np.arange(np.log(count + 1) / np.log(_BAND))).astype(np.intp)) - 1
    return np.append(edges[edges < 0.9 * count], count)


@dataclass(frozen=True)
class Spectrum:
    variances: Floats  # by band
    doubt: Floats  # the covariance of their logarithms

    @classmethod
    def smoothed(cls, edges: NDArray[np.intp], counts: Floats, squares: Floats) -> "Spectrum":
        """From each band's sum of `squares`, with `counts` degrees of freedom.

        The lowest bands have few, and so borrow from their neighbours. Each corner and roughness
        gives an estimate, which counts by its evidence.
        """
        centres = (edges[1:] + edges[:-1] - 1) / 2
        corners = np.geomspace(0.3, edges[-1], _CORNERS) * np.pi / edges[-1]
        gains = np.outer([0, *corners**-2], 4 * np.sin(np.pi / 2 * centres / edges[-1]) ** 2)
        shapes = np.tile(-np.log1p(gains), (len(_ROUGHNESSES), 1))
        penalties, volumes = (
            np.repeat(x, len(gains), axis=0) for x in _priors(np.log(centres + 0.5))
        )
        squares = np.maximum(squares, 1e-20 * squares.sum() * counts / counts.sum() + 1e-200)
        # From here on, relative to each shape.
        own, identity = squares * np.exp(-shapes), np.eye(len(counts))
        near = np.abs(np.subtract.outer(*[np.arange(len(counts))] * 2)) <= 1
        logs = np.log(own @ near / (counts @ near))
        for _ in range(50):  # Newton's method
            pulls = (own * np.exp(-logs) / 2)[..., None]
            uphill = pulls - counts[:, None] / 2 - penalties @ logs[..., None]
            steps = np.linalg.solve(penalties + (pulls + 1e-9) * identity, uphill)[..., 0]
            logs += steps / (np.abs(steps).max(axis=1, keepdims=True) / 2).clip(1)
            if np.abs(steps).max() < 1e-2:
                break
        curvatures = penalties + np.diag(counts / 2)
        misfits = (logs + shapes) @ counts + (own * np.exp(-logs)).sum(axis=1)
        misfits += np.einsum("ki,kij,kj->k", logs, penalties, logs)
        misfits += volumes + np.linalg.slogdet(curvatures)[1]  # Laplace's approximation
        shares = special.softmax(-misfits / 2)
        apart = logs + shapes - (mean := shares @ (logs + shapes))
        doubt = np.tensordot(shares, np.linalg.inv(curvatures), 1) + shares * apart.T @ apart
        return cls(np.exp(mean), doubt)


def _priors(places: Floats) -> tuple[Floats, Floats]:
    """For each roughness: the penalty on log variances at these places, and its log volume."""
    middles = (places[1:] + places[:-1]) / 2
    slopes = np.diff(np.eye(len(places)), axis=0) / np.diff(places)[:, None]
    size, fall, reach = _ROUGHNESSES.T[..., None]
    sizes = (size * np.exp(fall * (middles - places[-1]))).clip(0.02)
    distances = np.abs(middles - middles[:, None]) / reach[..., None]
    covariances = sizes[:, None] * np.exp(-distances) * sizes[..., None]
    return slopes.T @ np.linalg.solve(covariances, slopes), np.linalg.slogdet(covariances)[1]


def is_white(residuals: Floats) -> bool:
    """Neither a band nor one frequency holds more than chance allows."""
    if len(residuals) < 8 or not residuals.any():
        return True
    powers = coefficients_of(residuals) ** 2
    powers /= powers.mean()
    edges = band_edges(len(powers))
    # Only too much counts, since a fit takes all the power out of a few bands.
    counts, sums = np.diff(edges), np.add.reduceat(powers, edges[:-1])
    lowest = stats.chi2.sf(np.cumsum(sums), np.cumsum(counts))
    chances = [stats.chi2.sf(sums, counts), lowest, stats.chi2.sf(powers.max(), 1)]
    tests = len(counts), len(counts), len(powers)
    return all(np.min(p) * 3 * n > _CHANCE for p, n in zip(chances, tests, strict=True))
