"""A fit by windows, for a machine that is unstable or chaotic, as in most closed loops."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import stats

from ..errors import FourierControlError
from ..support.numbers import Floats
from .descent import LocalFit, descended, linearized
from .intervals import Intervals, intervals_of
from .mismatch import Mismatch
from .noise import is_white
from .screening import NEGLIGIBLE, after_a_fit, before_a_fit
from .solution import Solution
from .starts import costs_at, polished, random_points
from .windows import Restarted, Window, cut, shows_every_state, windows_of

_UNSTABLE = 30  # the growth of a disturbance along a record
# Misfits, as shares of a column's spread. With hidden states, windows are slow and seldom help.
_POOR, _USELESS = 0.05, 0.3
_FIRST_WINDOWS = 50  # in the longest record
_USUAL_WINDOWS, _FEWEST_WINDOWS = 20, 12  # in all records; fewer give no interval
_WINDOW_GROWTH = 10.0  # in a longer one, the noise of the input outweighs that of the sensors
_SAMPLE, _STARTS = 32, 4


def _growth(mismatch: Mismatch, point: Floats, records: list[int]) -> tuple[float, float]:
    """The most that a disturbance grows over runs in a row of one record, and its mean rate.

    Eigenvalues have no units, and stay at one for a state that only integrates another.
    """
    most, logarithms, steps = 0.0, 0.0, mismatch.transitions(point)
    for record in set(records):
        since, size, peak = np.eye(steps.shape[1]), 0.0, 0.0
        for step in steps[np.equal(records, record)]:
            since = step @ since
            radius = np.abs(np.linalg.eigvals(since)).max()
            if size + np.log(radius + 1e-300) < 0:  # it has died out, and another may start here
                since, size = np.eye(len(since)), 0.0
            else:
                since, size = since / radius, size + np.log(radius)
            logarithms, peak = logarithms + max(size - peak, 0), max(peak, size)
        most = max(most, peak)
    duration = sum(np.ptp(one.times) for one in mismatch.records)
    return float(np.exp(min(most, 700))), logarithms / duration


def _misfits(solution: Solution) -> Floats:
    """By channel, as shares of their spreads. Zero for one that is mere noise."""
    mismatch = solution.mismatch
    residuals = mismatch.residuals(solution.point[None])[0]
    return np.array(
        [
            0 if is_white(own) else np.sqrt(np.mean(own**2)) / (one.values.std() or np.inf)
            for one in mismatch.channels
            for own in [residuals[one.place]]
        ]
    )


def _by_leaving_out(pieces: Mismatch, point: Floats) -> Floats:
    """The reach of the parameters' 95% intervals, from how they move without each window.

    The windows' errors are independent, whether they come from the sensors or from the input.
    """
    residuals, slopes = linearized(pieces, point)
    both = np.column_stack([slopes, residuals]) * pieces.weights(residuals)[:, None]
    n, scales = pieces.blocks.shared, np.linalg.norm(both, axis=0).clip(1e-100)
    products, kept = pieces.blocks.products(both / scales), [*range(n), -1]
    coupling = products[:, n:-1][:, :, kept]
    own = np.linalg.pinv(products[:, n:-1, n:-1], 1e-12, hermitian=True)
    reduced = products[:, kept][:, :, kept] - coupling.mT @ own @ coupling
    normals, scores = reduced[:, :n, :n], reduced[:, :n, n:]
    moves = (np.linalg.pinv(normals.sum(axis=0) - normals, 1e-12, hermitian=True) @ scores)[..., 0]
    inverse = np.linalg.pinv(normals.sum(axis=0), 1e-12, hermitian=True)
    shares = np.einsum("bii->bi", inverse @ normals @ inverse).clip(1e-100)
    freedom = (shares.sum(axis=0) ** 2 / (shares**2).sum(axis=0) - 1).clip(1)
    return np.asarray(
        stats.t.ppf(0.975, freedom) * np.linalg.norm(moves, axis=0) * scales[-1] / scales[:n]
    )


def _intervals(joined: Restarted, point: Floats) -> Intervals:
    """Of the user's unknowns."""
    pieces, sources = joined.pieces, joined.sources
    found, n = intervals_of(pieces, point), pieces.blocks.shared
    wider = np.maximum(_by_leaving_out(pieces, point) / found.reach[:n].clip(1e-300), 1)
    reach = found.reach * np.append(wider, np.full(len(point) - n, wider.max()))
    if len(joined.windows) < _FEWEST_WINDOWS:
        reach[:] = np.inf
    values = pieces.values_of(point)[sources]
    # The starts of the windows are not logarithmic, but the user's may be.
    reach = reach[sources] / np.where(
        joined.scale.is_logarithmic & (np.array(sources) >= n), np.abs(values), 1
    )
    groups = [[i for i in group if i < n] for group in found.confounded]
    confounded = [group for group in groups if len(group) > 1]
    wide = np.flatnonzero(reach > np.ptp(joined.limits, axis=0) / 4).tolist()
    return Intervals(
        reach,
        confounded,
        [i for i in wide if not any(i in group for group in confounded)],
        found.on_limit[sources],
        found.leverage[[pieces.names.index(name) for name in joined.names]],
    )


