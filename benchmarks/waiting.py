"""What a user waits for: a first answer after an edit, and `simulate` at its defaults."""

import subprocess
import sys
import time
from functools import partial

import numpy as np
import pandas as pd

from fourier_control import load_model, simulate
from fourier_control.support.files import PACKAGE

from .common import bench, first, publish, timed
from .yardstick import odeint_states

# A constant that no cache has seen stands for the edit.
EDITED = """
import pathlib, random, sys, time
from fourier_control import Control, Model, simulate
started, names = time.perf_counter(), {}
text = pathlib.Path(sys.argv[1]).read_text()
assert "- nu *" in text
exec(text.replace("- nu *", f"- {1 + random.random() / 100} * nu *"), names)
assert simulate(names["model"], Control(1.6, [0, 1, 3])).status[0] == "ok"
print(time.perf_counter() - started)
"""


def _after_an_edit() -> pd.DataFrame:
    rows = []
    for _ in range(6):
        started = time.perf_counter()
        command = [sys.executable, "-c", EDITED, PACKAGE / "models" / "pendulum_capsule.py"]
        rows.append((float(subprocess.check_output(command)), time.perf_counter() - started))
    # The first may also compile what all models share.
    times = pd.DataFrame(rows[1:], columns=["in a running Python", "with its start and imports"])
    return times.median().rename_axis("measured").reset_index(name="seconds")


def _at_defaults() -> pd.DataFrame:
    capsule, model, rows = bench("pendulum_capsule"), load_model("pendulum_capsule"), []
    for harmonics in range(2, 7):
        good = capsule.good(harmonics, 256)
        ours = partial(simulate, model, [good[i] for i in range(len(good))])
        recipe = partial(odeint_states, first(good, 16))
        turns = [(timed(ours, 1)[0] / 256, timed(recipe, 1)[0] / 16) for _ in range(9)]
        fast, slow = 1e6 * np.min(turns, axis=0)
        rows.append((harmonics, fast, slow, slow / fast))
    return pd.DataFrame(rows, columns=["K", "simulate [µs]", "Odeint [µs]", "ratio"])


def run() -> None:
    publish("edit", "From an edited pendulum capsule to its first simulate.", _after_an_edit())
    publish("defaults", "simulate on 256 good controls, extremes included.", _at_defaults())
