"""Figures of how far the best run can be trusted: its orbit, and its spread."""

import itertools

import numpy as np
from matplotlib.figure import Figure

from ..orbits.floquet import approach
from ..orbits.shooting import Shooting
from ..problem.candidates import Candidates
from ..problem.scenarios import samples
from ..problem.uncertain import SAMPLES, lanes_at
from ..simulation.engines import Engine
from .data import StudyData
from .style import NO_RUN, PALETTE, label, legend_above, notice, panels


def orbit(study: StudyData) -> Figure:
    if not (runs := study.best_runs()) or (found := runs[0].orbit) is None:
        return notice(NO_RUN)
    shooting, lane = study.simulator, study.problem.lane(runs[0].candidate)
    assert isinstance(shooting, Shooting)
    engine = Engine.taylor(runs[0].settings.simulation)
    steps = approach(shooting, lane, shooting.orbits(lane, engine), engine)
    last = found.periods + 4
    periods, distances, _ = np.array(list(itertools.takewhile(lambda s: s[0] <= last, steps))).T
    figure, ((circle, way),) = panels(1, 2, width_ratios=[2, 3])
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    circle.plot(turn.real, turn.imag, color="grey", lw=0.7)
    circle.plot(*np.reshape(found.multipliers, (-1, 2)).T, "x", color=PALETTE[1], ms=6)
    circle.set(aspect="equal", xlabel="real part", ylabel="imaginary part")
    circle.set_title(f"Floquet multipliers, at most {found.radius:.3g}")
    way.semilogy(periods, distances.clip(1e-12), "o-", color=PALETTE[0])
    way.set(xlabel="periods from the model's start", ylabel="distance, as a share of the range")
    way.set_title("The orbit is reached" if found.reached else "The orbit is not reached")
    return figure


def uncertainty(study: StudyData) -> Figure:
    if not (runs := study.best_runs()):
        return notice(NO_RUN)
    best, info, ranges = runs[0], study.info, study.problem.uncertain
    low, high = np.array(list(ranges.values())).T
    used = np.array([[scenario.parameters[name] for name in ranges] for scenario in best.scenarios])
    kinds = [
        ("fresh samples", samples(SAMPLES, len(ranges), np.random.default_rng(0)), ".", PALETTE[0]),
        ("scenarios of the search", (used - low) / (high - low), "x", PALETTE[1]),
    ]
    columns, sign = min(len(ranges), 3), info.sign
    rows = -(-len(ranges) // columns)
    figure, grid = panels(rows, columns, 0.6 + 2.4 * rows, sharey=True)
    for name, points, marker, colour in kinds:
        lanes = lanes_at(study.problem, Candidates.of([best.candidate]), points)
        costs = study.simulator.run(lanes, Engine.taylor(best.settings.simulation)).cost
        for axes, values in zip(grid.flat, (low + points * (high - low)).T, strict=False):
            axes.plot(values, sign * costs, marker, color=colour, label=name)
    for axes, name in itertools.zip_longest(grid.flat, ranges):
        if name is None:
            axes.set_axis_off()
            continue
        title = f"{study.problem.objective} result"
        axes.axhline(sign * best.rank[1], color="grey", ls="--", lw=0.7, label=title)
        axes.set_xlabel(label(info, name))
    for axes in grid[:, 0]:
        axes.set_ylabel(label(study.plain_info, info.measure))
    legend_above(figure, grid[0, 0])
    return figure
