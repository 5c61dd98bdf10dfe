"""Runs given controls or sampled inputs on a model, and warns of those that fail."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..control.basis import Family
from ..control.feedback import Actuation
from ..control.files.record import Record
from ..control.law import Law, batch_of
from ..errors import FourierControlError
from ..model.access import info_of
from ..model.blackbox import BlackBox
from ..orbits.shooting import runner_of
from ..problem.frequencies import check_phase
from ..problem.statement import Statement
from ..reporting.frames import final_states, trajectory_frame
from ..settings.keys import Settings
from ..simulation.engines import Engine
from ..simulation.failures import steep_ramp
from ..simulation.lanes import Lanes
from ..simulation.outcomes import Outcomes
from ..simulation.paths import trace
from ..simulation.prepare import simulator_of
from ..simulation.simulator import Simulator
from ..support.numbers import Floats

if TYPE_CHECKING:
    from ..model.builder import Model

_MAX_SAMPLES = 10_000_000
_OUT_OF_STEPS = ("chattering", "too_many_steps")
_ROUNDING = 1e-8  # of a span, by which a time may lie outside it


def checked_samples(count: int | None) -> int | None:
    if count is not None and not isinstance(count, int | np.integer):
        raise FourierControlError(
            "`samples` is the number of rows to report; give an input's samples as the second "
            "argument, and the times to report as `times`"
        )
    if count is not None and not 2 <= count <= _MAX_SAMPLES:
        raise FourierControlError(f"samples must lie between 2 and {_MAX_SAMPLES}, not {count}")
    return count


def simulator_for(model: "Model | BlackBox", actuation: Actuation) -> Simulator:
    if isinstance(model, BlackBox):
        raise FourierControlError("a black box has no equations to simulate")
    if (rows := [row for row, _ in actuation.loops]) and max(rows) >= len(info_of(model).bounds):
        raise FourierControlError("the control has gains for an input that the model lacks")
    return simulator_of(model, actuation, few_runs=True)


def require_a_period(controls: Family, user: str) -> None:
    if np.isinf(controls.periods).any():
        raise FourierControlError(f"{user} needs a control that repeats, which a spline does not")


def _of_series(statements: Sequence[Statement], controls: Family, settings: Settings) -> Lanes:
    if late := [s.horizon for s in statements if s.horizon[1] <= s.horizon[0]]:
        raise FourierControlError(f"final_time: {late[0][1]:g} is not after t0 = {late[0][0]:g}")
    closed = {(list(statements[0].bounds)[row], signal) for row, signal in controls.gains}
    asked = [(name, signal) for name, signals in settings.feedback.items() for signal in signals]
    if missing := [loop for loop in asked if loop not in closed]:
        raise FourierControlError(
            "`feedback` asks for {1} to be fed back to {0}, but the control has no such gain; give "
            "it one, or leave out `feedback` to run it as it is".format(*missing[0])
        )

    def by_lane(rows: list[Any]) -> Floats:
        return np.repeat(np.array(rows, float), len(controls) // len(rows), axis=0)

    lanes = Lanes(
        controls,
        by_lane([list(statement.parameters.values()) for statement in statements]),
        by_lane([list(statement.initial.values()) for statement in statements]),
        by_lane([statement.horizon for statement in statements]),
    )
    if statements[0].is_steady:
        require_a_period(controls, "`steady_state`")
        return lanes.periods()
    _check_phases(lanes, np.asarray(controls.coefficients[:, :, 1:].any(axis=(1, 2))))
    return lanes


def _check_phases(lanes: Lanes, among: NDArray[np.bool_]) -> None:
    phases = 2 * np.pi / lanes.controls.periods * np.ptp(lanes.span, axis=1) * among
    if phases.any():
        row = phases.argmax()
        check_phase((0, 2 * np.pi / lanes.controls.periods[row]), tuple(lanes.span[row]))


def _slack(length: float, origin: float) -> float:
    return max(_ROUNDING * length, 2 * float(np.spacing(abs(origin))))


def _ending(failure: str, given: object) -> str:
    is_shifted = isinstance(given, Record) and given.origin
    return f"ended {failure}" + " (the time counts from the record's start)" * bool(is_shifted)


def _of_record(statement: Statement, record: Record, settings: Settings) -> Lanes:
    """Over their own span, unless the settings give a horizon."""
    if statement.is_steady or settings.feedback:
        key = "steady_state" if statement.is_steady else "feedback"
        raise FourierControlError(f"`{key}` needs a Control, and cannot be used with samples")
    record.require(list(statement.bounds))
    (first, last), origin = record.span, record.origin
    span = record.span
    if settings.horizon:
        span = settings.horizon[0] - origin, settings.horizon[1] - origin
    if max(first - span[0], span[1] - last) > _slack(last - first, origin):
        raise FourierControlError(
            f"{record.source} covers the times from {first + origin:.12g} to {last + origin:.12g}, "
            f"which is less than the horizon from {span[0] + origin:.12g} to "
            f"{span[1] + origin:.12g}"
        )
    control = record.control(list(statement.bounds))
    return Lanes.alike(control, statement.parameters, statement.initial, span)


def _prepared(
    model: "Model | BlackBox",
    statements: Sequence[Statement],
    inputs: Sequence[Law] | Record,
    settings: Settings,
) -> tuple[Simulator, Lanes]:
    if isinstance(inputs, Record):
        return simulator_for(model, Actuation()), _of_record(statements[0], inputs, settings)
    controls = batch_of(inputs)
    simulator = runner_of(simulator_for(model, controls.actuation), statements[0].drifting)
    return simulator, _of_series(statements, controls, settings)


def _check(simulator: Simulator, lanes: Lanes, outcomes: Outcomes) -> None:
    simulator.check_start(lanes, outcomes)
    # A slow model may run for any time under a constant. Under one that swings, it is too long.
    if outcomes.cause.any():
        _check_phases(lanes, np.isin(outcomes.status, _OUT_OF_STEPS))
    ramp = steep_ramp(simulator.info, simulator.legend, lanes)
    for warning in filter(None, [simulator.negative_limit(outcomes), ramp]):
        warnings.warn(warning, stacklevel=4)


def final_states_of(
    model: "Model | BlackBox",
    statement: Statement,
    inputs: Sequence[Law] | Record,
    settings: Settings,
    engine: str,
    chosen: Sequence[Mapping[str, float]] = (),
) -> pd.DataFrame:
    """`chosen` gives each control free values of its own."""
    named = Engine.named(engine, settings.simulation)
    statements = [statement.with_values(row) for row in chosen] or [statement]
    simulator, lanes = _prepared(model, statements, inputs, settings)
    outcomes = simulator.run(lanes, named, track=simulator.info.extremes, threads=settings.threads)
    _check(simulator, lanes, outcomes)
    found = final_states(simulator, outcomes)
    if len(failed := np.flatnonzero(outcomes.cause)):
        which = f"{len(failed)} of {len(found)} runs failed; row {failed[0]}"
        subject = which if len(found) > 1 else "the run"
        warnings.warn(f"{subject} {_ending(found.failure[failed[0]], inputs)}", stacklevel=3)
    return found


def _checked_times(times: ArrayLike, span: Floats, origin: float) -> Floats:
    try:
        listed = np.array(times, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        listed = np.empty(0)
    if listed.ndim != 1 or not len(listed) or not (np.diff(listed) >= 0).all():
        raise FourierControlError("times must be one or more numbers, in rising order")
    span, slack = span + origin, _slack(np.ptp(span), origin)
    if not span[0] - slack <= listed[0] <= listed[-1] <= span[1] + slack:
        raise FourierControlError(
            f"the times from {listed[0]:.12g} to {listed[-1]:.12g} leave the run, which goes from "
            f"{span[0]:.12g} to {span[1]:.12g}; give a `horizon`, or samples, that cover them"
        )
    return listed - origin


def trajectory_of(
    model: "Model | BlackBox",
    statement: Statement,
    given: Law | Record,
    settings: Settings,
    engine: str,
    samples: int | None,
    times: ArrayLike | None = None,
) -> pd.DataFrame:
    if samples is not None and times is not None:
        raise FourierControlError("give `times` or a number of `samples`, not both")
    named, count = Engine.named(engine, settings.simulation), checked_samples(samples)
    inputs = [given] if isinstance(given, Law) else given
    simulator, lane = _prepared(model, [statement], inputs, settings)
    origin = given.origin if isinstance(given, Record) else 0.0
    listed = None if times is None else _checked_times(times, lane.span[0], origin)
    path = trace(simulator, lane, named, count if listed is None else listed.clip(*lane.span[0]))
    _check(simulator, lane, path.outcome)
    unbounded = np.flatnonzero(path.outcome.unbounded.any(axis=(0, 1, 3)))
    if names := [simulator.info.quantities[i] for i in unbounded]:
        warnings.warn(
            f"an impact takes {' and '.join(names)} past any bound; the rows show only the values "
            "before and after",
            stacklevel=3,
        )
    if path.failure:
        warnings.warn(f"the run {_ending(path.failure, given)}", stacklevel=3)
    outcome = replace(path.outcome, end_time=path.outcome.end_time + origin)
    frame = trajectory_frame(
        simulator.info, replace(path, time=path.time + origin, outcome=outcome)
    )
    return frame if listed is None else frame[path.side == 0].reset_index(drop=True)
