"""The motions that one control settles into, against a parameter or ω, from several starts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..errors import FourierControlError, require_known, unknown
from ..settings.keys import Scan, Settings
from ..simulation.engines import Engine
from ..simulation.lanes import Lanes
from ..simulation.simulator import Simulator
from ..support.numbers import Floats
from .shooting import Shooting

_SAME = 1e-4  # of a state's range
_MOST_SAMPLES = 20_000_000


@dataclass(frozen=True)
class Motions:
    """One row for each value and start."""

    value: Floats
    start: NDArray[np.intp]
    samples: Floats  # [row, period, state], at the end of each period; NaN after a failure
    cost: Floats  # per unit time
    repeats_after: NDArray[np.intp]  # periods; zero if it does not
    drifts: NDArray[np.bool_]  # [state]
    failure: str | None  # of the first row that has one


def _values(scan: Scan, present: Mapping[str, float]) -> Floats:
    if scan.parameter not in present:
        raise unknown("parameter", scan.parameter, present)
    if scan.values is None and scan.range is None and present[scan.parameter] == 0:
        raise FourierControlError(f"bifurcation: {scan.parameter} is zero, so give its `range`")
    ends = scan.range or present[scan.parameter] * np.array([0.5, 1.5])
    values = np.array(scan.values or np.linspace(ends[0], ends[1], scan.points))
    if scan.parameter == "omega" and values.min() <= 0:
        raise FourierControlError("bifurcation: omega must be positive")
    return values


def _scattered(runner: Shooting, own: Lanes, scan: Scan, engine: Engine, seed: int) -> Floats:
    """For each of the lanes, starts around its early and its settled motion, and their mirrors."""
    count = scan.starts
    assert isinstance(count, int)
    early, early_range = runner.ranged(own.periods(2), engine)
    settled = runner.plain.run(own.periods(scan.transient), engine)
    late, late_range = runner.ranged(settled.beginning(own.periods(2, scan.transient)), engine)
    first = (np.nan_to_num(early.state).clip(-1e150, 1e150) + own.initial) / 2
    has_settled = ((settled.cause == 0) & (late.cause == 0))[:, None]
    last = np.where(has_settled, late.state, first)
    places = np.stack([first, -last, last, -first], axis=1)[:, np.arange(count) % 4]
    centres = places.reshape(-1, places.shape[2])
    ranges = np.maximum(early_range, late_range * has_settled).repeat(count, axis=0)
    lanes, rng = own.repeated(count), np.random.default_rng(seed)
    starts, rows = lanes.initial.copy(), np.flatnonzero(np.arange(len(lanes)) % count)
    for _ in range(20 * bool(len(rows))):  # again for those inside a stop or outside a domain
        drawn = centres[rows] + ranges[rows] * rng.uniform(-1.5, 1.5, starts[rows].shape)
        is_constrained = bool(runner.legend.algebraic)
        trial = replace(lanes.take(rows), initial=drawn, is_guessed=is_constrained).periods(1e-6)
        found = runner.plain.run(trial, engine)
        valid = found.cause == 0
        starts[rows[valid]] = (found.state if is_constrained else drawn)[valid]
        if not len(rows := rows[~valid]):
            break
    return starts


def _repeats_after(steps: Floats, scale: Floats) -> NDArray[np.intp]:
    """By the change over each period, which repeats also in a state that drifts."""
    found = np.zeros(len(steps), dtype=np.intp)
    for count in range((steps.shape[1] + 1) // 2, 0, -1):
        changes = np.abs(steps[:, count:] - steps[:, :-count]).max(axis=1)
        found[(changes <= _SAME * scale).all(axis=1)] = count
    return found


def motions(simulator: Simulator, lane: Lanes, scan: Scan, settings: Settings) -> Motions:
    """Around the control, the parameters and the start of one lane."""
    parameters = dict(zip(simulator.info.parameters, lane.parameters[0], strict=True))
    initial = dict(zip(simulator.info.initial, lane.initial[0], strict=True))
    values = _values(scan, {**parameters, "omega": lane.controls.variables[0, -1]})
    runner = Shooting(simulator, ())
    engine, threads = Engine.taylor(settings.simulation), settings.threads
    count = scan.starts if isinstance(scan.starts, int) else len(scan.starts)
    if not 0 < len(values) * count * scan.periods * len(initial) <= _MOST_SAMPLES:
        raise FourierControlError(
            "bifurcation: give one start or more, and under 2e7 samples in all"
        )
    value, start = np.repeat(values, count), np.tile(np.arange(count), len(values))
    lanes = lane.repeated(len(value))
    if scan.parameter == "omega":
        variables = np.column_stack([lanes.controls.variables[:, :-1], value])
        lanes = replace(lanes, controls=lanes.controls.with_variables(variables))
    else:
        lanes.parameters[:, list(parameters).index(scan.parameter)] = value
    if isinstance(scan.starts, int):
        own = lanes.take(np.flatnonzero(start == 0))
        lanes.initial[:] = _scattered(runner, own, scan, engine, settings.seed)
    else:
        for number, given in enumerate(scan.starts):
            require_known("state", given, initial)
            lanes.initial[start == number] = list((initial | given).values())

    found = simulator.run(lanes.periods(scan.transient), engine, threads=threads)
    failures, alive = [found], found.cause == 0
    window = found.beginning(lanes.periods(scan.periods, scan.transient))
    failures.append(whole := simulator.run(window, engine, threads=threads))
    alive &= whole.cause == 0
    samples, scale = [], np.zeros_like(found.state)
    for period in range(scan.transient, scan.transient + scan.periods):
        found, ranges = runner.ranged(found.beginning(lanes.periods(1, period)), engine, threads)
        alive &= found.cause == 0
        samples.append(found.state)
        scale = np.maximum(scale, ranges)
    states = np.where(alive[:, None, None], np.stack(samples, axis=1), np.nan)
    steps = np.diff(states, axis=1)
    travel = np.abs(steps.sum(axis=1))
    one_way = (travel > 0.9 * np.abs(steps).sum(axis=1)) & (travel > scale)
    first = next((outcomes for outcomes in failures if outcomes.cause.any()), found)
    return Motions(
        value,
        start,
        states,
        np.where(alive, runner.cost_rate(window, whole, engine), np.nan),
        _repeats_after(steps, scale),
        one_way.mean(axis=0) > 0.05,
        simulator.failure(first, int(first.cause.argmax())),
    )
