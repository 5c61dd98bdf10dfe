"""A study of the paper's capsule, and the published table."""

import numpy as np
import pandas as pd

from ..control.law import Law, stretched, with_law
from ..reporting.data import StudyData
from ..runs.run import SearchRun
from .catalog import PAPER_TABLE3


def paper_table3() -> pd.DataFrame:
    return pd.read_csv(PAPER_TABLE3)


class CapsuleStudy(StudyData):
    @property
    def published(self) -> pd.DataFrame | None:
        return paper_table3() if "paper" in self.conditions else None

    def beside_paper(self) -> pd.DataFrame:
        both = self.summary.merge(paper_table3(), on=["method", "K"], suffixes=("", "_paper"))
        both = both[["method", "K", "mean", "sd", "mean_paper", "sd_paper"]]
        return both.assign(difference_percent=100 * (both["mean"] / both.mean_paper - 1))

    def forward(self, run: SearchRun) -> Law:
        """The run's control. The capsule's is mirrored if need be, to move it to the right."""
        control, start = run.control, run.solved.initial
        # The gains stay as they are, since these signals are mirrored with the input.
        odd = {"theta", "theta_dot", "z", "z_dot"}
        symmetric = not any(start.values()) and all(
            s in odd for _, s in self.problem.loops.values()
        )
        if (
            symmetric
            and sum(self.problem.bounds["u"]) == 0
            and (run.engines["taylor"].state["z"] or 0) < 0
        ):
            return with_law(stretched(control, 1, -np.ones(1)), control.clip, control.gains)
        return control
