"""Checks a result's promises on its control as it is applied.

A search keeps them by construction, from exact ranges, rates and means. So that a fault there
cannot vouch for itself, the control is also sampled here.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..control.basis import Controls
from ..solvers.evaluation import TOLERANCE
from ..support.numbers import Floats, Interval
from .admissible import ranges, rates
from .candidates import Candidate
from .report import EngineReport
from .statement import Statement

_ROUNDING = 1e-13  # of a value, as a share of the numbers that it is summed from
_CHUNK = 2000  # of times, so that a long series needs little memory


def _values(control: Controls, times: Floats) -> Floats:
    """[input, time], without any feedback."""
    parts = np.array_split(times, 1 + len(times) // _CHUNK)
    return np.hstack([replace(control, gains={}).applied(part[None], {})[0] for part in parts])


def _first_period(control: Controls, span: Interval) -> Interval:
    return span[0], min(span[1], span[0] + float(control.periods[0]))


def mean_of(control: Controls, row: int, span: Interval) -> float:
    """Of one input, by Simpson's rule. Cells that hold a kink or a jump are halved."""
    first = _first_period(control, span)
    whole, rest = divmod(span[1] - span[0], first[1] - first[0])
    parts = [(whole, first), (1, (span[0], span[0] + rest))]
    total = sum(count * _integral(control, row, part) for count, part in parts if np.ptp(part))
    return total / (span[1] - span[0])


def _integral(control: Controls, row: int, span: Interval) -> float:
    edges = np.linspace(*span, control.sample_count(span))
    starts, width, total, size = edges[:-1], edges[1] - edges[0], 0.0, 0.0
    for halvings_left in range(24, -1, -1):
        times = starts[:, None] + width * np.linspace(0, 1, 5)
        values = _values(control, times.ravel())[row].reshape(times.shape)
        size = size or np.abs(values).max()
        is_rough = np.abs(values @ [1, -4, 6, -4, 1]) > 1e-8 * size
        is_rough &= halvings_left > 0 and is_rough.sum() <= 4 * len(edges)  # else it is rounding
        total += width * (values[~is_rough] @ [1, 4, 2, 4, 1]).sum() / 12
        if not is_rough.any():
            break
        width /= 2
        starts = np.append(starts[is_rough], starts[is_rough] + width)
    return float(total)


def _of_the_inputs(
    statement: Statement, control: Controls, span: Interval
) -> Iterator[tuple[str, float]]:
    """Each promise that is broken, and by how much."""
    period = _first_period(control, span)
    times = np.linspace(*period, control.sample_count(period))
    sampled, exact = _values(control, times), np.stack(ranges(control, span), axis=2)[0]
    noise = _ROUNDING * np.abs(exact).max(axis=1)
    exact[[row for row, _ in control.gains]] = -np.inf, np.inf  # a signal may be anything
    if control.clip is not None:
        exact = exact.clip(control.clip[0, :, :1], control.clip[0, :, 1:])
    for row, name in enumerate(statement.bounds):
        values, (low, high) = sampled[row], statement.admissible.bounds[row]
        least, most = min(values.min(), exact[row, 0]), max(values.max(), exact[row, 1])
        allowed = TOLERANCE * (np.ptp(values) or np.abs(values).max()) + noise[row]
        if least < low - allowed:
            yield f"the bound {name} ≥ {low:g}", low - least
        if most > high + allowed:
            yield f"the bound {name} ≤ {high:g}", most - high
        if name in statement.zero_mean and abs(mean := mean_of(control, row, period)) > allowed:
            yield f"the zero mean of {name}", abs(mean)
        for condition in statement.conditions:
            if condition.quantity != name or name in statement.closed_inputs:
                continue  # only a simulation gives an input with feedback
            if condition.when == "rate":
                chords = (np.abs(np.diff(values)) - 1e3 * noise[row]) / np.diff(times)
                miss = max(chords.max(), rates(control, row, span).max()) - condition.value
                scale = condition.value
            else:
                time = span[1] if condition.time is None else condition.time
                miss = _values(control, np.array([time]))[row, 0] - condition.value
                miss = {"min": -miss, "max": miss, "equal": abs(miss)}[condition.side]
                ends = np.array([0, least, most, low, high, condition.value])
                scale = np.ptp(ends[np.isfinite(ends)])
            if miss > TOLERANCE * scale:
                yield str(condition), miss


def broken_promises(
    statement: Statement,
    candidate: Candidate,
    misses: list[str],
    engines: Mapping[str, EngineReport] = {},
) -> list[str]:
    """The `misses` that the engines or a black box have found, and all that they cannot see."""
    lane = statement.lane(candidate)
    broken = list(_of_the_inputs(statement, lane.controls, (lane.span[0, 0], lane.span[0, 1])))
    for free, value in zip(statement.free, candidate.free, strict=True):
        if (miss := max(free.low - value, value - free.high)) > TOLERANCE * (free.high - free.low):
            broken.append((f"the range of {free.column}", miss))
    found = misses + [
        f"{promise} is missed by {miss:.3g}"
        for promise, miss in broken
        if not any(known.startswith(f"{promise} is missed") for known in misses)
    ]
    open_loop = statement.bounds.keys() - statement.closed_inputs
    failed = [name for name, engine in engines.items() if engine.status != "ok"]
    if failed == ["rk45"] and any(c.quantity not in open_loop for c in statement.conditions):
        unconfirmed = "the conditions are not confirmed, as rk45 does not finish"
        found += [unconfirmed] * (unconfirmed not in found)
    return found
