"""The paper's own tables and figures, and the studies that they are for."""

from pathlib import Path

from ..model.info import ModelInfo
from ..model.loader import BUILT_IN
from ..problem.statement import Statement
from ..reporting.catalog import PLOT, REPLAY, RUNS, Item
from ..settings.keys import Settings

PAPER_TABLE3 = Path(__file__).with_name("paper_table3.csv")
CODE = [PAPER_TABLE3, Path(__file__).with_name("data.py")]  # which any item of a capsule may use

ITEMS = [
    Item(
        "comparison", "table", "paper.comparison", RUNS,
        "Mean distances beside those of the paper's Table 3.", ("paper",),
    ),
    Item(
        "claims", "table", "paper.claims", RUNS,
        "The paper's claims, tested on this study with 95% confidence intervals.",
        ("paper", "both methods"),
    ),
    Item("fig1", "figure", "paper.flowchart", ("style",), "The iterative method."),
    Item(
        "fig2", "figure", "paper.capsule", ("style",),
        "The pendulum capsule drive.", ("capsule",),
    ),
    Item(
        "versus_paper", "figure", "paper.versus", PLOT,
        "Means and standard deviations beside the paper's, and the difference of the means.",
        ("paper",),
    ),
    Item(
        "animation", "animation", "paper.capsule", REPLAY,
        "The capsule under the best control.", ("capsule",),
    ),
]  # fmt: skip


def conditions(model_file: Path, info: ModelInfo, problem: Statement) -> dict[str, bool]:
    same = {name: model_file.read_bytes() == file.read_bytes() for name, file in BUILT_IN.items()}
    published = Statement.of(info, Settings())
    return {
        "capsule": same["pendulum_capsule"] or same["hopping_capsule"],
        "paper": same["pendulum_capsule"] and problem.essence == published,
    }
