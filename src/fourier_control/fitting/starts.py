"""Least squares from many starts, on a growing part of the records.

Over a whole record, a model that swings a little too fast looks no better than any other. Over the
first swings it does, and each part's best fit is then near that of a part three times as long.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from cmaes import CMA
from scipy.optimize import least_squares

from ..support.numbers import Floats
from .mismatch import Mismatch

_GROWTH = 3
_FEWEST_ROWS = 8  # of the shortest part, for each unknown
_SAMPLE = 8  # random points for each start that is taken from them
_FRESH, _KEPT = 3, 3  # starts on each part: new ones, and from the part before
_MOST_ROUNDS, _ENOUGH = 8, 3  # it ends when so many starts have reached the best
_SAME_COST, _SAME_VALLEY = 1e-3, 2e-2  # as shares of the misfit
_POOR = 0.5  # a misfit, as a share of the spread of the data
_RIPPLE, _GENERATIONS = 0.2, 20  # of CMA-ES; the first is its spread, as a share of the misfit
_DIFFERENCE = 1e-6
_BATCH_CELLS = 4_000_000  # the most residuals to hold at once


@dataclass(frozen=True, eq=False)
class LocalFit:
    point: Floats
    cost: float


@dataclass(frozen=True)
class Found:
    point: Floats | None  # None if no run finished
    starts: int  # on the whole of the records
    reached_by: int


def random_points(mismatch: Mismatch, count: int, rng: np.random.Generator) -> Floats:
    low, high = mismatch.limits
    points = rng.uniform(low, high, (count, len(low)))
    # A range from zero says nothing of the size, so every other point is drawn towards zero.
    open_ended = (low <= 0) & (high >= 0) & ~mismatch.scale.is_logarithmic
    points[::2] *= 10 ** (-3 * rng.random(points[::2].shape) * open_ended)
    for i, unknown in enumerate(mismatch.unknowns):
        for channel in mismatch.channels:
            if (channel.record, channel.name) == (unknown.record, unknown.free.name):
                values = mismatch.values_of(points)
                values[:, i] = np.clip(channel.values[0], *mismatch.ranges[:, i])
                points[:, i] = mismatch.scale.coordinates(values)[:, i]
    return points


def _costs(mismatch: Mismatch, points: Floats) -> Floats:
    size = 8 * max(1, _BATCH_CELLS // (8 * len(mismatch.measured)))
    batches = (mismatch.residuals(points[i : i + size]) for i in range(0, len(points), size))
    return np.array([mismatch.cost(residuals) for batch in batches for residuals in batch])


def _best_of_a_sample(mismatch: Mismatch, count: int, rng: np.random.Generator) -> list[Floats]:
    points = random_points(mismatch, _SAMPLE * count, rng)
    return list(points[_costs(mismatch, points).argsort(kind="stable")[:count]])


def _linearized(mismatch: Mismatch, point: Floats) -> tuple[Floats, Floats]:
    """The residuals, and their slopes by [residual, unknown]."""
    low, high = mismatch.limits
    steps = _DIFFERENCE * mismatch.sizes(point) * np.where(high - point > point - low, 1, -1)
    return mismatch.linearized(point, steps[None])


def descended(mismatch: Mismatch, start: Floats, precision: float) -> LocalFit:
    """SciPy's trust region, again for as long as the weights of the columns change."""
    low, high = mismatch.limits

    # A point and its neighbours fill one vector of lanes, so the slopes come at little more cost.
    @functools.lru_cache(maxsize=2)
    def around(key: bytes) -> tuple[Floats, Floats]:
        return _linearized(mismatch, np.frombuffer(key))

    best = LocalFit(start, mismatch.cost(around(start.tobytes())[0]))
    for _ in range(8 if best.cost < np.inf else 0):
        weights = mismatch.weights(around(best.point.tobytes())[0])
        with np.errstate(all="ignore"):
            solved = least_squares(
                lambda x, w=weights: w * around(x.tobytes())[0],
                best.point.clip(low + 1e-9 * (high - low), high - 1e-9 * (high - low)),
                lambda x, w=weights: w[:, None] * around(x.tobytes())[1],
                (low, high),
                x_scale="jac",
                ftol=precision,
                xtol=1e-10,
                gtol=None,
                max_nfev=40,
            )
        before, cost = best.cost, mismatch.cost(solved.fun / weights)
        best = LocalFit(solved.x, cost) if cost < before else best
        if before - cost < precision or (len(mismatch.names) == 1 and solved.status > 0):
            break
    return best


