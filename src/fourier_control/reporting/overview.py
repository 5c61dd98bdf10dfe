"""One run's inputs and states, for a notebook."""

import pandas as pd
from matplotlib import pyplot
from matplotlib.figure import Figure

from ..model.info import ModelInfo
from ..problem.statement import Statement
from .style import label


class _ShownOnce(Figure):
    def _repr_mimebundle_(self, **_: object) -> None:
        """A notebook is showing it as a cell's value, and would again as an open figure."""
        if pyplot.get_backend().endswith("inline"):
            pyplot.close(self)


def shown_figure(size: tuple[float, float] | None = None) -> Figure:
    """Unlike a study's figures it belongs to pyplot, so that `pyplot.show` finds it."""
    return pyplot.figure(figsize=size, layout="constrained", FigureClass=_ShownOnce)


def overview(info: ModelInfo, statement: Statement, frame: pd.DataFrame) -> Figure:
    """Dashed lines mark the path constraints, and dots the final conditions."""
    constrained = [condition.quantity for condition in statement.conditions]
    names = [n for n in dict.fromkeys([*info.bounds, *info.initial, *constrained]) if n in frame]
    size = (7, 0.6 + 1.2 * len(names))
    figure = shown_figure(size)
    grid = figure.subplots(len(names), sharex=True, squeeze=False)
    time = frame.iloc[:, 0]
    for axes, name in zip(grid[:, 0], names, strict=True):
        axes.plot(time, frame[name], lw=0.9)
        axes.set_ylabel(label(info, name))
        for condition in statement.conditions:
            if condition.quantity == name and condition.when == "path":
                axes.axhline(condition.value, color="grey", ls="--", lw=0.7)
            elif condition.quantity == name and condition.when == "final":
                axes.plot(time.iloc[-1], condition.value, "o", color="grey", ms=4)
    grid[-1, 0].set_xlabel(label(info, info.time))
    return figure
