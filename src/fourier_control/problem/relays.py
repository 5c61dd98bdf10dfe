"""Simulates relay feedback on each velocity. Such a law pumps energy in, or takes it out."""

import itertools
from dataclasses import replace

import numpy as np

from ..control.piecewise import PiecewiseControls
from ..simulation.engines import Engine
from ..simulation.lanes import Lanes
from ..simulation.simulator import Simulator
from ..support.numbers import Floats

_SAMPLES = 200  # of the horizon, at which the relay looks; between them it holds its value
_MOST_RELAYS = 32
_STEPS_PER_SAMPLE = 200


def relay_inputs(
    simulator: Simulator, lane: Lanes, engine: Engine, low: Floats, high: Floats
) -> Floats:
    """[relay, sample, input]. A relay drives one input, with either sign; the rest are midway."""
    states = list(simulator.info.initial)
    speeds = [states.index(name) for name in simulator.legend.speeds or states]
    relays = list(itertools.product(speeds, range(len(low)), (False, True)))[:_MOST_RELAYS]
    watched, driven, flipped = np.array(relays).T
    rows, lanes = np.arange(len(relays)), lane.repeated(len(relays))
    values = np.tile((low + high) / 2, (len(relays), _SAMPLES, 1))
    engine = replace(engine, max_steps=_STEPS_PER_SAMPLE)
    for sample, span in enumerate(
        itertools.pairwise(np.linspace(lane.span[0, 0], lane.span[0, 1], _SAMPLES + 1))
    ):
        pushes = (lanes.initial[rows, watched] >= 0) != flipped
        values[rows, sample, driven] = np.where(pushes, high[driven], low[driven])
        held = PiecewiseControls.constant(values[:, sample])
        controls = replace(held, clip=lanes.controls.clip, gains=lanes.controls.gains)
        lanes = replace(lanes, controls=controls, span=np.tile(span, (len(rows), 1)), is_last=False)
        lanes = simulator.run(lanes, engine).continuing(lanes)
    return values
