"""Levenberg and Marquardt's least squares, within limits.

SciPy's takes its slopes dense, or solves for a sparse step only roughly. This one solves by blocks.
"""

from dataclasses import dataclass

import numpy as np

from ..support.numbers import Floats
from .blocks import Blocks
from .mismatch import Mismatch

_DIFFERENCE = 1e-6
_MOST_STEPS = 80
_FIRST_DAMPING, _LEAST_DAMPING = 1e-3, 1e-12
_APPROACH = 0.9  # of the way to a limit. On one a model is often degenerate, and has no slopes.


@dataclass(frozen=True, eq=False)
class LocalFit:
    point: Floats
    cost: float


def linearized(mismatch: Mismatch, point: Floats) -> tuple[Floats, Floats]:
    """A point and its neighbours fill one vector of lanes, so the slopes cost little more."""
    low, high = mismatch.limits
    steps = _DIFFERENCE * mismatch.sizes(point) * np.where(high - point > point - low, 1, -1)
    return mismatch.linearized(point, steps[None])


def _step(blocks: Blocks, normal: Floats, downhill: Floats, damping: float, room: Floats) -> Floats:
    """An unknown that would leave its `room`, [low high, unknown], is held at the edge of it."""
    step, is_free = np.zeros(len(downhill)), np.ones(len(downhill), bool)
    columns = np.arange(normal.shape[1])
    shares = np.diag(np.where(columns < blocks.shared, 1 / len(normal), 1))
    for _ in range(4):
        free, step = is_free[blocks.unknowns], step * ~is_free
        pull = downhill - blocks.total(np.einsum("bij,bj->bi", normal, step[blocks.unknowns]))
        damped = (normal + damping * shares) * free[:, None] * free[..., None]
        step += blocks.solve(damped, pull * is_free)
        within = step.clip(*room)
        leaves, step = is_free & (within != step), within
        if not leaves.any():
            break
        is_free &= ~leaves
    return step


def descended(mismatch: Mismatch, start: Floats, precision: float) -> LocalFit:
    """The columns are weighed anew at each step. `precision` is a gain too small to seek."""
    blocks, limits = mismatch.blocks, mismatch.limits
    residuals, slopes = linearized(mismatch, start)
    best = LocalFit(start, mismatch.cost(residuals))
    damping, growth, lengths, products = _FIRST_DAMPING, 2.0, np.full(len(start), 1e-100), None
    for _ in range(_MOST_STEPS if best.cost < np.inf else 0):
        if products is None:
            weights = mismatch.weights(residuals) / np.sqrt(len(residuals))
            products = blocks.products(np.column_stack([slopes, residuals]) * weights[:, None])
            if not np.isfinite(products).all():
                break
            own = np.sqrt(blocks.total(np.einsum("bii->bi", products)[:, :-1]))
            lengths = np.maximum(own, lengths / 2)
            scales = lengths[blocks.unknowns]
            normal = products[:, :-1, :-1] / scales[:, None] / scales[..., None]
            downhill = -blocks.total(products[:, :-1, -1]) / lengths
            room = _APPROACH * (limits - best.point) * lengths
        step = _step(blocks, normal, downhill, damping, room)
        promised = step @ downhill - blocks.squares(normal, step) / 2
        point = (best.point + step / lengths).clip(*limits)
        if (np.abs(point - best.point) <= 1e-11 * mismatch.sizes(point)).all():
            break
        if promised <= 0:  # the limits have bent it
            damping *= 10
            continue
        tried = linearized(mismatch, point)
        cost = mismatch.cost(tried[0])
        if cost < best.cost:
            gain = -np.expm1(2 * (cost - best.cost)) / 2
            best, (residuals, slopes), products = LocalFit(point, cost), tried, None
            boldest = _step(blocks, normal, downhill, _LEAST_DAMPING, room)
            if max(gain, boldest @ downhill - blocks.squares(normal, boldest) / 2) < precision / 2:
                break
            if gain < precision / 2 and gain < 0.75 * promised:
                break
            damping *= max(0.1, 1 - (2 * min(gain / promised, 1) - 1) ** 3)
            damping, growth = max(damping, _LEAST_DAMPING), 2.0
        elif promised < precision / 2:
            break
        else:
            damping, growth = damping * growth * 2, growth * 2
    return best
