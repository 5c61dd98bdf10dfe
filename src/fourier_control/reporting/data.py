"""A finished study, as tables and figures read it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..control.feedback import Actuation
from ..control.law import Law, batch_of
from ..model.info import ModelInfo
from ..orbits.shooting import runner_of
from ..problem.statement import Statement
from ..runs.run import SearchRun
from ..simulation.engines import Engine
from ..simulation.paths import Trajectory, trace
from ..simulation.simulator import Simulator
from ..support.files import read_json


class StudyFiles(Protocol):
    @property
    def folder(self) -> Path: ...
    @property
    def simulator(self) -> Path: ...
    def settings(self, name: str) -> Path: ...
    def table(self, name: str) -> Path: ...
    def run(self, method: str, resolution: object, trial: object) -> Path: ...


def relative_change(values: Any) -> Any:
    """Equation (23), in percent, down the rows."""
    return (100 * values.diff() / values.shift().abs()).replace([np.inf, -np.inf], np.nan)


def measure_title(info: ModelInfo, problem: Statement, name: str | None = None) -> str:
    kind = f"{problem.objective} " if problem.uncertain else ""
    return f"{kind}{name or info.measure}{' per unit time' if problem.is_steady else ''}"


def labelled(info: ModelInfo, problem: Statement) -> ModelInfo:
    """With a label that says what the measure is of."""
    if not (problem.uncertain or problem.is_steady):
        return info
    name = info.labels.get(info.measure, info.measure.replace("$", r"\$"))
    return replace(info, labels=info.labels | {info.measure: measure_title(info, problem, name)})


@dataclass
class StudyData:
    files: StudyFiles
    siblings: Sequence[StudyFiles] = ()
    build: Callable[[Actuation], Simulator] | None = None  # else the study's own serves

    def stored(self, name: str) -> Any:
        return read_json(self.files.settings(name))

    def table(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.files.table(name))

    @cached_property
    def plain_info(self) -> ModelInfo:
        return ModelInfo(**self.stored("problem")["info"])

    @cached_property
    def info(self) -> ModelInfo:
        return labelled(self.plain_info, self.problem)

    @cached_property
    def problem(self) -> Statement:
        return Statement.from_json(self.stored("problem")["problem"])

    @property
    def conditions(self) -> list[str]:
        return list(self.stored("problem")["conditions"])

    def plain_simulator(self, control: Law | None = None) -> Simulator:
        actuation = self.problem.actuation
        if control is not None:
            own = batch_of([control]).actuation
            actuation = Actuation(actuation.clips or own.clips, own.loops)
        return self.build(actuation) if self.build else Simulator.load(self.files.simulator)

    @cached_property
    def simulator(self) -> Simulator:
        return runner_of(self.plain_simulator(), self.problem.drifting)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """With the measure as `value`, which is missing for a run that must not be ranked."""
        runs = self.table("runs")
        return runs.assign(value=(self.info.sign * runs.cost).where(runs.feasible))

    @property
    def methods(self) -> list[str]:
        return list(self.runs.method.unique())

    def by_trial(self, method: str) -> pd.DataFrame:
        """K down the rows, trials across."""
        return self.runs[self.runs.method == method].pivot(
            index="K", columns="trial", values="value"
        )

    @cached_property
    def summary(self) -> pd.DataFrame:
        groups = self.runs.groupby(["method", "K"], sort=False).value
        summary = groups.agg(mean="mean", sd="std", feasible="count", trials="size").reset_index()
        change = summary.groupby("method")["mean"].transform(relative_change)
        summary.insert(4, "relative_change", change)
        return summary

    def ranked(self) -> pd.DataFrame:
        """Feasible runs, best first; of equals, the one with the lowest K."""
        runs = self.runs[self.runs.feasible].sort_values(["cost", "K", "trial"], kind="stable")
        if "reached" not in runs:
            return runs
        trusted = runs.stable.eq(True) & runs.reached.eq(True)
        return pd.concat([runs[trusted], runs[~trusted]])

    def run_of(self, row: Any) -> SearchRun:
        return SearchRun.load(self.files.run(row.method, row.K, row.trial))

    def best_runs(self) -> list[SearchRun]:
        """Each method's best run, best first."""
        return [self.run_of(row) for row in self.ranked().drop_duplicates("method").itertuples()]

    @property
    def published(self) -> pd.DataFrame | None:
        """Means by method and K that others have found for this problem."""
        return None

    def forward(self, run: SearchRun) -> Law:
        """The run's control, as figures show it."""
        return run.control

    def replay(self, run: SearchRun) -> Trajectory:
        lane = self.problem.lane(replace(run.candidate, control=self.forward(run)))
        return trace(self.simulator, lane, Engine.taylor(run.settings.simulation))
