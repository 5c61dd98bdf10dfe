"""How time grows with the size of the model: a chain of bodies, each with friction."""

import os
import tempfile
import time
import warnings
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd

from fourier_control import Control, Model, simulate
from fourier_control.control.feedback import Actuation
from fourier_control.control.fourier import FourierControls
from fourier_control.simulation.engines import Engine
from fourier_control.simulation.lanes import Lanes
from fourier_control.simulation.prepare import simulator_of

from .common import publish, timed

SIZES = (2, 5, 10, 20, 30)
HORIZON = (0, 50)
_RNG = np.random.default_rng(0)
CONTROLS = [Control(_RNG.uniform(0.6, 1), [0, *_RNG.normal([2, 0], 0.2)]) for _ in range(32)]


def chain(size: int, wall: bool = False) -> Model:
    """Shaken at one end. The frictions are light, so that the motion reaches every body."""
    model = Model(f"Chain of {size}", horizon=HORIZON)
    bodies = [model.coordinate(f"x{i}") for i in range(size)]
    pulls = [-model.input("u", (-3, 3)), *np.diff(np.array(bodies)), 0]
    if wall:
        pulls[-1] = -model.parameter("stiffness", 1e8) * (bodies[-1] + abs(bodies[-1])) / 2
    for i, x in enumerate(bodies):
        friction = model.friction(model.rate(x), 0.5 / size)
        model.equation(model.rate(x, 2), pulls[i + 1] - pulls[i] - friction)
    return model


def _growth() -> pd.DataFrame:
    rows = []
    for size in SIZES:
        model, started = chain(size), time.perf_counter()
        simulate(model, CONTROLS[0])
        drafted = time.perf_counter()
        simulator = simulator_of(model, Actuation())
        compiled = time.perf_counter()
        lanes = Lanes.alike(FourierControls.of(CONTROLS), {}, simulator.info.initial, HORIZON)
        seconds, found = timed(partial(simulator.run, lanes, Engine("taylor", 1e-9)), 3)
        assert not found.cause.any()
        each, switches = 1e6 * seconds / len(lanes), found.switches.mean()
        rows.append(
            {
                "bodies": size,
                "first simulate [s]": drafted - started,
                "full build [s]": compiled - drafted,
                "simulation [µs]": each,
                "switches": switches,
                "steps": found.steps.mean(),
                "µs per switch and body": each / switches / size,
            }
        )
        print(rows[-1], flush=True)
    return pd.DataFrame(rows)


def _stiff() -> pd.DataFrame:
    model, rows = chain(2, wall=True), []
    simulator_of(model, Actuation())
    for stiffness in (1e4, 1e8, 1e12):
        for engine in ("taylor", "rk45"):
            run = partial(simulate, model, CONTROLS[0], engine=engine)
            with warnings.catch_warnings(action="ignore"):
                seconds, found = timed(partial(run, parameters={"stiffness": stiffness}), 1)
            end = found.iloc[0]
            rows.append((stiffness, engine, seconds, end.x0, end.get("failure", end.status)))
    return pd.DataFrame(rows, columns=["stiffness", "engine", "seconds", "x0", "end"])


def run() -> None:
    with (
        tempfile.TemporaryDirectory() as cache,
        mock.patch.dict(os.environ, FOURIER_CONTROL_CACHE=cache),
    ):
        simulate(chain(1))  # what is compiled once for all models
        publish("chain", "Wall time, at the default tolerance.", _growth())
        publish("stiff", "Two bodies, and a wall far stiffer than their spring.", _stiff())
