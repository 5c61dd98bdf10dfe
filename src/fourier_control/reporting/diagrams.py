"""Bifurcation diagrams."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import unknown
from ..model.info import ModelInfo
from ..orbits.diagram import Motions, motions
from ..support.names import name_of
from .formats import distinct

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .data import StudyData


@dataclass(frozen=True, repr=False)
class Bifurcation:
    """What `bifurcation` returns: the settled motions, sampled once a period of the control."""

    _info: ModelInfo
    _parameter: str
    _motions: Motions

    @property
    def table(self) -> pd.DataFrame:
        """One row per sample: the value, the number of the start, and the states.

        `repeats_after` counts the control's periods in one of the motion, or is 0 if it has none.
        `cost_rate` is its cost per unit time.
        """
        found, periods = self._motions, self._motions.samples.shape[1]
        by_motion = {
            "start": found.start,
            "repeats_after": found.repeats_after,
            "cost_rate": found.cost,
        }
        names = distinct([self._parameter, *self._info.initial], by_motion, "_value")
        table = pd.DataFrame({names[0]: found.value, **by_motion}).iloc[
            np.repeat(np.arange(len(found.value)), periods)
        ]
        table[names[1:]] = found.samples.reshape(len(table), -1)
        return table.reset_index(drop=True)

    def plot(self, state: Any = None) -> "Figure":
        """Draws a state, and the cost or score per unit time, against the varied value.

        Args:
            state: Its name or symbol; by default the first state that does not drift.

        Returns:
            The pyplot figure.
        """
        from .overview import shown_figure

        return draw(shown_figure((7, 5.5)), self, name_of(state))

    def __repr__(self) -> str:
        found = self._motions
        span = f"{self._parameter} = {found.value.min():g} to {found.value.max():g}"
        return f"<Bifurcation: {span}, {found.start.max() + 1} start(s)>"


def draw(figure: "Figure", diagram: Bifurcation, state: str | None) -> "Figure":
    from .style import METHOD_COLOURS, PALETTE, label, legend_above

    info, found, names = diagram._info, diagram._motions, list(diagram._info.initial)
    if state is not None and state not in names:
        raise unknown("state", state, names)
    column = int(found.drifts.argmin()) if state is None else names.index(state)
    shown = {f"{label(info, names[column])}, once a period": found.samples[:, :, column]}
    if info.has_objective:
        rates = info.sign * found.cost
        shown[f"{label(info, info.measure)} per unit time"] = rates[:, None]
    grid = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    kinds = [
        ("other starts", found.start > 0, PALETTE[5], 2.6),
        ("first start", found.start == 0, METHOD_COLOURS["noniterative"], 1.4),
    ]
    for axes, (title, values) in zip(grid, shown.items(), strict=True):
        for name, rows, colour, size in kinds[not found.start.any() :]:
            x = np.repeat(found.value[rows], values.shape[1])
            style = {"color": colour, "ms": size, "mew": 0, "rasterized": True}
            axes.plot(x, values[rows].ravel(), "o", label=name, **style)
        axes.set_ylabel(title)
    parameter = diagram._parameter
    grid[-1].set_xlabel(r"$\omega$" if parameter == "omega" else label(info, parameter))
    legend_above(figure, grid[0], markerscale=3)
    return figure


def failure_note(found: Motions) -> str | None:
    failed = int(np.isnan(found.cost).sum())
    note = f"{failed} of {len(found.cost)} motions failed and are left out"
    return f"{note}; the first ended {found.failure}" if failed else None


def bifurcation(study: "StudyData") -> "tuple[Figure, pd.DataFrame]":
    from matplotlib.figure import Figure

    from ..control.law import Law
    from ..runs.series import guessed_control
    from ..settings.keys import Guess, Scan, Settings
    from .style import NO_RUN, WIDTH, notice

    asked = study.stored("bifurcation")
    if given := asked["control"]:
        control: Law = guessed_control(Guess.parse(given), study.info)
        statement = study.problem.with_values(given["chosen"])
    elif runs := study.best_runs():
        control, statement = study.forward(runs[0]), runs[0].solved
    else:
        return notice(NO_RUN), pd.DataFrame()
    scan, settings = Scan.parse(asked["scan"]), Settings.parse(asked["settings"])
    found = motions(study.plain_simulator(control), statement.replay(control), scan, settings)
    if note := failure_note(found):
        print(f"warning: bifurcation: {note}")
    diagram = Bifurcation(study.plain_info, scan.parameter, found)
    return draw(Figure((WIDTH, 5), layout="constrained"), diagram, asked["state"]), diagram.table
