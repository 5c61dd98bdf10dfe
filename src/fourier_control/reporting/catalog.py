"""The tables and figures of any study: name, code, what each reads, and caption."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ..support.files import PACKAGE

Source = Literal["style", "problem", "runs", "records", "simulator", "siblings", "bifurcation"]


@dataclass(frozen=True)
class Item:
    name: str
    kind: Literal["table", "figure", "animation"]
    module: str  # holds a function named like the item
    reads: tuple[Source, ...]
    caption: str
    only_for: tuple[str, ...] = ()
    with_data: bool = False  # a figure whose function also returns a table, for a CSV beside it

    @property
    def suffixes(self) -> tuple[str, ...]:
        formats = {"table": ("html", "csv", "md", "tex"), "figure": ("png", "pdf")}
        return (*formats.get(self.kind, ("gif",)), *["csv"] * self.with_data)

    @property
    def code(self) -> list[Path]:
        shared = ["formats"] if self.kind == "table" else ["formats", "style"]
        modules = [self.module, *(f"reporting.{name}" for name in ("data", "render", *shared))]
        return [PACKAGE / f"{module.replace('.', '/')}.py" for module in modules]


RUNS: tuple[Source, ...] = ("problem", "runs")
PLOT: tuple[Source, ...] = ("style", *RUNS)
REPLAY: tuple[Source, ...] = (*PLOT, "records", "simulator")

_TABLES, _AGAINST_K, _MOTION = "reporting.tables", "reporting.against_k", "reporting.motion"

ITEMS = [
    Item("table1", "table", _TABLES, ("problem",), "Parameters, input bounds and horizon."),
    Item("table2", "table", _TABLES, ("problem",), "Ranges of the search variables."),
    Item(
        "table3", "table", _TABLES, RUNS,
        "Mean and standard deviation of the feasible trials, and the relative change of the mean.",
    ),
    Item(
        "best_runs", "table", _TABLES, RUNS,
        "The best feasible run for each method and K, and its gain over the best at the first K.",
    ),
    Item("provenance", "table", _TABLES, (*RUNS, "records"), "What produced the results."),
    Item(
        "fig3", "figure", _AGAINST_K, PLOT,
        "Result against K: single trials, their mean and standard deviation.",
    ),
    Item("fig4", "figure", _AGAINST_K, PLOT, "Relative change from one K to the next, by trial."),
    Item("fig5", "figure", _MOTION, REPLAY, "Motion in each method's best run.", ("equations",)),
    Item("fig6", "figure", _MOTION, (*PLOT, "records"), "The control of each method's best run."),
    Item(
        "convergence", "figure", "reporting.convergence", PLOT,
        "Best cost against evaluations at the largest K; an iterative trial counts its chain. "
        "With uncertain parameters, each search is shown from when it met its last new case.",
    ),
    Item(
        "studies", "figure", _AGAINST_K, (*PLOT, "siblings"),
        "Mean result against K for every finished study of this problem.",
    ),
    Item(
        "outputs", "figure", _MOTION, REPLAY,
        "The model's outputs in each method's best run.", ("outputs",),
    ),
    Item(
        "phase_portrait", "figure", _MOTION, REPLAY,
        "Phase portraits of the best run, coloured by mode.", ("equations",),
    ),
    Item(
        "sensitivity", "figure", _MOTION, REPLAY,
        "The best control, replayed with one parameter at a time changed by up to 10%.",
        ("parameters",),
    ),
    Item(
        "orbit", "figure", "reporting.trust", REPLAY,
        "The best run's Floquet multipliers, and the way from the model's start to its orbit.",
        ("steady",),
    ),
    Item(
        "uncertainty", "figure", "reporting.trust", REPLAY,
        "The best control's result over the ranges of the uncertain parameters.", ("uncertain",),
    ),
    Item(
        "bifurcation", "figure", "reporting.diagrams", (*REPLAY, "bifurcation"),
        "The motions that the control settles into, from several starts.", ("bifurcation",),
        with_data=True,
    ),
    Item("sweep", "figure", "reporting.sweeps", PLOT, "The best result of each cell.", ("sweep",)),
]  # fmt: skip
