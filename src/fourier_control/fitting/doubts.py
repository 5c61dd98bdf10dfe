"""What a user should be told before trusting a fit."""

from dataclasses import replace

import numpy as np

from ..control.files.flaws import wraps_in
from ..simulation.engines import Engine
from ..simulation.failures import steep_ramp
from ..support.numbers import Floats
from .intervals import Intervals
from .mismatch import Channel, Mismatch
from .noise import is_white
from .rivals import are_apart
from .screening import NEGLIGIBLE
from .solution import Solution
from .windows import Restarted

_MOST_NAMED = 8
_FLAT = 10  # rows with one value


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _of_the_data(mismatch: Mismatch, intervals: Intervals) -> list[str]:
    found = []
    for (i, name), rows in list(mismatch.outliers.items())[:_MOST_NAMED]:
        record = mismatch.records[i]
        values = record.columns[name][rows] / record.headings[name].scale
        found.append(
            f"{record.source}, {record.where(rows)}: {name} is far from the fit and from its "
            f"neighbours, as with {values[0]:g}, and is left out there"
        )
    if len(mismatch.outliers) > _MOST_NAMED:
        found.append("more records have outliers that are left out; `reading` counts them")
    return found + [
        f"{name} has too few values to show its noise, yet the fit leans on it. The intervals take "
        f"that noise as {noise:.2g} or more; measure it more often"
        for name, noise in mismatch.assumed_noise.items()
        if intervals.leverage[mismatch.names.index(name)] > 0.3
    ]


def _of_the_rivals(solution: Solution) -> list[str]:
    mismatch, points = solution.mismatch, [solution.point, *solution.rivals]
    if not solution.rivals:
        return []
    reach = solution.intervals.reach
    apart = np.any([are_apart(mismatch, points[0], point, reach) for point in points], axis=0)
    fits = [
        _listed([f"{mismatch.unknowns[i].name} = {values[i]:.4g}" for i in np.flatnonzero(apart)])
        for values in mismatch.values_of(np.array(points))
    ]
    return [
        f"{'two' if len(fits) == 2 else 'several'} fits are equally good: {'; or '.join(fits)}. "
        "The values and intervals are those of the first alone; narrow the ranges to the one that "
        "you mean, or measure more"
    ]


def _of_the_values(mismatch: Mismatch, intervals: Intervals) -> list[str]:
    names = [unknown.name for unknown in mismatch.unknowns]
    found = [
        f"the data cannot tell {_listed([names[i] for i in group])} apart: a change of one is made "
        "good by the rest, so their values mean nothing singly; fix one, or measure more"
        for group in intervals.confounded[:_MOST_NAMED]
    ]
    if undetermined := [names[i] for i in intervals.undetermined]:
        found.append(
            f"the data do not determine {_listed(undetermined)}: the interval spans much of the "
            "range; fix what is known, or record a motion in which it matters"
        )
    for i in np.flatnonzero(intervals.on_limit)[:_MOST_NAMED]:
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


def _hints(mismatch: Mismatch, channel: Channel, own: Floats) -> str:
    record, found = mismatch.records[channel.record], []
    if _misses_its_start(mismatch, channel, own):
        found.append("its start is off too, so make that `free`")
    if len(wraps := wraps_in(channel.values)[1]):
        found.append(
            f"at {record.where(channel.rows[wraps])} it jumps by a full turn, so if it is an angle "
            "that wraps and the model's does not, use numpy.unwrap"
        )
    if own.std() > 0.7 * channel.values[mismatch.counted[channel.place]].std() > 0:
        found.append("the model explains little of it, so check the signs and units (`scale`)")
    edges = np.flatnonzero(np.diff(channel.values, prepend=np.nan, append=np.nan))
    lengths = np.diff(edges)
    if lengths.max() >= _FLAT * np.median(lengths) or len(lengths) == 1:
        first, last = edges[lengths.argmax() :][:2] - [0, 1]
        if np.mean(own[first : last + 1] ** 2) >= np.mean(own**2):
            found.append(
                f"it stays at {channel.values[first]:g} from {record.place(channel.rows[first])} "
                f"to {record.place(channel.rows[last])}, so if the sensor was stuck or at its "
                "limit, empty those cells"
            )
    return "".join(f"; {hint}" for hint in found)


