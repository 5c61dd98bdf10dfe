"""Every table and figure: its name, its code, what it reads and its caption."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

PAPER_TABLE3 = Path(__file__).with_name("paper_table3.csv")

Source = Literal["style", "problem", "runs", "simulator", "siblings"]
Condition = Literal["capsule", "paper", "equations", "outputs", "parameters", "both methods"]


@dataclass(frozen=True)
class Item:
    name: str
    kind: Literal["table", "figure", "animation"]
    module: str  # holds a function named like the item
    reads: tuple[Source, ...]
    caption: str
    only_for: tuple[Condition, ...] = ()

    @property
    def suffixes(self) -> tuple[str, ...]:
        formats = {"table": ("html", "csv", "md", "tex"), "figure": ("png", "pdf")}
        return formats.get(self.kind, ("gif",))

    @property
    def code(self) -> list[Path]:
        shared = ["formats"] if self.kind == "table" else ["formats", "style"]
        files = [
            Path(__file__).with_name(f"{name}.py")
            for name in (self.module, "data", "render", *shared)
        ]
        return [*files, PAPER_TABLE3]


_RUNS: tuple[Source, ...] = ("problem", "runs")
_PLOT: tuple[Source, ...] = ("style", *_RUNS)
_REPLAY: tuple[Source, ...] = (*_PLOT, "simulator")

ITEMS = [
    Item("table1", "table", "tables", ("problem",), "Parameters, input bounds and horizon."),
    Item("table2", "table", "tables", ("problem",), "Ranges of the search variables."),
    Item(
        "table3", "table", "tables", _RUNS,
        "Mean and standard deviation of the feasible trials, and the relative change of the mean.",
    ),
    Item(
        "best_runs", "table", "tables", _RUNS,
        "The best feasible run for each method and K, and its gain over the best at the first K.",
    ),
    Item(
        "comparison", "table", "tables", _RUNS,
        "Mean distances beside those of the paper's Table 3.", ("paper",),
    ),
    Item(
        "claims", "table", "claims", _RUNS,
        "The paper's claims, tested on this study with 95% confidence intervals.",
        ("paper", "both methods"),
    ),
    Item("provenance", "table", "tables", _RUNS, "What produced the results."),
    Item("fig1", "figure", "flowchart", ("style",), "The iterative method."),
    Item("fig2", "figure", "capsule", ("style",), "The pendulum capsule drive.", ("capsule",)),
    Item(
        "fig3", "figure", "progress", _PLOT,
        "Result against the number of harmonics: single trials, their mean and standard deviation.",
    ),
    Item("fig4", "figure", "progress", _PLOT, "Relative change from one K to the next, by trial."),
    Item("fig5", "figure", "motion", _REPLAY, "Motion in each method's best run.", ("equations",)),
    Item("fig6", "figure", "motion", _REPLAY, "The control of each method's best run."),
    Item(
        "versus_paper", "figure", "progress", _PLOT,
        "Means and standard deviations beside the paper's, and the difference of the means.",
        ("paper",),
    ),
    Item(
        "convergence", "figure", "progress", _PLOT,
        "Best cost against evaluations at the largest K; an iterative trial counts its chain.",
    ),
    Item(
        "studies", "figure", "progress", (*_PLOT, "siblings"),
        "Mean result against K for every finished study of this problem.",
    ),
    Item(
        "outputs", "figure", "motion", _REPLAY,
        "The model's outputs in each method's best run.", ("outputs",),
    ),
    Item(
        "phase_portrait", "figure", "motion", _REPLAY,
        "Phase portraits of the best run, coloured by mode.", ("equations",),
    ),
    Item(
        "sensitivity", "figure", "motion", _REPLAY,
        "The best control, replayed with one parameter at a time changed by up to 10%.",
        ("parameters",),
    ),
    Item(
        "animation", "animation", "capsule", _REPLAY,
        "The capsule under the best control.", ("capsule",),
    ),
]  # fmt: skip
BY_NAME = {item.name: item for item in ITEMS}
