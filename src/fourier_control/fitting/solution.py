"""The steps of a fit, from the first search to the intervals."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..errors import FourierControlError
from ..settings.keys import Settings
from ..support.numbers import Floats
from .intervals import Intervals, intervals_of
from .mismatch import Mismatch
from .rivals import is_as_good, rivals_of
from .screening import after_a_fit, before_a_fit, counts_alike
from .starts import Found, best_fit, costs_at, polished

# Wide ranges hold stiff models, of which one run could cost as much as the whole fit.
_LEAST_STEPS, _STEPS_PER_ROW = 20_000, 4
_SCREENINGS = 4
_MISLED = 0.3  # a change of cost by screening, after which the search cannot be trusted


@dataclass(frozen=True)
class Solution:
    mismatch: Mismatch  # as it was screened
    point: Floats
    intervals: Intervals
    rivals: list[Floats]
    starts: int
    reached_by: int
    growth: float | None = None  # of a disturbance, if that keeps one run from following a record


def _nothing_finished(mismatch: Mismatch) -> FourierControlError:
    runs = mismatch.runs_at(mismatch.limits.mean(axis=0))
    cause = next(filter(None, (mismatch.simulator.failure(run, 0) for run in runs)), None)
    return FourierControlError(
        "no values in the ranges were found at which the model runs through the data"
        + (f"; in the middle of the ranges it ends {cause}" if cause else "")
    )


def _searched(
    whole: Mismatch, settings: Settings, tell: Callable[[], object]
) -> tuple[Mismatch, Found, Floats]:
    """Also the mismatch with the limit on steps that served."""
    simulation, rows = settings.simulation, max(len(record.times) for record in whole.records)
    steps = simulation.own_step_limit or max(_LEAST_STEPS, _STEPS_PER_ROW * rows)
    while True:
        limited = replace(whole, engine=replace(whole.engine, max_steps=steps))
        found = best_fit(limited, np.random.default_rng(settings.seed), tell)
        is_last = steps >= simulation.max_steps
        if found.point is None and is_last:
            raise _nothing_finished(whole)
        # A fit that needs nearly all the steps allowed may have been held back by them.
        if found.point is not None and (is_last or whole.steps(found.point) < steps / 2):
            return limited, found, found.point
        steps = min(10 * steps, simulation.max_steps)


def solved(whole: Mismatch, settings: Settings, tell: Callable[[], object]) -> Solution:
    mismatch, found, point = _searched(before_a_fit(whole), settings, tell)
    for _ in range(_SCREENINGS):
        if counts_alike(screened := after_a_fit(mismatch, point), mismatch):
            break
        before, after = (costs_at(one, point[None])[0] for one in (mismatch, screened))
        mismatch, point = screened, polished(screened, point)
        if abs(after - before) > _MISLED or mismatch.assumed_noise:
            _, again, other = _searched(replace(screened, engine=whole.engine), settings, tell)
            if np.diff(costs_at(mismatch, np.array([point, other])))[0] < 1e-3:
                found, point = again, other

    rng = np.random.default_rng([settings.seed, 1])
    final = replace(mismatch, engine=whole.engine)
    intervals = intervals_of(final, point)
    others = rivals_of(mismatch, point, intervals.reach, found.optima, rng)
    rivals, least = [one.point for one in others], costs_at(mismatch, point[None])[0]
    if others and (best := min(others, key=lambda one: one.cost)).cost < least - 1e-6:
        points = [point, *(one.point for one in others if one is not best)]
        point = polished(mismatch, best.point)
        rivals = [other for other in points if is_as_good(mismatch, point, other)]
        intervals = intervals_of(final, point)
    return Solution(final, point, intervals, rivals, len(found.optima), found.reached_by)
