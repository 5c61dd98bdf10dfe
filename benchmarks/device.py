"""The capsule under feedback and rate limits, and its exported controller in a sampled loop."""

import ctypes
import itertools
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from fourier_control import Result, load_model, load_result, optimize
from fourier_control.api.result import best_run
from fourier_control.cli import main
from fourier_control.control.feedback import Actuation
from fourier_control.control.fourier import FourierControls
from fourier_control.simulation.engines import Engine
from fourier_control.simulation.lanes import Lanes
from fourier_control.simulation.prepare import simulator_of

from .common import publish

_LOOP = """#include "device.h"
void control(double t, int count, const double *states, double *inputs) {
    for (int i = 0; i < count; ++i) {
        float signals[DEVICE_SIGNALS], u;
        signals[DEVICE_SIGNAL_THETA] = states[4 * i];
        signals[DEVICE_SIGNAL_THETA_DOT] = states[4 * i + 1];
        device_inputs(t, signals, &u);
        inputs[i] = u;
    }
}
"""


def _sampled(result: Result, folder: Path, period: float) -> tuple[float, float]:
    """The worst distance and contact force on a grid over the tolerances, with the input held."""
    result.to_c(folder / "device.h")
    (folder / "loop.c").write_text(_LOOP)
    subprocess.run(
        ["cc", "-shared", "-fPIC", "loop.c", "-lm", "-o", "loop.so"], cwd=folder, check=True
    )
    control, array = ctypes.CDLL(str(folder / "loop.so")).control, np.ctypeslib.ndpointer(float)
    control.argtypes = [ctypes.c_double, ctypes.c_int, array, array]
    problem, simulator = (
        best_run(result).problem,
        simulator_of(load_model("pendulum_capsule"), Actuation()),
    )
    ranges = [
        np.linspace(*problem.uncertain[k], 3) if k in problem.uncertain else [v]
        for k, v in problem.parameters.items()
    ]
    parameters = np.array(list(itertools.product(*ranges)))
    count, least = len(parameters), np.inf
    lanes = Lanes(
        FourierControls(np.ones(count), np.zeros((count, 1, 3))),
        parameters,
        np.zeros((count, 4)),
        np.zeros((count, 2)),
    )
    for span in itertools.pairwise(
        np.linspace(*problem.horizon, round(np.ptp(problem.horizon) / period) + 1)
    ):
        control(span[0], count, lanes.initial, inputs := np.empty(count))
        lanes.controls.coefficients[:, 0, 0], lanes.span[:] = 2 * inputs, span
        found = simulator.run(lanes, Engine("taylor", 1e-9), track=[("min", "contact")])
        assert not found.cause.any()
        lanes, least = found.continuing(lanes), min(least, found.extremes[:, 0, 0, 0].min())
    return np.abs(lanes.initial[:, 2]).min(), least


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, started = Path(name), time.perf_counter()
        assert main(["run", "-d", name, "--configfile", "config/device.yaml"]) == 0
        seconds = time.perf_counter() - started
        results = map(load_result, folder.glob("results/device/runs/*/*/*.json"))
        result = min(results, key=lambda one: (not one.feasible, one.cost))
        rows = [("continuous", -result.cost, result.runs.min_contact[0])]
        rows += [(f"every {period}", *_sampled(result, folder, period)) for period in (0.01, 0.05)]
    table = pd.DataFrame(rows, columns=["loop", "worst distance", "least contact force"])
    publish("device", f"The study took {seconds:.0f} s; its result is {result}.", table)

    limited = []
    for seed in range(3):
        started = time.process_time()
        result = optimize(
            "pendulum_capsule", max_rate={"u": 10}, k_max=10, seed=seed, progress=False
        )
        rate = result.runs.largest_rate_u.max()
        limited.append((seed, -result.cost, rate, time.process_time() - started))
    table = pd.DataFrame(limited, columns=["seed", "distance", "largest rate", "CPU seconds"])
    publish("rate_limit", "The paper's problem with a rate of at most 10, and K up to 10.", table)
