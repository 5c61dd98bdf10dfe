"""The pendulum capsule's simulation beside that of the last release, on the same controls."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from fourier_control.files import ROOT

from .common import RELEASE, bench, publish, released_source

TOLERANCES = (1e-4, 2e-7, 1e-7, 7e-8, 5e-8, 3e-8, 1e-8, 1e-9)
ROUNDS = 15

# Both versions run this, through the public interface. A run of no length measures its overhead.
WORKER = """
import json, sys, time
from fourier_control import Control, load_model, simulate
model = load_model("pendulum_capsule")
for line in sys.stdin:
    series, engine, tolerance = json.loads(line)
    controls, seconds = [Control(*control) for control in series], []
    for end in (1e-9, 1e-9, 100):
        start = time.process_time()
        found = simulate(model, controls, engine=engine, horizon=(0, end),
                         simulation={"tolerance": tolerance})
        seconds.append(time.process_time() - start)
    print(json.dumps([seconds[2] - seconds[1], found.iloc[:, :4].values.tolist()]), flush=True)
"""


def _worker(source: Path) -> "subprocess.Popen[str]":
    return subprocess.Popen(
        [sys.executable, "-c", WORKER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": str(source)},
    )


def _ask(worker: "subprocess.Popen[str]", *question: object) -> tuple[float, np.ndarray]:
    assert worker.stdin and worker.stdout
    print(json.dumps(question), file=worker.stdin, flush=True)
    seconds, states = json.loads(worker.stdout.readline())
    return 1e6 * seconds / len(states), np.array(states)


def _measure(workers: dict[str, "subprocess.Popen[str]"]) -> pd.DataFrame:
    rows = []
    for harmonics in (3, 10):
        good = bench("pendulum_capsule").good(harmonics, 256)
        series = [(good[i].omega, good[i].coefficients.tolist()) for i in range(len(good))]
        exact = _ask(workers["now"], series, "taylor", 1e-14)[1]
        cases = [("taylor", tolerance, 256) for tolerance in TOLERANCES] + [("rk45", 1e-9, 8)]
        for engine, tolerance, count in cases * ROUNDS:
            for version, worker in workers.items():
                time, states = _ask(worker, series[:count], engine, tolerance)
                error = np.abs(states - exact[:count]).max()
                rows.append((harmonics, engine, tolerance, version, time, error))
    keys = ["K", "engine", "tolerance", "version"]
    points = pd.DataFrame(rows, columns=[*keys, "microseconds", "error"])
    return points.groupby(keys, as_index=False).median()


def run() -> None:
    with released_source() as source, _worker(source) as then, _worker(ROOT / "src") as now:
        points = _measure({"then": then, "now": now})
    taylor = points[points.engine == "taylor"]
    accurate = taylor[taylor.error < 1e-7].sort_values("microseconds")
    settings = {
        "taylor, errors under 1e-7": accurate.drop_duplicates(["K", "version"]),
        "taylor, default tolerance": taylor[taylor.tolerance == 1e-9],
        "taylor, search tolerance": taylor[taylor.tolerance == 1e-4],
        "rk45": points[points.engine == "rk45"],
    }
    table = pd.concat(settings, names=["setting", "row"]).reset_index()
    table = table.pivot(index=["setting", "K"], columns="version", values=["microseconds", "error"])
    table.columns = [" ".join(names) for names in table.columns]
    table["ratio"] = table["microseconds now"] / table["microseconds then"]
    publish("release", f"Time per simulation, now and at {RELEASE}.", table.reset_index())
