"""The derivatives of how a segment ends, within its active modes.

They are differences of whole runs, so the times of the switches move as they should. A resumed lane
is taken back onto the surfaces that its modes hold, so no nudge frees a stuck body or lifts a
resting one: the state that it holds has no effect. A lane with no memory starts as it is given.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..support.differences import Differences
from ..support.numbers import Floats
from .engines import Engine
from .lanes import Lanes
from .outcomes import Outcomes
from .simulator import Simulator


@dataclass(frozen=True)
class Nudges:
    """Signed steps by [side, lane, variable], to one side or both; zero for none."""

    start: Floats | None = None
    control: Floats | None = None  # of Controls.variables
    parameters: Floats | None = None
    length: Floats | None = None  # of the span, at its end


@dataclass(frozen=True)
class Slopes:
    """By the variables along the last axis. NaN by one whose nudged runs have all failed."""

    state: Floats  # [lane, state, variable]
    cost: Floats  # [lane, variable]
    observations: Floats  # [lane, time, quantity, variable]


@dataclass(frozen=True)
class Linearization:
    outcomes: Outcomes  # of the lanes themselves
    by_start: Slopes
    by_control: Slopes
    by_parameters: Slopes
    by_length: Slopes


def both_ways(steps: Floats) -> Floats:
    return np.stack([steps, -steps])


def linearize(
    simulator: Simulator,
    lanes: Lanes,
    engine: Engine,
    nudges: Nudges,
    *,
    outcomes: Outcomes | None = None,
    threads: int = 1,
) -> Linearization:
    """`outcomes` are those of the lanes on this engine, if they are known."""
    given = vars(nudges).values()
    edges = np.cumsum([0, *(0 if own is None else own.shape[2] for own in given)])
    steps = np.concatenate([own for own in given if own is not None], axis=2)
    runs: list[Outcomes] = []

    def probe(rows: NDArray[np.intp], variables: NDArray[np.intp], lengths: Floats) -> Floats:
        moves = np.zeros((len(rows), edges[-1]))
        moves[np.arange(len(rows)), variables] = lengths
        nudged = _moved(lanes.take(rows), *np.split(moves, edges[1:-1], axis=1))
        runs.append(simulator.run(nudged, engine, threads=threads))
        return _values(runs[-1])

    found = Differences.of(probe, steps, None if outcomes is None else _values(outcomes))
    outcomes = outcomes or runs[0].take(slice(len(lanes)))
    marks = 2 + outcomes.modes.shape[1]
    departures = _departures(found, marks)
    if len(steps) == 1 and lanes.memory is not None and (departures[steps != 0] > 0).any():
        other = Differences.of(probe, -steps * (departures > 0), found.base)
        sides = zip((found.steps, found.changes), (other.steps, other.changes), strict=True)
        found = Differences(found.base, *map(np.concatenate, sides))
        departures = _departures(found, marks)
    if len(departures) > 1:
        found = found.only(departures == departures.min(axis=0))
    slopes = found.slopes_beside_jumps[:, marks:]
    failed = steps.any(axis=0) & ~found.steps.any(axis=0)
    slopes.mT[failed] = np.nan
    parts = np.split(slopes, edges[1:-1], axis=2)
    return Linearization(outcomes, *(_by_output(part, outcomes) for part in parts))


def _moved(lanes: Lanes, start: Floats, control: Floats, parameters: Floats, end: Floats) -> Lanes:
    controls = lanes.controls
    return replace(
        lanes,
        controls=controls.with_variables(controls.variables + control)
        if control.size
        else controls,
        initial=lanes.initial + start if start.size else lanes.initial,
        parameters=lanes.parameters + parameters if parameters.size else lanes.parameters,
        span=lanes.span + end * [0, 1] if end.size else lanes.span,
    )


def _values(found: Outcomes) -> Floats:
    """What shows the modes that a run took, and then what is differentiated."""
    count, times, quantities = found.observations.shape
    observed = found.observations.reshape(count, times * quantities)
    marks = found.strayed, found.switches, found.modes
    return np.column_stack(
        [*marks, found.cost, found.state, np.where(np.isnan(observed), 0, observed)]
    )


def _departures(found: Differences, marks: int) -> NDArray[np.intp]:
    """By probe, from none to worst: it took other switches; it began outside the modes; it failed.

    Within a nudge of a switch, only the other side gives the derivative of these modes.
    """
    strayed = found.base[:, None, 0] + found.changes[..., 0] > 0
    other_switches = found.changes[..., 1:marks].any(axis=3)
    return np.where(found.steps == 0, 4, 2 * strayed + other_switches)


def _by_output(slopes: Floats, outcomes: Outcomes) -> Slopes:
    cost, state, observed = np.split(slopes, [1, 1 + outcomes.state.shape[1]], axis=1)
    return Slopes(
        state, cost[:, 0], observed.reshape(*outcomes.observations.shape, slopes.shape[2])
    )
