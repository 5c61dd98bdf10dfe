"""Figures of how the result grows with K."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator, ScalarFormatter

from .data import StudyData, relative_change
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


def label_k_axis(axes: Axes, y_label: str, basis: str = "fourier") -> None:
    terms = "intervals" if basis == "spline" else "harmonics"
    axes.set(xlabel=f"number of {terms} $K$", ylabel=y_label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def draw_means(axes: Axes, cells: Any, method: str, shift: float, **style: Any) -> None:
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
        draw_means(axes, cells, method, shift, label=f"{METHOD_NAMES[method]}, mean ± SD")
    axes.plot([], [], ".", color="grey", alpha=0.6, mew=0, ms=6, label="single trials")
    if left_out := int((~study.runs.feasible).sum()):
        axes.set_title(f"{left_out} infeasible run(s) left out", loc="right", size="medium")
    label_k_axis(axes, label(study.info, study.info.measure), study.problem.basis)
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
    trials, name = study.runs.trial.nunique(), label(study.info, study.info.measure)
    limit = max(1.0, *(change.abs().max(axis=None) for change in changes.values()))
    colours = ["#e8b90c", "#ffffff", "#1e8c4a"][:: -study.info.sign]  # green is better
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
        axes.set_title(f"({letter}) {METHOD_NAMES[method]}: {name}", loc="left")
        axes.tick_params(length=0)
        axes.tick_params(axis="y", rotation=0)
        axes.grid(False)
    bar = figure.colorbar(
        grid[0, 0].collections[0],
        ax=grid[:, 0],
        aspect=15 * len(changes),
        format=FuncFormatter(lambda value, _: number(value, "g")),
    )
    bar.set_label("change [%]")
    return figure


def studies(study: StudyData) -> Figure:
    figure, ((axes,),) = panels(height=3.9)
    everything = [study, *map(StudyData, study.siblings)]
    for i, other in enumerate(sorted(everything, key=lambda other: other.files.folder.name)):
        for method, cells in other.summary.groupby("method", sort=False):
            name = f"{plain(other.files.folder.name)} study, {METHOD_NAMES[method].lower()}"
            line = "-" if method == "iterative" else ":"
            draw_means(
                axes, cells, method, 0, color=PALETTE[i % len(PALETTE)], ls=line, ms=3, label=name
            )
    if study.published is not None:
        for method, cells in study.published.groupby("method", sort=False):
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
    label_k_axis(axes, f"{label(study.info, study.info.measure)}, mean ± SD", study.problem.basis)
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
