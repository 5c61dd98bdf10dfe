"""The whole trajectory of one control, with its switches."""

from dataclasses import dataclass

import numpy as np

from ..support.numbers import Floats
from .engines import Engine
from .lanes import Lanes
from .outcomes import SIDES, Outcomes
from .simulator import Simulator

BEFORE_SWITCH, AFTER_SWITCH = -1, 1


@dataclass(frozen=True)
class Trajectory:
    """Rows in time order: samples, and one on either side of each switch."""

    time: Floats
    side: Floats
    states: Floats
    outputs: Floats
    inputs: Floats
    modes: Floats
    outcome: Outcomes
    failure: str | None

    @property
    def status(self) -> str:
        return str(self.outcome.status[0])

    @property
    def switch_times(self) -> Floats:
        return self.time[self.side == BEFORE_SWITCH]

    def negative_share(self, output: int) -> float:
        """The share of time in which an output is negative, taking it as linear between rows."""
        if len(self.time) < 2 or self.time[-1] == self.time[0]:
            return 0.0
        values = self.outputs[:, output]
        below = np.maximum(-values[:-1], 0) + np.maximum(-values[1:], 0)
        change = np.abs(values[:-1]) + np.abs(values[1:])
        shares = np.divide(below, change, out=np.zeros_like(below), where=change > 0)
        return float((shares * np.diff(self.time)).sum() / (self.time[-1] - self.time[0]))


def trace(
    simulator: Simulator,
    lane: Lanes,
    engine: Engine,
    samples: int | Floats | None = None,
) -> Trajectory:
    """`samples` are times, or a number of even ones."""
    info, span = simulator.info, (lane.span[0, 0], lane.span[0, 1])
    if not isinstance(samples, np.ndarray):
        samples = np.linspace(*span, samples or max(lane.controls.sample_count(span), 10_001))
    outcome = simulator.run(
        lane,
        engine,
        track=[(side, name) for name in info.quantities for side in SIDES],
        sample_times=samples,
    )
    # A failure can come to light only after the run has gone on.
    rows = outcome.rows[outcome.rows[:, 0] <= outcome.end_time[0]]
    edges = np.cumsum([1, 1, len(info.initial), len(info.outputs)])
    time, side, states, outputs, modes = np.split(rows, edges, axis=1)
    signals = dict(zip(info.quantities, [*outputs.T, *states.T], strict=True))
    # The end of a run is before any jump there.
    before = (side == BEFORE_SWITCH) | (time == span[1])
    inputs = lane.controls.applied(time.T, signals, before.T)[0, : len(info.bounds)].T
    failure = simulator.failure(outcome, 0)
    return Trajectory(time[:, 0], side[:, 0], states, outputs, inputs, modes, outcome, failure)
