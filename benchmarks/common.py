"""Controls to time, a stopwatch, and output to results/benchmark/."""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd

from fourier_control import load_model, optimize
from fourier_control.build.blueprint import Blueprint, built
from fourier_control.control.fourier import FourierControls
from fourier_control.problem.candidates import Candidates
from fourier_control.problem.statement import Statement
from fourier_control.reporting.formats import Table
from fourier_control.reporting.style import rc_params
from fourier_control.search.fourier.spaces import Angles
from fourier_control.settings.keys import Settings
from fourier_control.simulation.engines import Engine
from fourier_control.simulation.outcomes import Outcomes
from fourier_control.simulation.simulator import Simulator
from fourier_control.support.files import write_text

OUTPUT = Path("results", "benchmark")
PROBLEMS: dict[str, dict[str, Any]] = {
    "pendulum_capsule": {},
    "vibro_impact_capsule": {"zero_mean": ["u"], "omega": (0.5, 10)},
}
matplotlib.rcParams.update(rc_params(font_size=9, dpi=150))


@dataclass
class Bench:
    model: str
    blueprint: Blueprint
    simulator: Simulator
    problem: Statement

    def run(self, controls: FourierControls, engine: Engine, threads: int = 1) -> Outcomes:
        lanes = self.problem.lanes(Candidates(controls, np.empty((len(controls), 0))))
        return self.simulator.run(lanes, engine, threads=threads)

    def shrunk(self, controls: FourierControls) -> FourierControls:
        return self.problem.admissible.shrunk(controls, self.problem.horizon)

    def good(self, harmonics: int, count: int) -> FourierControls:
        """A late population: an optimum, scattered by 1%. No two lanes switch together."""
        best, rng = _optimum(self.model, harmonics), np.random.default_rng(0)
        omega = best.omega * (1 + 0.01 * rng.normal(size=count))
        scatter = (
            0.01
            * np.abs(best.coefficients).max()
            * rng.normal(size=(count, *best.coefficients.shape))
        )
        return self.shrunk(FourierControls(omega, best.coefficients + scatter))

    def random(self, harmonics: int, count: int) -> FourierControls:
        """A first population: uniform over the ranges of the paper's Table 2."""
        space = Angles(harmonics, self.problem)
        low, high = space.limits.T
        return space.decode(np.random.default_rng(0).uniform(low, high, (count, len(low)))).controls


@functools.cache
def bench(model: str) -> Bench:
    blueprint = Blueprint.of(load_model(model))
    problem = Statement.of(blueprint.info, Settings.parse(PROBLEMS[model]))
    return Bench(
        model,
        blueprint,
        Simulator(blueprint.info, blueprint.legend, built(blueprint.libraries)),
        problem,
    )


@functools.cache
def _optimum(model: str, harmonics: int) -> Any:
    return optimize(
        model, k_min=harmonics, k_max=harmonics, progress=False, **PROBLEMS[model]
    ).control


def first(controls: FourierControls, count: int) -> FourierControls:
    return FourierControls(controls.omega[:count], controls.coefficients[:count])


def timed(action: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The shortest of several runs, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = action()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def publish(name: str, caption: str, data: pd.DataFrame, show: bool = True) -> None:
    table = Table.of_text(
        data.map(lambda cell: float(f"{cell:.6g}") if isinstance(cell, float) else cell)
    )
    for suffix in ("csv", "md"):
        write_text(OUTPUT / f"{name}.{suffix}", table.render(suffix, caption))
    if show:
        print(table.render("md", caption), flush=True)