def _searched(pieces: Mismatch, starts: Floats, rng: np.random.Generator) -> list[LocalFit]:
    """The best first."""
    points = random_points(pieces, _SAMPLE, rng)
    points[:, pieces.blocks.shared :] = starts
    chosen = points[costs_at(pieces, points).argsort(kind="stable")[:_STARTS]]
    return sorted((descended(pieces, one, 1e-4) for one in chosen), key=lambda one: one.cost)


def _records_of(windows: list[Window]) -> list[int]:
    return [record for record, _ in windows]


def _probed(
    whole: Mismatch, rng: np.random.Generator
) -> tuple[list[LocalFit], float, float] | None:
    """Fits that show the machine to be unstable, with their windows' duration and the growth rate.

    Windows that are too long hide that, so ever shorter ones are tried, on a part of the records.
    """
    longest, count = max(np.ptp(record.times) for record in whole.records), 1
    for duration in longest / _FIRST_WINDOWS / 10.0 ** np.arange(6):
        windows = windows_of(whole, duration)
        if len(windows) < 1.5 * count:  # the rows allow no shorter ones
            return None
        count = len(windows)
        windows = windows[max(0, count // 2 - _FIRST_WINDOWS) : count // 2 + _FIRST_WINDOWS]
        pieces, starts = cut(whole, windows)
        if not len(pieces.measured):
            continue
        found = _searched(pieces := before_a_fit(pieces), starts, rng)
        if found[0].cost < np.inf:
            growth, rate = _growth(pieces, found[0].point, _records_of(windows))
            if growth > _UNSTABLE:
                return found, duration, rate
    return None


def _by_windows(whole: Mismatch, rng: np.random.Generator) -> Solution | None:
    """None unless the machine that they show is unstable."""
    n = sum(unknown.record is None for unknown in whole.unknowns)
    if not n or not (probed := _probed(whole, rng)):
        return None
    (best, *others), duration, rate = probed
    total = sum(np.ptp(record.times) for record in whole.records)
    for length in (min(np.log(_WINDOW_GROWTH) / rate, total / _USUAL_WINDOWS), duration):
        pieces, starts = cut(whole, windows := windows_of(whole, length))
        found = descended(pieces := before_a_fit(pieces), np.append(best.point[:n], starts), 1e-4)
        if found.cost < best.cost + np.log(3):  # else some window has ended in a wrong valley
            break
    if found.cost == np.inf:
        return None
    pieces = after_a_fit(pieces, found.point)
    point = polished(pieces, found.point)
    joined = Restarted.of(whole, windows, pieces, point)
    own = joined.scale.coordinates(pieces.values_of(point)[joined.sources].clip(*joined.ranges))
    reached_by = 1 + sum(one.cost < best.cost + 0.02 for one in others)
    growth = _growth(pieces, point, _records_of(windows))[0]
    return Solution(joined, own, _intervals(joined, point), [], _STARTS, reached_by, growth)


def allowing_for_growth(whole: Mismatch, in_one_run: Callable[[], Solution], seed: int) -> Solution:
    """The fit in one run of each record, unless that cannot follow them since they are unstable."""
    rng = np.random.default_rng([seed, 2])
    try:
        solution = in_one_run()
    except FourierControlError:  # every run has failed
        if other := _by_windows(whole, rng):
            return other
        raise
    misfit = _misfits(solution).max()
    if misfit <= NEGLIGIBLE:
        return solution
    mismatch, point = solution.mismatch, solution.point
    growth = _growth(mismatch, point, [*range(len(whole.records))])[0]
    if misfit < (_POOR if shows_every_state(whole) else _USELESS) and growth < _UNSTABLE:
        return solution
    other = _by_windows(whole, rng)
    if other and _misfits(other).max() < misfit * (0.5 if growth < _UNSTABLE else 1.2):
        return other
    if growth < _UNSTABLE:
        return solution
    unbounded = replace(solution.intervals, reach=np.full(len(point), np.inf))
    return replace(solution, intervals=unbounded, growth=growth)
