"""Other fits that are as good as the best, which its intervals know nothing of."""

import itertools

import numpy as np
from numpy.typing import NDArray

from ..support.numbers import Floats
from .descent import LocalFit, descended
from .mismatch import Mismatch
from .starts import best_of_a_sample, costs_at

_MIRRORED, _RANDOM, _FOLLOWED = 3, 6, 3  # starts of each kind, and optima that are taken further
_ROWS = 1000  # of each record, on which they are sought
_AS_LIKELY = 3.0  # a loss of log likelihood: one chance in twenty
_SAME_MOTION = 1e-6  # as a share of a column's size


def _mirrored(mismatch: Mismatch, point: Floats) -> Floats:
    """With two values swapped, or some signs changed: the usual symmetries of a model."""
    values, found = mismatch.values_of(point), []
    names = np.array([unknown.free.column for unknown in mismatch.unknowns])
    is_start = np.array([unknown.record is not None for unknown in mismatch.unknowns])
    kinds = [names == name for name in dict.fromkeys(names)]
    found += [np.where(kind, -values, values) for kind in (*kinds, is_start)]
    for one, other in itertools.combinations(kinds, 2):
        found.append(np.where(one | other, -values, values))
        if is_start[one][0] == is_start[other][0]:
            found.append(swapped := values.copy())
            swapped[one], swapped[other] = values[other], values[one]
    low, high = mismatch.ranges
    within = [v for v in found if ((low <= v) & (v <= high)).all() and (v != values).any()]
    return mismatch.scale.coordinates(np.reshape(within, (-1, len(point))))


def are_apart(mismatch: Mismatch, one: Floats, other: Floats, reach: Floats) -> NDArray[np.bool_]:
    """By unknown."""
    return np.asarray(np.abs(one - other) > 2 * reach + 1e-3 * mismatch.sizes(one))


def is_as_good(mismatch: Mismatch, best: Floats, other: Floats) -> bool:
    own, others = mismatch.residuals(np.array([best, other]))
    loss = len(own) * (mismatch.cost(others) - mismatch.cost(own))
    is_same = (mismatch.rms(own - others) <= _SAME_MOTION * mismatch.magnitudes).all()
    return bool(loss < _AS_LIKELY or is_same)


def rivals_of(
    mismatch: Mismatch,
    best: Floats,
    reach: Floats,
    others: list[LocalFit],
    rng: np.random.Generator,
) -> list[LocalFit]:
    """They lie far outside its `reach`, and may be better. `others` are optima already known."""
    rows = max(len(record.times) for record in mismatch.records)
    part = mismatch.first(_ROWS / rows) if rows > 2 * _ROWS else mismatch
    part = part if len(part.measured) > 2 * len(best) else mismatch
    mirrored = _mirrored(mismatch, best)
    starts = [*mirrored[costs_at(part, mirrored).argsort()[:_MIRRORED]]]
    optima = [descended(part, x, 1e-4) for x in starts + best_of_a_sample(part, _RANDOM, rng)]
    # On a part, the best's own valley ends elsewhere.
    home = best if part is mismatch else descended(part, best, 1e-4).point
    points = np.array([best, *(one.point for one in optima + others)])
    costs = costs_at(part, points)
    found: list[LocalFit] = []
    tried = [best, home]
    for i in costs.argsort(kind="stable"):
        is_new = all(are_apart(mismatch, points[i], known, reach).any() for known in tried)
        is_near = costs[i] < costs[0] + 0.05 or is_as_good(part, best, points[i])
        if is_new and is_near and len(tried) < 2 + _FOLLOWED:
            tried.append(points[i])
            rival = descended(mismatch, points[i], 1e-7)
            known = [best, *(one.point for one in found)]
            if all(are_apart(mismatch, rival.point, x, reach).any() for x in known):
                found += [rival] * is_as_good(mismatch, best, rival.point)
    return found
