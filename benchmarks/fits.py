"""Fits to two real machines, their growth with the record, and the coverage of the intervals.

MEASURED names a folder with emps.csv (t, volts, q) and tanks.csv (t, pump, lower). The first is
the estimation record of EMPS (Janot, Gautier and Brunot, 2019), and the second that of the cascaded
tanks (Schoukens, Mattsson, Wigren and Noël, 2016).
"""

import functools
import itertools
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal
from sympy import Heaviside, sqrt

from fourier_control import Fit, Model, fit, trajectory

from .common import publish

Case = tuple[Model, dict[str, Any]]  # with what is free
TRIALS = 200
_TRUTH = {"mass": 2.0, "viscous": 0.5, "dry": 1.0, "stiffness": 20.0}


def emps() -> Case:
    model = Model("EMPS", horizon=(0, 25))
    q, volts = model.coordinate("q"), model.input("volts")
    ranges = {"mass": (10, 1000), "viscous": (0, 2000), "dry": (0, 200), "offset": (-50, 50)}
    mass, viscous, dry, offset = (model.parameter(name, 1) for name in ranges)
    drag = viscous * model.rate(q) + model.friction(model.rate(q), dry) + offset
    model.equation(mass * model.rate(q, 2), 35.15065 * volts - drag)
    return model, {"parameters": ranges}


def tanks() -> Case:
    """A full tank slides along its brim: a drain that is large enough opens there."""
    model = Model("Cascaded tanks", horizon=(0, 4092))
    upper, lower, pump = model.state("upper", 5), model.state("lower", 5), model.input("pump")
    k1, k2, k3, k4, k5 = (model.parameter(f"k{i}", 0.05) for i in range(1, 6))
    spill, overflow = 20 * Heaviside(upper - 10), 100 * Heaviside(lower - 10)
    model.equation(model.rate(upper), k4 * pump - k1 * sqrt(upper) - spill)
    model.equation(model.rate(lower), k2 * sqrt(upper) - k3 * sqrt(lower) + k5 * spill - overflow)
    ranges = {f"k{i}": (0.001, 1.0) for i in range(1, 5)} | {"k5": (0, 2)}
    return model, {"parameters": ranges, "initial": {"upper": (0, 10), "lower": (0, 10)}}


@functools.cache
def _slider() -> Case:
    model = Model("Slider on a spring", horizon=(0, 1))
    x, u = model.coordinate("x"), model.input("u")
    mass, viscous, dry, stiffness = (model.parameter(*item) for item in _TRUTH.items())
    drag = viscous * model.rate(x) + model.friction(model.rate(x), dry)
    model.equation(mass * model.rate(x, 2), u - stiffness * x - drag)
    return model, {"parameters": {name: (value / 30, value * 10) for name, value in _TRUTH.items()}}


def _simulated(rows: int, correlation: float, seed: int) -> pd.DataFrame:
    t, rng = 0.02 * np.arange(rows), np.random.default_rng(seed)
    drive = {"t": t, "u": 1.5 * (np.sin(0.7 * t) + np.sin(2.9 * t) + np.sin(5.3 * t))}
    record = trajectory(_slider()[0], drive, times=t)[["t", "u", "x"]]
    noise = signal.lfilter([1], [1, -correlation], rng.normal(size=rows + 2000))[2000:]
    return record.assign(x=record.x + 0.05 * record.x.std() * noise * (1 - correlation**2) ** 0.5)


def _timed(case: Case, data: pd.DataFrame | Path, seed: int = 0) -> tuple[Fit, float]:
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        found = fit(case[0], data, free=case[1], seed=seed, progress=False)
    return found, time.process_time() - started


def _holds(trial: tuple[float, int]) -> pd.Series:
    ends, truth = _timed(_slider(), _simulated(1000, *trial))[0].intervals, pd.Series(_TRUTH)
    return (ends.low <= truth[ends.index]) & (truth[ends.index] <= ends.high)


def _real(folder: Path) -> None:
    rows = []
    for machine in (emps, tanks):
        case, path = machine(), folder / f"{machine.__name__}.csv"
        for seed in range(5):
            found, seconds = _timed(case, path, seed)
            rows.append((machine.__name__, seed, found.rms.iloc[0], seconds))
        print(found)
    table = pd.DataFrame(rows, columns=["machine", "seed", "RMS", "CPU seconds"])
    publish("real_fits", "From wide ranges. Seed 0 includes writing the model's code.", table)


def run() -> None:
    if folder := os.environ.get("MEASURED"):
        _real(Path(folder))
    else:
        print("The real machines are left out: set MEASURED, as benchmarks/fits.py describes.")
    _timed(_slider(), _simulated(100, 0, 0))  # compiles it
    sizes = [(n, _timed(_slider(), _simulated(n, 0, 0))[1]) for n in (2500, 25_000, 250_000)]
    publish(
        "fit_growth", "A simulated record.", pd.DataFrame(sizes, columns=["rows", "CPU seconds"])
    )
    trials = list(itertools.product((0, 0.9, 0.99), range(TRIALS)))
    with ProcessPoolExecutor(2) as pool:
        hits = pd.DataFrame(pool.map(_holds, trials))
    shares = 100 * hits.groupby([correlation for correlation, _ in trials]).mean()
    caption = f"Percent of {TRIALS} simulated records in which an interval holds the truth."
    publish("coverage", caption, shares.rename_axis("correlation of neighbours").reset_index())
