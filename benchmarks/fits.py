"""Fits to two real machines, their growth, the memory of reading, and the intervals' coverage.

MEASURED names a folder with emps.csv (t, volts, q) and tanks.csv (t, pump, lower). The first is
the estimation record of EMPS (Janot, Gautier and Brunot, 2019), and the second that of the cascaded
tanks (Schoukens, Mattsson, Wigren and Noël, 2016).
"""

import functools
import os
import subprocess
import sys
import tempfile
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
_NOISES: dict[str, dict[str, Any]] = {
    "white": {},
    "neighbours correlate by 0.9": {"correlation": 0.9},
    "neighbours correlate by 0.99": {"correlation": 0.99},
    "a second column with 1 value": {"speeds": 1},
    "a second column with 12 values": {"speeds": 12},
    "1% of outliers": {"outliers": 0.01},
}
_READERS = {
    "pandas.read_csv": "pandas.read_csv(sys.argv[1])",
    "a fit": "records_of(model, sys.argv[1], '', settings, to_fit=True)",
}
_READING = """
import pathlib, sys, time, pandas
from fourier_control import Model
from fourier_control.api.arguments import Settings, records_of

def megabytes(field):
    status = pathlib.Path("/proc/self/status").read_text()
    return int(status.split(field + ":")[1].split()[0]) / 1024

model, settings = Model("m", horizon=(0, 1)), Settings()
model.state("x"), model.input("u")
before, started = megabytes("VmRSS"), time.process_time()
{call}
print(megabytes("VmHWM"), megabytes("VmHWM") - before, time.process_time() - started)
"""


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


def _motion(rows: int, phase: float = 0, **initial: float) -> pd.DataFrame:
    t = 0.02 * np.arange(rows)
    drive = {"t": t, "u": 1.5 * sum(np.sin(omega * (t + phase)) for omega in (0.7, 2.9, 5.3))}
    return trajectory(_slider()[0], drive, times=t, initial=initial)[["t", "u", "x", "x_dot"]]


def _simulated(
    rows: int, seed: int, correlation: float = 0, speeds: int = 0, outliers: float = 0
) -> pd.DataFrame:
    """The position in every row, with a share of `outliers`, and the speed in a few."""
    record, rng = _motion(rows), np.random.default_rng(seed)
    noise = signal.lfilter([1], [1, -correlation], rng.normal(size=rows + 2000))[2000:]
    noise *= (1 - correlation**2) ** 0.5
    wild = rng.choice(rows, round(outliers * rows), replace=False)
    noise[wild] += 10 ** rng.uniform(0.5, 3, len(wild))  # all to one side
    speed = record.x_dot + 0.05 * record.x_dot.std() * rng.normal(size=rows)
    return record.assign(
        x=record.x + 0.05 * record.x.std() * noise,
        x_dot=speed.iloc[rng.choice(rows, speeds, replace=False)],
    )


def _timed(case: Case, data: Any, seed: int = 0) -> tuple[Fit, float]:
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        found = fit(case[0], data, free=case[1], seed=seed, progress=False)
    return found, time.process_time() - started


def _holds(kind: str, seed: int) -> pd.Series:
    found, truth = _timed(_slider(), _simulated(1000, seed, **_NOISES[kind]))[0], pd.Series(_TRUTH)
    ends = found.intervals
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


def _by_rows() -> None:
    sizes = [(n, _timed(_slider(), _simulated(n, 0))[1]) for n in (2500, 25_000, 250_000)]
    table = pd.DataFrame(sizes, columns=["rows", "CPU seconds"])
    publish("fit_growth", "A simulated record.", table)


def _by_records() -> None:
    (model, free), rng, rows = _slider(), np.random.default_rng(0), []
    free = free | {"initial": {"x": (-1, 1), "x_dot": (-3, 3)}}
    starts = rng.uniform(-1, 1, (100, 2)) * [0.3, 1]
    records = [_motion(200, rng.uniform(0, 60), x=x, x_dot=v).iloc[:, :3] for x, v in starts]
    records = [one.assign(x=one.x + rng.normal(0, 0.005, len(one))) for one in records]
    for count in (10, 30, 100):
        found, seconds = _timed((model, free), records[:count])
        ends, truth = found.intervals.filter(like="initial", axis=0), starts[:count].ravel()
        held = 100 * ((ends.low <= truth) & (truth <= ends.high)).mean()
        rows.append(
            (count, found.rms.x, held, seconds, seconds / (rows[0][3] if rows else seconds))
        )
    names = ["records", "RMS", "percent of starts held", "CPU seconds", "ratio"]
    caption = "Records of 200 rows with noise 0.005, each with its position and speed free."
    publish("fit_records", caption, pd.DataFrame(rows, columns=names))


def _memory() -> None:
    """Each reader has a process of its own, in which both have been imported."""
    t, rows = 1e-3 * np.arange(1_000_000), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        pd.DataFrame({"t": t, "u": np.sin(t), "x": np.cos(t)}).to_csv(path, index=False)
        for name, call in _READERS.items():
            command = [sys.executable, "-c", _READING.format(call=call), str(path)]
            rows.append((name, *map(float, subprocess.check_output(command).split())))
    table = pd.DataFrame(rows, columns=["reader", "peak MB", "MB added", "CPU seconds"])
    table["ratio of MB added"] = table["MB added"] / table["MB added"][0]
    publish("record_memory", "A million rows of three columns.", table)


def _coverage() -> None:
    with ProcessPoolExecutor(2) as pool:
        hits = {kind: pool.map(_holds, [kind] * TRIALS, range(TRIALS)) for kind in _NOISES}
        shares = pd.DataFrame({kind: 100 * pd.DataFrame(own).mean() for kind, own in hits.items()})
    caption = f"Percent of {TRIALS} simulated records in which an interval holds the truth."
    publish("coverage", caption, shares.T.rename_axis("noise").reset_index())


def run() -> None:
    if folder := os.environ.get("MEASURED"):
        _real(Path(folder))
    else:
        print("The real machines are left out: set MEASURED, as benchmarks/fits.py describes.")
    _timed(_slider(), _simulated(100, 0))  # compiles it
    _by_rows()
    _by_records()
    _memory()
    _coverage()
