"""Distance against CPU time, on the paper's problem."""

import time
from collections.abc import Iterator
from typing import Any

import pandas as pd

from fourier_control import load_model
from fourier_control.model.access import info_of
from fourier_control.problem.simulated import SimulatedProblem
from fourier_control.problem.statement import Statement
from fourier_control.reporting.style import PALETTE, legend_above, panels
from fourier_control.search.run import Trial
from fourier_control.settings import Settings
from fourier_control.simulation.prepare import simulator_of

from . import collocation
from .common import OUTPUT, publish


def _chain(**given: Any) -> Iterator[tuple[float, float]]:
    model = load_model("pendulum_capsule")
    settings = Settings.parse(given).resolved(info_of(model))
    statement = Statement.of(info_of(model), settings)
    problem = SimulatedProblem(simulator_of(model, clips=statement.clips), statement, settings)
    start, record = time.process_time(), None
    for harmonics in settings.ladder:
        record = Trial(problem, settings, "iterative").search(harmonics, record)
        yield time.process_time() - start, -record.rank[1]


def run() -> None:
    ladder = [2, 3, 5, 7, 10, 14, 20, 28, 40]
    curves = {
        "paper's method, K = 2 to 10": _chain(),
        "multistart, K = 2 to 40": _chain(
            k_max=40, k_values=ladder, search={"strategy": "multistart"}
        ),
        "auto, K = 3 to 7": _chain(k_max=7, search={"strategy": "auto"}),
        # IPOPT is local, so it is handed the frequency that the others have to find.
        "CasADi and IPOPT, from ω = 1.63": collocation.stages(1.63),
    }
    rows = [(name, *point) for name, curve in curves.items() for point in curve]
    points = pd.DataFrame(rows, columns=["search", "CPU seconds", "distance"])
    publish("searches", "Distance on the true model after each K, or each smoothing.", points)
    figure, ((axes,),) = panels()
    for colour, (name, line) in zip(PALETTE, points.groupby("search", sort=False), strict=False):
        axes.semilogx(line["CPU seconds"], line.distance, "o-", color=colour, label=name)
    axes.set(xlabel="CPU time [s]", ylabel="distance")
    legend_above(figure, axes, columns=2)
    figure.savefig(OUTPUT / "searches.png")
