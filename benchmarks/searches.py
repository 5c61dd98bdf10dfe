"""Distance against CPU time, on the paper's problem."""

import math
import time
from typing import Any

import pandas as pd

from fourier_control import load_model
from fourier_control.model.access import info_of
from fourier_control.problem.simulated import SimulatedProblem
from fourier_control.problem.statement import Statement
from fourier_control.reporting.style import PALETTE, legend_above, panels
from fourier_control.search.trial import Trial
from fourier_control.settings.keys import Settings
from fourier_control.simulation.prepare import simulator_of

from . import collocation
from .common import OUTPUT, publish

GOAL = 6.80
SEEDS = range(5)
_LOOSE_ERROR = 1e-3  # the best so far may have been simulated at the search tolerance


def _chain(enough: float = math.inf, **given: Any) -> list[tuple[float, float]]:
    """CPU seconds and distance at each gain, up to the K that passes `enough`."""
    model = load_model("pendulum_capsule")
    settings = Settings.parse(given).resolved(info_of(model))
    statement = Statement.of(info_of(model), settings)
    problem = SimulatedProblem(simulator_of(model, statement.actuation), statement, settings)
    start, record, gains = time.process_time(), None, [(0.0, 0.0)]

    def note(_: int, cost: float | None) -> None:
        if cost is not None and -cost - _LOOSE_ERROR > gains[-1][1]:
            gains.append((time.process_time() - start, -cost - _LOOSE_ERROR))

    for harmonics in settings.ladder:
        record = Trial(problem, settings, "iterative", on_batch=note).search(harmonics, record)
        if -record.rank[1] > enough:
            break
    return gains[1:]


def _arrival(curve: list[tuple[float, float]]) -> tuple[float, float]:
    """Where it passes the goal, or else is at its best."""
    return next((point for point in curve if point[1] >= GOAL), max(curve, key=lambda p: p[1]))


def run() -> None:
    ladder = [2, 3, 5, 7, 10, 14, 20, 28, 40]
    auto = [_chain(GOAL, seed=seed, search={"strategy": "auto"}) for seed in SEEDS]
    curves = {
        "auto": auto[0],
        "paper, K = 2 to 10": _chain(),
        "multistart, K = 2 to 40": _chain(
            k_max=40, k_values=ladder, search={"strategy": "multistart"}
        ),
        # IPOPT is local, so it is handed the frequency that the others have to find.
        "CasADi and IPOPT, from ω = 1.63": list(collocation.stages(1.63)),
    }
    others = {f"auto, seed {seed}": auto[seed] for seed in SEEDS[1:]}
    columns = ["search", "CPU seconds", "distance"]
    arrivals = [(name, *_arrival(curve)) for name, curve in (others | curves).items()]
    caption = f"The time to a distance of {GOAL}, or to the best, after compiling."
    publish("searches", caption, pd.DataFrame(arrivals, columns=columns))
    rows = [(name, *point) for name, curve in curves.items() for point in curve]
    points = pd.DataFrame(rows, columns=columns)
    figure, ((axes,),) = panels()
    for colour, (name, line) in zip(PALETTE, points.groupby("search", sort=False), strict=False):
        axes.semilogx(line["CPU seconds"], line.distance, ".-", ms=3, color=colour, label=name)
    axes.set(xlabel="CPU time [s]", ylabel="distance", xlim=(0.1, None), ylim=(5.5, 6.9))
    legend_above(figure, axes, columns=2)
    figure.savefig(OUTPUT / "searches.png")