def _of_the_residuals(mismatch: Mismatch, residuals: Floats) -> list[str]:
    found: dict[str, str] = {}
    for channel in sorted(mismatch.channels, key=lambda c: -np.mean(residuals[c.place] ** 2)):
        own = residuals[channel.place]
        values = channel.values[mismatch.counted[channel.place]]
        size = values.std() + 1e-4 * np.abs(values).max() if len(values) else 0
        if np.sqrt(np.mean(own**2)) <= NEGLIGIBLE * size or is_white(own):
            continue
        where = f" in {mismatch.records[channel.record].source}" * (len(mismatch.records) > 1)
        cause = "the model is wrong or incomplete"
        if mismatch.records[channel.record].doubts:
            cause = "mend first what was said of the record; else the model lacks something"
        found.setdefault(
            channel.name,
            f"the residuals of {channel.name}{where} are not white noise (neighbours correlate by "
            f"{own[1:] @ own[:-1] / (own @ own):.3g}): {cause}, unless the sensor's noise is "
            "itself correlated. The intervals allow for the correlation, but not for a wrong "
            f"model; see plot(){_hints(mismatch, channel, own)}",
        )
    return list(found.values())


def _of_the_growth(solution: Solution) -> list[str]:
    if solution.growth is None:
        return []
    size = f"{solution.growth:.2g}" if solution.growth < 1e100 else "over 1e100"
    cause = f"the machine is unstable or chaotic: a disturbance grows {size} times along a record"
    if isinstance(solution.mismatch, Restarted):
        return [
            f"{cause}. So it is fitted in {len(solution.mismatch.windows)} windows, each from a "
            "state of its own, and `rms` and `plot()` are of those"
        ]
    return [
        f"{cause}, and neither one run nor short windows follow the data. The values cannot be "
        "trusted, and the intervals are the whole ranges; measure more of the states, or more often"
    ]


def _of_the_engines(
    mismatch: Mismatch, point: Floats, residuals: Floats, rk45: Engine
) -> list[str]:
    gaps = replace(mismatch, engine=rk45).residuals(point[None])[0] - residuals
    allowed = 0.01 * mismatch.rms(residuals) + 1e-6 * mismatch.rms(
        mismatch.measured * mismatch.counted
    )
    return [
        f"the engines disagree on {name} at the fitted values, so the motion may be chaotic or the "
        "tolerances too loose; fit several short records, each with its start free"
        for name, agrees in zip(mismatch.names, mismatch.rms(gaps) <= allowed, strict=True)
        if not agrees
    ][:1]


def doubts(solution: Solution, rk45: Engine) -> list[str]:
    mismatch, point, intervals = solution.mismatch, solution.point, solution.intervals
    residuals = mismatch.residuals(point[None])[0]
    lone = (
        f"only one of {solution.starts} starts ended at this fit, so a better one may exist; "
        "narrow the ranges, or compare with another `seed`"
    )
    runs, simulator = mismatch.runs_at(point), mismatch.simulator
    ramps = (
        steep_ramp(simulator.info, simulator.legend, batch.lanes) for batch in mismatch.batches
    )
    return [
        *_of_the_growth(solution),
        *_of_the_data(mismatch, intervals),
        *[*filter(None, map(simulator.negative_limit, runs))][:1],
        *[*filter(None, ramps)][:1],
        *_of_the_engines(mismatch, point, residuals, rk45),
        *[lone] * (solution.reached_by == 1),
        *_of_the_rivals(solution),
        *_of_the_values(mismatch, intervals),
        *_of_the_residuals(mismatch, residuals),
    ]
