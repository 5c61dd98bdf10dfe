"""Figures of how the result grows with K and with effort."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator, ScalarFormatter

from .data import StudyData, paper_table3, relative_change
from .formats import METHOD_NAMES, number
from .style import (
    METHOD_COLOURS,
    METHOD_MARKERS,
    PALETTE,
    label,
    legend_above,
    notice,
    panels,
    plain,
)


def _against_k(axes: Axes, y_label: str) -> None:
    axes.set(xlabel="number of harmonics $K$", ylabel=y_label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _means(axes: Axes, cells: Any, method: str, shift: float, **style: Any) -> None:
    style = {"color": METHOD_COLOURS[method], "marker": METHOD_MARKERS[method]} | style
    axes.errorbar(
        cells.K + shift, cells["mean"], cells.sd.fillna(0), capsize=2, elinewidth=0.7, **style
    )


def fig3(study: StudyData) -> Figure:
    figure, ((axes,),) = panels(height=3.6)
    for i, method in enumerate(study.methods):
        shift = 0.14 * (i - (len(study.methods) - 1) / 2)
        runs = study.runs[study.runs.method == method]
        axes.plot(
            runs.K + shift, runs.value, ".", color=METHOD_COLOURS[method], alpha=0.3, mew=0, ms=6
        )
        cells = study.summary[study.summary.method == method]
        _means(axes, cells, method, shift, label=f"{METHOD_NAMES[method]}, mean ± SD")
    axes.plot([], [], ".", color="grey", alpha=0.6, mew=0, ms=6, label="single trials")
    if left_out := int((~study.runs.feasible).sum()):
        axes.set_title(f"{left_out} infeasible run(s) left out", loc="right", size="medium")
    _against_k(axes, label(study.info, study.info.measure))
    legend_above(figure, axes)
    return figure


def fig4(study: StudyData) -> Figure:
    import seaborn

    changes = {method: relative_change(study.by_trial(method)) for method in study.methods}
    changes = {
        method: change for method, change in changes.items() if change.notna().any(axis=None)
    }
    if not changes:
        return notice("Relative changes need feasible runs at two or more values of K.")
    trials = study.runs.trial.nunique()
    limit = max(1.0, *(change.abs().max(axis=None) for change in changes.values()))
    colours = ["#e8b90c", "#ffffff", "#1e8c4a"][:: 1 if study.info.score else -1]  # green is better
    figure, grid = panels(
        len(changes), height=len(changes) * min(max(0.95 + 0.24 * trials, 2), 4.2)
    )
    for letter, axes, (method, change) in zip("ab", grid[:, 0], changes.items(), strict=False):
        cells = change.iloc[1:].T
        cells.columns = [f"{a}→{b}" for a, b in zip(change.index, change.index[1:], strict=False)]
        legible = cells.shape[1] <= 12 and trials <= 15
        seaborn.heatmap(
            cells,
            ax=axes,
            cmap=LinearSegmentedColormap.from_list("change", colours),
            norm=SymLogNorm(1, vmin=-limit, vmax=limit),
            annot=cells.map(number, spec=".2f") if legible else False,
            fmt="",
            linewidths=0.5 if legible else 0,
            linecolor="#dddddd",
            cbar=False,
        )
        axes.set(xlabel="step in $K$", ylabel="trial", facecolor="#bbbbbb")
        axes.set_title(f"({letter}) {METHOD_NAMES[method]}", loc="left")
        axes.tick_params(length=0)
        axes.tick_params(axis="y", rotation=0)
        axes.grid(False)
    name = label(study.info, study.info.measure)
    bar = figure.colorbar(
        grid[0, 0].collections[0],
        ax=grid[:, 0],
        aspect=15 * len(changes),
        format=FuncFormatter(lambda value, _: number(value, "g")),
    )
    bar.set_label(f"change of {name} [%]")
    return figure


def versus_paper(study: StudyData) -> Figure:
    both = study.beside_paper()
    if both.empty:
        return notice("This study has no K in common with the paper.")
    methods = list(both.method.unique())
    figure, grid = panels(
        2, len(methods), height=4.4, sharex=True, sharey="row", height_ratios=[2.2, 1]
    )
    for (top, bottom), method in zip(grid.T, methods, strict=True):
        ours = both[both.method == method]
        theirs = ours.assign(mean=ours.mean_paper, sd=ours.sd_paper)
        _means(top, theirs, method, -0.08, color=PALETTE[0], mfc="white", ls="--", label="paper")
        _means(top, ours, method, 0.08, label="this study")
        top.set_title(METHOD_NAMES[method])
        top.legend(loc="lower right")
        bottom.axhspan(-3, 3, color="#eeeeee", lw=0, zorder=0)
        bottom.axhline(0, color="grey", lw=0.6)
        bottom.bar(ours.K, ours.difference_percent, 0.5, color=METHOD_COLOURS[method])
        _against_k(bottom, "")
    grid[0, 0].set_ylabel("distance, mean ± SD")
    grid[1, 0].set_ylabel("difference [%]\n(band: ±3%)")
    return figure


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


def studies(study: StudyData) -> Figure:
    figure, ((axes,),) = panels(height=3.9)
    everything = [study, *map(StudyData, study.siblings)]
    for i, other in enumerate(sorted(everything, key=lambda other: other.layout.folder.name)):
        for method, cells in other.summary.groupby("method", sort=False):
            name = f"{plain(other.layout.folder.name)} study, {METHOD_NAMES[method].lower()}"
            line = "-" if method == "iterative" else ":"
            _means(
                axes, cells, method, 0, color=PALETTE[i % len(PALETTE)], ls=line, ms=3, label=name
            )
    if "paper" in study.conditions:
        for method, cells in paper_table3().groupby("method", sort=False):
            name = f"published, {METHOD_NAMES[method].lower()}"
            axes.plot(
                cells.K,
                cells["mean"],
                METHOD_MARKERS[method],
                color="k",
                mfc="none",
                ms=5,
                mew=0.7,
                label=name,
            )
    _against_k(axes, f"{label(study.info, study.info.measure)}, mean ± SD")
    if (top := max(other.runs.K.max() for other in everything)) > 24:
        axes.set_xscale("log")
        axes.set_xticks(
            [
                k
                for k in (1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500, 1000)
                if axes.get_xlim()[0] <= k <= top
            ]
        )
        axes.xaxis.set_major_formatter(ScalarFormatter())
        axes.xaxis.set_minor_locator(NullLocator())
    legend_above(figure, axes, columns=3)
    return figure
