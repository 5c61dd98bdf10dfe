"""Ranges for the gains that the user gave none, from how far each signal moves in open loop."""

from dataclasses import replace

import numpy as np

from ..control.fourier import sinusoids
from ..settings.keys import AUTO_OVERDRIVE, Settings
from ..simulation.engines import Engine
from ..simulation.outcomes import SIDES
from ..simulation.simulator import Simulator
from ..support.numbers import Floats
from .candidates import Candidates
from .statement import Statement

# Of the probes. Brief ones show an unstable system before it has run away.
_CYCLES, _SHARES = np.geomspace(0.7, 40, 8), (1, 1 / 4, 1 / 16)
_MOST_STEPS = 100_000


def _usual(sizes: Floats) -> float:
    """Of [frequency, share of the horizon]: at the frequency that moves it most."""
    largest = sizes.max(axis=0)
    return float(np.median(largest) or largest.max() or 1)


def with_gain_ranges(simulator: Simulator, statement: Statement, settings: Settings) -> Statement:
    """One unit of a gain takes the input to its bound at the usual size of the signal.

    Like the series, the feedback may then go far past the clip.
    """
    open_ended = {i: loop for i, loop in statement.loops.items() if statement.free[i].is_open}
    if not open_ended:
        return statement
    admissible, info = statement.admissible, simulator.info
    halves = np.nan_to_num(np.ptp(admissible.usual, axis=1) / 2, posinf=1)
    waves = sinusoids(
        np.repeat(_CYCLES, len(_SHARES)), statement.horizon, admissible.centre, halves
    )
    middle = [0 if free.kind == "gain" else (free.low + free.high) / 2 for free in statement.free]
    probes = Candidates(waves, np.tile(middle, (len(waves), 1)))
    lanes = replace(statement, drifting=None).lanes(probes).until(np.tile(_SHARES, len(_CYCLES)))
    engine = replace(Engine.taylor(settings.simulation, searching=True), max_steps=_MOST_STEPS)
    tracked = [(side, signal) for _, signal in open_ended.values() for side in SIDES]
    extremes = simulator.run(lanes, engine, track=tracked).extremes[:, 0]
    free = list(statement.free)
    for i, (row, signal) in open_ended.items():
        own = extremes[:, info.quantities.index(signal)].reshape(len(_CYCLES), len(_SHARES), 2)
        own = np.nan_to_num(own, posinf=0, neginf=0)
        size, swing = _usual(np.abs(own).max(axis=2)), _usual(np.ptp(own, axis=2) / 2)
        # Few digits, so that rounding on another processor leaves them as they are.
        unit, limit = (float(f"{halves[row] * x:.2g}") for x in (1 / size, AUTO_OVERDRIVE / swing))
        free[i] = replace(free[i], low=-limit, high=limit, unit=unit)
    return replace(statement, free=free)
