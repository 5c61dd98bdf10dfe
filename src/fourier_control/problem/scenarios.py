"""Points in the box of uncertain parameters, each coordinate from 0 to 1."""

import itertools

import numpy as np

from ..support.numbers import Floats


def corners(size: int, most: int) -> Floats:
    """All of them, or as many as asked, in opposite pairs."""
    if 2**size <= most:
        return np.array(list(itertools.product((0.0, 1.0), repeat=size)))
    half = samples(most // 2, size, np.random.default_rng(0)).round()
    return np.unique(np.vstack([half, 1 - half]), axis=0)


def samples(count: int, size: int, rng: np.random.Generator) -> Floats:
    """A Latin hypercube: uniform, and even along every axis."""
    cells = rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
    return (cells + rng.random((count, size))) / count


def quadrature(count: int, size: int) -> tuple[Floats, Floats]:
    """About `count` points and their weights: Gauss's or, in many dimensions, samples in pairs."""
    if 2**size > 2 * count:
        half = samples(count // 2, size, np.random.default_rng(0))
        return np.vstack([half, 1 - half]), np.full(count, 1 / count)
    nodes, weights = np.polynomial.legendre.leggauss(max(2, round(count ** (1 / size))))
    points = np.array(list(itertools.product((nodes + 1) / 2, repeat=size)))
    return points, np.prod(list(itertools.product(weights / 2, repeat=size)), axis=1)
