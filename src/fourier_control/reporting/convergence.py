"""The best cost against the effort."""

import numpy as np
from matplotlib.figure import Figure

from .data import StudyData
from .formats import METHOD_NAMES
from .style import METHOD_COLOURS, legend_above, notice, panels


def convergence(study: StudyData) -> Figure:
    runs, history = study.runs, study.table("history")
    spent = runs.groupby(["method", "trial"]).evaluations.cumsum() - runs.evaluations
    runs = runs.assign(before=spent.where(runs.method == "iterative", 0))
    runs = runs[(runs.method == "iterative") | (runs.K.max() == runs.K)]
    history = history.merge(runs[["method", "K", "trial", "before"]])
    if history.empty:
        return notice("No search found a feasible control.")
    ends = (runs.before + runs.evaluations).groupby([runs.method, runs.trial]).max()
    figure, ((axes,),) = panels()
    for method, trials in history.groupby("method", sort=False):
        first = runs.K[runs.method == method].min()
        span = f"{first} to {runs.K.max()}" if first < runs.K.max() else str(first)
        name = f"{METHOD_NAMES[method]}, $K$ = {span}"
        for trial, points in trials.groupby("trial"):
            evaluations = np.append(points.evaluations + points.before, ends[method, trial])
            cost = np.minimum.accumulate(np.append(points.cost, np.inf))
            axes.step(
                evaluations,
                cost,
                where="post",
                color=METHOD_COLOURS[method],
                alpha=0.7,
                lw=0.8,
                label=name,
            )
            name = ""
    axes.set(xscale="log", xlabel="evaluations (one line per trial)", ylabel="best cost $J$")
    if history.cost.min() > 0 and history.cost.max() > 20 * history.cost.min():
        axes.set_yscale("log")
    legend_above(figure, axes)
    return figure
