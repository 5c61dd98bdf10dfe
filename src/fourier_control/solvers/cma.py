"""CMA-ES (Hansen's, with active updates), for many starts at a time and in step.

No library advances several runs on one batch, or hands out the axes that they have learned.
"""

import numpy as np
from numpy.typing import NDArray

from ..support.numbers import Floats

Rows = NDArray[np.intp]


class Distributions:
    """The normal distributions that the samples are drawn from. Each array has a row for each."""

    def __init__(self, means: Floats, strides: Floats, spread: float, population: int) -> None:
        """`strides` is [row, coordinate, axis], and `spread` the first step along each axis."""
        self._means, self._strides, self._population = means.copy(), strides, population
        count, size = len(means), strides.shape[2]
        self.steps = np.full(count, spread, float)
        self._shapes = np.tile(np.eye(size), (count, 1, 1))  # square roots of the covariances
        self._step_paths, self._paths = np.zeros((2, count, size))

        raw = np.log((self._population + 1) / 2 / np.arange(1, self._population + 1))
        good, bad = raw.clip(0), -raw.clip(None, 0)
        self._mass = mass = good.sum() ** 2 / (good**2).sum()
        self._step_rate = (mass + 2) / (size + mass + 5)
        self._damping = 1 + 2 * max(0, np.sqrt((mass - 1) / (size + 1)) - 1) + self._step_rate
        self._path_rate = (4 + mass / size) / (size + 4 + 2 * mass / size)
        self._rank_one = one = 2 / ((size + 1.3) ** 2 + mass)
        self._rank_mu = mu = min(0.9 - one, 2 * (mass - 2 + 1 / mass) / ((size + 2) ** 2 + mass))
        against = min(1 + one / mu, (1 - one - mu) / (size * mu))
        self._weights = good / good.sum() - against * bad / bad.sum()

    @property
    def axes(self) -> Floats:
        """The directions and lengths that they have learned."""
        directions, lengths, _ = np.linalg.svd(self._shapes)
        return self._strides @ (directions * (self.steps[:, None] * lengths)[:, None])

    def ask(self, rows: Rows, rng: np.random.Generator) -> Floats:
        """[row, sample, coordinate]"""
        normal = rng.standard_normal((len(rows), self._population, self._shapes.shape[1]))
        axes = self.steps[rows, None, None] * self._strides[rows] @ self._shapes[rows]
        self._asked = rows, normal, axes
        return self._means[rows, None] + normal @ axes.mT

    def tell(self, merits: Floats, repairs: Floats) -> None:
        """Of the last samples. `repairs` are the moves that took them within their limits."""
        rows, normal, axes = self._asked
        # Outside the limits the cost is flat, so a slight pull keeps the mean near them.
        outside = (repairs**2).sum(axis=2) / (axes**2).sum(axis=(1, 2))[:, None]
        order = np.argsort(merits + 0.1 * spread_of(merits)[:, None] * outside, axis=1)
        self._adapt(rows, normal[np.arange(len(rows))[:, None], order], axes)

    def _adapt(self, rows: Rows, normal: Floats, axes: Floats) -> None:
        """To the samples, best first, as they were before they were scaled by the `axes`."""
        size, weights, shapes = normal.shape[2], self._weights, self._shapes[rows]
        shift = weights.clip(0) @ normal
        self._means[rows] += np.einsum("sij,sj->si", axes, shift)

        def followed(path: Floats, rate: float, new: Floats) -> Floats:
            return (1 - rate) * path + np.sqrt(rate * (2 - rate) * self._mass) * new

        self._step_paths[rows] = followed(self._step_paths[rows], self._step_rate, shift)
        length = np.linalg.norm(self._step_paths[rows], axis=1) / np.sqrt(max(size - 0.5, 0.64))
        steady = (length < 1.4 + 2 / (size + 1))[:, None]
        moved = steady * np.einsum("sij,sj->si", shapes, shift)
        self._paths[rows] = paths = followed(self._paths[rows], self._path_rate, moved)
        scaled = np.where(weights < 0, weights * size / (normal**2).sum(axis=2), weights)
        kept = 1 - self._rank_one - self._rank_mu * weights.sum()
        change = kept * np.eye(size) + self._rank_mu * (normal.mT * scaled[:, None]) @ normal
        covariances = (
            shapes @ change @ shapes.mT + self._rank_one * paths[..., None] * paths[:, None]
        )
        sizes, directions = np.linalg.eigh(covariances)
        roots = np.sqrt(np.maximum(sizes, 1e-20 * sizes[:, -1:]))
        self._shapes[rows] = directions * roots[:, None] @ directions.mT
        self.steps[rows] *= np.exp(self._step_rate / self._damping * (length - 1))


def spread_of(merits: Floats) -> Floats:
    """By row: how far the best of a generation lies below its median."""
    return np.median(merits, axis=1) - merits.min(axis=1)
