"""The whole trajectory of one control, with its switches."""

import math
from dataclasses import dataclass

import numpy as np

from ..control.fourier import Control
from ..support.numbers import Floats, Interval
from .lanes import Lanes
from .simulator import SIDES, Engine, Outcomes, Simulator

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


def sample_count(control: Control, span: Interval) -> int:
    """Enough to draw the top harmonic smoothly."""
    cycles = control.omega * (span[1] - span[0]) / (2 * math.pi)
    return int(min(max(24 * cycles * control.harmonics, 10_000), 1_000_000)) + 1


def trace(
    simulator: Simulator,
    lane: Lanes,
    engine: Engine,
    samples: int | Floats | None = None,
) -> Trajectory:
    """`samples` are times, or a number of even ones."""
    info, span, control = simulator.info, (lane.span[0, 0], lane.span[0, 1]), lane.controls[0]
    if not isinstance(samples, np.ndarray):
        recorded = 0 if lane.knots is None else len(lane.knots.times)
        samples = np.linspace(*span, samples or max(sample_count(control, span), recorded))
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
    inputs = lane.knots.inputs_at(time[:, 0]) if lane.knots else control(time[:, 0], signals)
    inputs, failure = np.atleast_2d(inputs)[: len(info.bounds)].T, simulator.failure(outcome, 0)
    return Trajectory(time[:, 0], side[:, 0], states, outputs, inputs, modes, outcome, failure)
