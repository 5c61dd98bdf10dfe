"""Fits to an inverted pendulum that was recorded in a closed loop, with a noisy input."""

import functools
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from sympy import sin

from fourier_control import Model, fit, trajectory

from .common import publish

TRIALS = 100
TRUTH = {"inertia": 0.165, "moment": 0.331, "viscous": 0.05, "dry": 0.1}
_RANGES = {"inertia": (0.02, 1), "moment": (0.05, 1), "viscous": (0, 0.5), "dry": (0, 0.5)}


@functools.cache
def pendulum(*, closed: bool) -> Model:
    model = Model("Inverted pendulum", horizon=(0, 10))
    q, t = model.coordinate("q", np.pi), model.t
    inertia, moment, viscous, dry = (model.parameter(*item) for item in TRUTH.items())
    speed = model.rate(q)
    if closed:
        model.output("torque", u := 10 * (np.pi + 0.3 * sin(2 * t) + 0.1 * sin(7 * t) - q) - speed)
    else:
        u = model.input("u")
    drag = viscous * speed + model.friction(speed, dry)
    model.equation(inertia * model.rate(q, 2), u - 9.81 * moment * sin(q) - drag)
    return model


def _trial(seed: int) -> pd.DataFrame:
    t, rng = np.arange(2001) / 200, np.random.default_rng(seed)
    motion = trajectory(pendulum(closed=True), None, times=t)
    u, q = motion.torque + rng.normal(0, 0.02, len(t)), motion.q + rng.normal(0, 0.001, len(t))
    started, record = time.process_time(), {"t": t, "u": u, "q": q}
    with warnings.catch_warnings(action="ignore"):
        found = fit(pendulum(closed=False), record, free={"parameters": _RANGES}, progress=False)
    ends, truth = found.intervals, pd.Series(TRUTH)[found.values.index]
    return pd.DataFrame(
        {
            "error [%]": 100 * (found.values / truth - 1).abs(),
            "half-width [%]": 50 * (ends.high - ends.low) / truth,
            "holds [%]": 100.0 * ((ends.low <= truth) & (truth <= ends.high)),
            "CPU seconds": time.process_time() - started,
        }
    )


def run() -> None:
    with ProcessPoolExecutor(2) as pool:
        trials = pd.concat(pool.map(_trial, range(TRIALS))).rename_axis("value")
    trials["within 3% [%]"] = 100.0 * (trials["error [%]"] < 3)
    table = trials.groupby("value").mean().reset_index()
    publish("unstable_fits", f"The means of {TRIALS} trials.", table)
