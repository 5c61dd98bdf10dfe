"""`simulate` and the paper's searches, beside those of the last release."""

import json
import os
import subprocess
import sys

import pandas as pd

from fourier_control.support.files import ROOT

from .common import publish
from .study import RELEASE, released_source

ROUNDS = 5
# It uses public names alone, so that both versions run it.
_PROGRAM = """
import json, time, warnings
import numpy as np
import fourier_control as fc

def seconds(action, repeats):
    action()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)

def search(**settings):
    return fc.optimize(capsule, progress=False, **settings)

warnings.simplefilter("ignore")
capsule, rng = fc.load_model("pendulum_capsule"), np.random.default_rng(0)
best = search(k_max=4).control
scattered = best.coefficients * (1 + 0.01 * rng.normal(size=(1024, *best.coefficients.shape)))
controls = [fc.Control(best.omega, series) for series in scattered]
few, t = controls[:8], np.linspace(0, 100, 20001)
record = {"t": t, "u": best(t)}
print(json.dumps({
    "simulate, 1,024 controls": seconds(lambda: fc.simulate(capsule, controls), 10),
    "simulate, one control": seconds(lambda: fc.simulate(capsule, best), 100),
    "simulate, 8 controls on rk45": seconds(lambda: fc.simulate(capsule, few, engine="rk45"), 9),
    "simulate, a record of 20,001 rows": seconds(lambda: fc.simulate(capsule, record), 10),
    "the paper's searches, K = 2 to 6": seconds(lambda: search(k_max=6), 2),
}))
"""


def run() -> None:
    rounds: dict[str, list[dict[str, float]]] = {"now": [], RELEASE: []}
    with released_source() as source:
        # In turns, since the speed of a shared machine drifts.
        for name, path in [("now", ROOT / "src"), (RELEASE, source)] * ROUNDS:
            command, own = [sys.executable, "-c", _PROGRAM], {"PYTHONPATH": str(path)}
            rounds[name].append(json.loads(subprocess.check_output(command, env=os.environ | own)))
    table = pd.DataFrame({name: 1000 * pd.DataFrame(each).min() for name, each in rounds.items()})
    table["ratio"] = table.now / table[RELEASE]
    publish("release", "The least CPU time, in milliseconds.", table.rename_axis("").reset_index())