def _round(
    mismatch: Mismatch, rng: np.random.Generator, tell: Callable[[], object]
) -> list[LocalFit]:
    rows = max(len(record.times) for record in mismatch.records)
    growths = max(0, int(np.log(rows / (_FEWEST_ROWS * len(mismatch.unknowns))) / np.log(_GROWTH)))
    optima: list[LocalFit] = []
    for left in range(growths, -1, -1):
        part = mismatch.first(float(_GROWTH) ** -left) if left else mismatch
        if not len(part.measured):
            continue
        starts = [optimum.point for optimum in _distinct(optima)[:_KEPT]]
        starts += _best_of_a_sample(part, _FRESH, rng)
        optima = [descended(part, start, 1e-3 if left else 1e-4) for start in starts]
        tell()
    return optima


def _distinct(optima: list[LocalFit]) -> list[LocalFit]:
    """The best first."""
    kept: list[LocalFit] = []
    for optimum in sorted(optima, key=lambda one: one.cost):
        if optimum.cost < np.inf and not (kept and optimum.cost - kept[-1].cost < _SAME_COST):
            kept.append(optimum)
    return kept


def _past_ripples(mismatch: Mismatch, best: LocalFit, rng: np.random.Generator) -> LocalFit:
    """Switches ripple the floor of a long valley, and least squares ends in the nearest dip.

    CMA-ES does not, and is quick if it starts from the shape that the slopes give that valley.
    """
    residuals, slopes = _linearized(mismatch, best.point)
    slopes = slopes * mismatch.weights(residuals)[:, None] / np.sqrt(len(residuals))
    lengths = np.linalg.norm(slopes, axis=0).clip(1e-100)
    _, sizes, directions = np.linalg.svd(slopes / lengths, full_matrices=False)
    # A step of one along each changes the residuals by their own size, or crosses the ranges.
    axes = directions / lengths / sizes.clip(1e-100)[:, None]
    axes /= np.abs(axes / np.ptp(mismatch.limits, axis=0)).max(axis=1, keepdims=True).clip(1)
    strategy, centre = (
        CMA(np.zeros(len(axes)), _RIPPLE, seed=int(rng.integers(2**32)), population_size=32),
        best.point,
    )
    for generation in range(_GENERATIONS + 2 * len(axes)):
        steps = np.array([strategy.ask() for _ in range(strategy.population_size)])
        costs = _costs(mismatch, points := (centre + steps @ axes).clip(*mismatch.limits))
        rises = (
            np.log1p((((points - centre) * lengths @ directions.T * sizes) ** 2).sum(axis=1)) / 2
        )
        if not generation and np.median(np.abs(costs - best.cost - rises)) <= np.median(rises) / 10:
            break  # the slopes tell all
        if costs.min() < best.cost:
            best = LocalFit(points[costs.argmin()], costs.min())
        if not np.median(costs) - costs.min() > _SAME_COST / 3:
            break
        strategy.tell(list(zip(steps, costs, strict=True)))
    return best


def best_fit(mismatch: Mismatch, rng: np.random.Generator, tell: Callable[[], object]) -> Found:
    optima: list[LocalFit] = []
    for _ in range(_MOST_ROUNDS):
        optima += _round(mismatch, rng, tell)
        best = min(optima, key=lambda one: one.cost)
        reached = sum(one.cost - _SAME_VALLEY < best.cost < np.inf for one in optima)
        # Starts also agree on a plateau, where the model explains next to nothing.
        if reached >= _ENOUGH and best.cost < mismatch.cost_of_constants + np.log(_POOR):
            break
    if not reached:
        return Found(None, len(optima), 0)
    best = descended(mismatch, _past_ripples(mismatch, best, rng).point, 1e-10)
    return Found(best.point, len(optima), reached)
