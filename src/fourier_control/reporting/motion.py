"""Figures of the best controls and of the motion that they cause."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

from ..control.law import batch_of
from ..runs.run import SearchRun
from ..simulation.engines import Engine
from ..simulation.lanes import Lanes
from ..support.numbers import Floats
from .data import StudyData, labelled
from .formats import METHOD_NAMES
from .style import METHOD_COLOURS, NO_RUN, PALETTE, label, legend_above, notice, panels, plain

Curves = Callable[[SearchRun], tuple[Floats, Floats]]  # times, and one column per quantity


def _name(run: SearchRun) -> str:
    doubt = " (the engines disagree)" if run.confirmed is False else ""
    if run.orbit and not (run.orbit.stable and run.orbit.reached):
        doubt += " (an orbit that is not reached)" if run.orbit.stable else " (unstable)"
    return f"{METHOD_NAMES[run.method]}, $K$ = {run.K}{doubt}"


def _over_time(
    study: StudyData, names: list[str], curves: Curves, limits: dict[str, list[float]]
) -> Figure:
    """A row per quantity: the horizon and, if that holds many periods, a close-up of the last."""
    if not (runs := study.best_runs()):
        return notice(NO_RUN)
    start, end = study.problem.horizon[0], max(run.span[1] for run in runs)
    close_up = 2.5 * runs[0].period
    columns = 2 if close_up < (end - start) / 3 else 1
    figure, grid = panels(
        len(names), columns, 1.3 + 1.6 * len(names), sharex="col", width_ratios=[5, 3][:columns]
    )
    for run in sorted(runs, key=lambda run: run.method, reverse=True):
        time, values = curves(run)
        for row, column in zip(grid, values.T, strict=True):
            for axes, shown in zip(row, (time >= start, time >= end - close_up), strict=False):
                width = 0.6 if axes is not row[-1] else 1.0
                axes.plot(
                    time[shown],
                    column[shown],
                    color=METHOD_COLOURS[run.method],
                    lw=width,
                    label=_name(run),
                )
    for row, name in zip(grid, names, strict=True):
        row[0].set_ylabel(label(study.info, name))
        for axes in row:
            axes.margins(x=0)
            for limit in limits.get(name, []):
                axes.axhline(limit, color="grey", ls="--", lw=0.7, zorder=1)
            if negative := study.info.outputs.get(name):
                low, high = axes.get_ylim()
                if low < 0:
                    axes.axhspan(
                        low,
                        0,
                        color="#f9d5c0",
                        lw=0,
                        zorder=0,
                        label=plain(negative.replace("_", "-")),
                    )
                    axes.set_ylim(low, high)
    for axes in grid[-1]:
        axes.set_xlabel(label(study.info, study.info.time))
    if columns == 2:
        grid[0, 1].set_title("the last periods", size="medium")
    legend_above(figure, grid[0, 0])
    return figure


def _path_limits(study: StudyData) -> dict[str, list[float]]:
    limits: dict[str, list[float]] = {}
    for condition in study.problem.conditions:
        if condition.when == "path":
            limits.setdefault(condition.quantity, []).append(condition.value)
    return limits


def fig5(study: StudyData) -> Figure:
    info = study.info
    names = [name for name in info.cost_states if name not in info.velocities.values()]
    constrained = [c.quantity for c in study.problem.conditions if c.quantity in info.initial]
    names = list(dict.fromkeys([*(names or info.cost_states), *constrained]) or info.initial)[:5]

    def curves(run: SearchRun) -> tuple[Floats, Floats]:
        path = study.replay(run)
        return path.time, path.states[:, [list(info.initial).index(name) for name in names]]

    return _over_time(study, names, curves, _path_limits(study))


def fig6(study: StudyData) -> Figure:
    def curves(run: SearchRun) -> tuple[Floats, Floats]:
        if study.problem.loops:
            path = study.replay(run)
            return path.time, path.inputs
        time = np.linspace(*run.span, batch_of([run.control]).sample_count(run.span))
        return time, np.atleast_2d(study.forward(run)(time)).T

    if not study.problem.bounds:
        return notice("The model has no input.")
    limits = zip(study.problem.bounds, study.problem.admissible.bounds, strict=True)
    bounds = {name: list(pair[np.isfinite(pair)]) for name, pair in limits}
    return _over_time(study, list(bounds), curves, bounds)


def outputs(study: StudyData) -> Figure:
    def curves(run: SearchRun) -> tuple[Floats, Floats]:
        path = study.replay(run)
        return path.time, path.outputs

    return _over_time(study, list(study.info.outputs), curves, _path_limits(study))


def phase_portrait(study: StudyData) -> Figure:
    if not (runs := study.best_runs()):
        return notice(NO_RUN)
    info, path = study.info, study.replay(runs[0])
    values = dict(zip(info.initial, path.states.T, strict=True))
    values |= zip(info.bounds, path.inputs.T, strict=True)
    pairs = list(info.velocities.items())[:3] or list(pairwise(values))[:1]
    if not pairs:
        return notice("A phase portrait needs two states, or a state and an input.")
    # The first switch is the user's own or a contact, if the model has either.
    modes = next(iter(info.modes.values()), [""])
    active = path.modes[:, 0] if info.modes else np.zeros(len(path.time))
    figure, (row,) = panels(1, len(pairs))
    for axes, (x, y) in zip(row, pairs, strict=True):
        for i, mode in enumerate(modes):
            if (active == i).any():
                colour = ["#222222", *PALETTE][i % (len(PALETTE) + 1)]
                axes.plot(
                    values[x],
                    np.where(active == i, values[y], np.nan),
                    color=colour,
                    lw=0.8,
                    label=plain(mode),
                )
        axes.set(xlabel=label(info, x), ylabel=label(info, y))
    row[0].set_title(_name(runs[0]), loc="left", size="medium")
    legend_above(figure, row[0])
    return figure


def sensitivity(study: StudyData) -> Figure:
    if not (runs := study.best_runs()):
        return notice(NO_RUN)
    problem = runs[0].solved
    info = labelled(study.plain_info, replace(problem, uncertain={}))  # one run each, not the worst
    percent = np.linspace(-10, 10, 41)
    controls = batch_of([runs[0].control] * len(percent))
    engine = Engine.taylor(runs[0].settings.simulation)
    figure, ((axes,),) = panels()
    for i, (name, value) in enumerate(problem.parameters.items()):
        lanes = Lanes.alike(controls, problem.parameters, problem.initial, problem.horizon)
        lanes.parameters[:, i] *= 1 + percent / 100
        cost = study.simulator.run(lanes, engine).cost
        style = {"color": PALETTE[i % len(PALETTE)], "marker": "os^vD"[i % 5], "markevery": 10}
        axes.plot(
            percent,
            info.sign * cost,
            label=f"{label(info, name)} = {value:g}",
            **style,
        )
    axes.set(xlabel="change of the parameter [%]", ylabel=label(info, info.measure))
    axes.set_title(_name(runs[0]), loc="left", size="medium")
    legend_above(figure, axes, columns=5)
    return figure
