"""What a user should be told before trusting a fit."""

from dataclasses import replace

import numpy as np

from ..simulation.engines import Engine
from ..support.numbers import Floats
from .intervals import Intervals
from .mismatch import Channel, Mismatch
from .noise import is_white
from .starts import Found

_NEGLIGIBLE = 1e-3  # a misfit, as a share of a column's own spread


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _of_the_values(mismatch: Mismatch, intervals: Intervals) -> list[str]:
    names = [unknown.name for unknown in mismatch.unknowns]
    found = [
        f"the data cannot tell {_listed([names[i] for i in group])} apart: a change of one is made "
        "good by the rest, so their values mean nothing singly; fix one, or measure more"
        for group in intervals.confounded
    ]
    if undetermined := [names[i] for i in intervals.undetermined]:
        found.append(
            f"the data do not determine {_listed(undetermined)}: the interval spans much of the "
            "range; fix what is known, or record a motion in which it matters"
        )
    for i in np.flatnonzero(intervals.on_limit):
        is_upper = int(intervals.on_limit[i] > 0)
        found.append(
            f"{names[i]} ended on its {('lower', 'upper')[is_upper]} limit, "
            f"{mismatch.ranges[is_upper, i]:g}; if a wider range is possible it may fit better, "
            "and until then the intervals are rough"
        )
    return found


def _misses_its_start(mismatch: Mismatch, channel: Channel, own: Floats) -> bool:
    is_free = any(unknown.free.name == channel.name for unknown in mismatch.unknowns)
    is_state = channel.name in mismatch.statement.initial and channel.rows[0] == 0
    return bool(is_state and not is_free and abs(own[0]) > 5 * np.diff(own).std() + own.std() / 2)


def _of_the_residuals(mismatch: Mismatch, residuals: Floats) -> list[str]:
    found: dict[str, str] = {}
    for channel in mismatch.channels:
        own = residuals[channel.place]
        size = channel.values.std() + 1e-4 * np.abs(channel.values).max()
        if np.sqrt(np.mean(own**2)) <= _NEGLIGIBLE * size or is_white(own):
            continue
        where = f" in {mismatch.records[channel.record].source}" * (len(mismatch.records) > 1)
        start = "; its start is off too, so make that `free`"
        found.setdefault(
            channel.name,
            f"the residuals of {channel.name}{where} are not white noise (neighbours correlate by "
            f"{own[1:] @ own[:-1] / (own @ own):.3g}): the model is wrong or incomplete, unless "
            "the sensor's noise is itself correlated. The intervals allow for the correlation, but "
            "not for a wrong model; see plot()" + start * _misses_its_start(mismatch, channel, own),
        )
    return list(found.values())


def _of_the_engines(
    mismatch: Mismatch, point: Floats, residuals: Floats, rk45: Engine
) -> list[str]:
    gaps = replace(mismatch, engine=rk45).residuals(point[None])[0] - residuals
    allowed = 0.01 * mismatch.rms(residuals) + 1e-6 * mismatch.rms(mismatch.measured)
    return [
        f"the engines disagree on {name} at the fitted values, so the motion may be chaotic or the "
        "tolerances too loose; fit several short records, each with its start free"
        for name, agrees in zip(mismatch.names, mismatch.rms(gaps) <= allowed, strict=True)
        if not agrees
    ][:1]


def doubts(mismatch: Mismatch, found: Found, intervals: Intervals, rk45: Engine) -> list[str]:
    point = found.point
    assert point is not None
    residuals = mismatch.residuals(point[None])[0]
    lone = (
        f"only one of {found.starts} starts ended at this fit, so a better one may exist; narrow "
        "the ranges, or compare with another `seed`"
    )
    runs = mismatch.runs_at(point)
    return [
        *[*filter(None, map(mismatch.simulator.negative_limit, runs))][:1],
        *_of_the_engines(mismatch, point, residuals, rk45),
        *[lone] * (found.reached_by == 1),
        *_of_the_values(mismatch, intervals),
        *_of_the_residuals(mismatch, residuals),
    ]
