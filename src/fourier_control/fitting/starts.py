"""Least squares from many starts, on a growing part of the records.

Over a whole record, a model that swings a little too fast looks no better than any other. Over the
first swings it does, and each part's best fit is then near that of a part three times as long.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..solvers.cma import Distributions
from ..support.numbers import Floats
from .blocks import Factors
from .descent import LocalFit, descended, linearized
from .mismatch import Mismatch

_GROWTH = 3
_FEWEST_ROWS = 8  # of the shortest part, for each unknown
_SAMPLE = 8  # random points for each start that is taken from them
_FRESH, _KEPT = 3, 3  # starts on each part: new ones, and from the part before
_MOST_ROUNDS, _ENOUGH = 8, 3  # it ends when so many starts have reached the best
_SAME_COST, _SAME_VALLEY = 1e-3, 2e-2  # as shares of the misfit
_POOR = 0.5  # a misfit, as a share of the spread of the data
_RIPPLE, _GENERATIONS = 0.2, 20  # of CMA-ES; the first is its spread, as a share of the misfit
_POPULATION = 32
_STRAGGLER, _REPAIRS = 3, 3  # times the usual square misfit of a record; passes over those
_BATCH_CELLS = 4_000_000  # the most residuals to hold at once


@dataclass(frozen=True)
class Found:
    point: Floats | None  # None if no run finished
    optima: list[LocalFit]  # of all starts on the whole of the records
    reached_by: int


def random_points(mismatch: Mismatch, count: int, rng: np.random.Generator) -> Floats:
    low, high = mismatch.limits
    points = rng.uniform(low, high, (count, len(low)))
    # A range from zero says nothing of the size, so every other point is drawn towards zero.
    open_ended = (low <= 0) & (high >= 0) & ~mismatch.scale.is_logarithmic
    points[::2] *= 10 ** (-3 * rng.random(points[::2].shape) * open_ended)
    firsts = {
        (channel.record, channel.name): channel.values[mismatch.counted[channel.place].argmax()]
        for channel in mismatch.channels
        if channel.rows[0] < _FEWEST_ROWS
    }
    measured = np.array([firsts.get((u.record, u.free.name), np.nan) for u in mismatch.unknowns])  # type: ignore[arg-type]
    at_first = mismatch.scale.coordinates(measured.clip(*mismatch.ranges))
    return np.where(np.isnan(measured), points, at_first)


def costs_at(mismatch: Mismatch, points: Floats) -> Floats:
    size = 8 * max(1, _BATCH_CELLS // (8 * len(mismatch.measured)))
    batches = (mismatch.residuals(points[i : i + size]) for i in range(0, len(points), size))
    return np.array([mismatch.cost(residuals) for batch in batches for residuals in batch])


def best_of_a_sample(mismatch: Mismatch, count: int, rng: np.random.Generator) -> list[Floats]:
    points = random_points(mismatch, _SAMPLE * count, rng)
    return list(points[costs_at(mismatch, points).argsort(kind="stable")[:count]])


def _round(
    mismatch: Mismatch, rng: np.random.Generator, tell: Callable[[], object]
) -> list[LocalFit]:
    rows = max(len(record.times) for record in mismatch.records)
    growths = max(
        0, int(np.log(rows / (_FEWEST_ROWS * mismatch.blocks.unknowns.shape[1])) / np.log(_GROWTH))
    )
    optima: list[LocalFit] = []
    for left in range(growths, -1, -1):
        part = mismatch.first(float(_GROWTH) ** -left) if left else mismatch
        if not len(part.measured):
            continue
        starts = [optimum.point for optimum in _distinct(optima)[:_KEPT]]
        starts += best_of_a_sample(part, _FRESH, rng)
        optima = [descended(part, start, 1e-3 if left else 1e-4) for start in starts]
        tell()
    return optima


def _with_better_starts(mismatch: Mismatch, best: LocalFit, rng: np.random.Generator) -> LocalFit:
    """Among many records, some always end in a wrong valley of their own start."""
    blocks = mismatch.blocks
    for _ in range(_REPAIRS if blocks.own and best.cost < np.inf else 0):
        residuals = mismatch.residuals(best.point[None])[0]
        squares = (residuals * mismatch.weights(residuals)) ** 2
        misfits = np.array(
            [squares[rows].sum() / max(1, squares[rows].size) for rows in blocks.rows]
        )
        point = best.point.copy()
        for record in np.flatnonzero(
            misfits > _STRAGGLER * np.quantile(misfits, 0.4, method="lower")
        ):
            alone, own = (
                mismatch.alone(int(record), point),
                blocks.unknowns[record, blocks.shared :],
            )
            found = min(_round(alone, rng, lambda: None), key=lambda one: one.cost)
            if found.cost < costs_at(alone, point[None, own])[0] - _SAME_VALLEY:
                point[own] = found.point
        if (point == best.point).all():
            break
        best = min(best, descended(mismatch, point, 1e-4), key=lambda one: one.cost)
    return best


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
    blocks, (residuals, slopes) = mismatch.blocks, linearized(mismatch, best.point)
    slopes = slopes * mismatch.weights(residuals)[:, None] / np.sqrt(len(residuals))
    normal, count = blocks.products(slopes), blocks.shared
    if not count or not np.isfinite(normal).all():
        return best
    lengths = np.sqrt(blocks.total(np.einsum("bii->bi", normal))).clip(1e-100)
    factors = Factors.of(blocks.scaled(slopes, 1 / lengths), blocks)
    # It moves the shared unknowns, and the starts follow. A step of one along an axis changes the
    # residuals by their own size, or crosses the ranges.
    axes = blocks.by_unknown(factors.directions[:, :, :count]).T
    axes = axes / lengths / factors.sizes[0, :count, None].clip(1e-100)
    axes /= np.abs(axes / np.ptp(mismatch.limits, axis=0)).max(axis=1, keepdims=True).clip(1)
    strategy = Distributions(np.zeros((1, count)), np.eye(count)[None], _RIPPLE, _POPULATION)
    centre = best.point
    for generation in range(_GENERATIONS + 2 * count):
        steps = strategy.ask(np.zeros(1, np.intp), rng)
        costs = costs_at(mismatch, points := (centre + steps[0] @ axes).clip(*mismatch.limits))
        rises = np.log1p(blocks.squares(normal, points - centre).clip(0)) / 2
        if not generation and np.median(np.abs(costs - best.cost - rises)) <= np.median(rises) / 10:
            break  # the slopes tell all
        if costs.min() < best.cost:
            best = LocalFit(points[costs.argmin()], costs.min())
        if costs.min() == np.inf or not np.median(costs) - costs.min() > _SAME_COST / 3:
            break
        strategy.tell(costs.clip(None, 1e100)[None], 0 * steps)
    return best


def polished(mismatch: Mismatch, point: Floats) -> Floats:
    return descended(mismatch, point, 1e-10).point


def best_fit(mismatch: Mismatch, rng: np.random.Generator, tell: Callable[[], object]) -> Found:
    optima: list[LocalFit] = []
    for _ in range(_MOST_ROUNDS):
        first, *others = sorted(_round(mismatch, rng, tell), key=lambda one: one.cost)
        optima += [_with_better_starts(mismatch, first, rng), *others]
        best = min(optima, key=lambda one: one.cost)
        reached = sum(one.cost - _SAME_VALLEY < best.cost < np.inf for one in optima)
        # Starts also agree on a plateau, where the model explains next to nothing.
        if reached >= _ENOUGH and best.cost < mismatch.cost_of_constants + np.log(_POOR):
            break
    if not reached:
        return Found(None, optima, 0)
    return Found(polished(mismatch, _past_ripples(mismatch, best, rng).point), optima, reached)
