"""How the cost of a simulation grows with K, the horizon, the batch and the threads."""

import os
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fourier_control.control.fourier import FourierControls
from fourier_control.problem.admissible import ranges as exact_ranges
from fourier_control.simulation.engines import Engine

from .common import bench, publish, timed


def run() -> None:
    capsule, engine = bench("pendulum_capsule"), Engine("taylor", 1e-9)
    rows = []

    def measure(
        what: str, size: int, controls: FourierControls, horizon: float = 100, threads: int = 1
    ) -> None:
        changed = replace(capsule, problem=replace(capsule.problem, horizon=(0, horizon)))
        seconds, found = timed(partial(changed.run, controls, engine, threads))
        ranges, _ = timed(partial(exact_ranges, controls, (0, horizon)))
        rows.append(
            (
                what,
                size,
                1e6 * seconds / len(controls),
                found.steps.mean(),
                1e6 * ranges / len(controls),
            )
        )

    for harmonics in (3, 10, 30, 100):
        # Near a square wave, as good controls of high K are: every harmonic is present.
        base = capsule.good(3, 64)
        phases = np.linspace(0, 2 * np.pi, 1024, endpoint=False)
        waves = np.array([np.sign(base[i](phases / base.omega[i])) for i in range(len(base))])
        spectrum = np.fft.rfft(4 * waves)[:, : harmonics + 1] / 512
        series = np.delete(spectrum.conj().copy().view(float), 1, axis=1)
        measure("K", harmonics, capsule.shrunk(FourierControls(base.omega, series[:, None])))
    for horizon in (100, 1000, 10_000):
        measure("horizon", horizon, capsule.good(3, 64), horizon=horizon)
    for count in (1, 8, 64, 512):
        measure("batch", count, capsule.good(3, count))
    for threads in sorted({1, 2, os.cpu_count() or 1}):
        measure("threads", threads, capsule.good(3, 4096), threads=threads)
    table = pd.DataFrame(
        rows, columns=["varied", "size", "microseconds", "steps", "microseconds for extrema"]
    )
    table.insert(
        3, "relative", table.microseconds / table.groupby("varied").microseconds.transform("first")
    )
    publish("growth", "Wall time per simulation at the default tolerance.", table)
