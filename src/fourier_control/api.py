"""The library's entry points, for scripts and notebooks."""

import typing
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm.auto import tqdm

from .control.fourier import Control, Controls, coefficient_names
from .errors import FourierControlError, unknown
from .files import write_text
from .model.access import info_of, is_model
from .model.blackbox import BlackBox
from .model.info import ModelInfo
from .model.loader import BUILT_IN, load_model
from .problem.plant import BlackBoxPlant, Plant, SimulatedPlant
from .problem.statement import Statement, check_optimizable
from .record.record import Record
from .reporting.formats import frame_csv
from .reporting.frames import final_states, sampled_control, trajectory_frame
from .reporting.gather import runs_table
from .search.run import optimize_once
from .settings import Method, Settings
from .simulation.paths import sample_count, trace
from .simulation.prepare import simulator_of
from .simulation.simulator import Engine, Simulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .model.builder import Model

ModelLike: typing.TypeAlias = "Model | BlackBox | str | Path"
_MAX_SAMPLES = 10_000_000


def _model(model: ModelLike) -> "Model | BlackBox":
    if isinstance(model, str | Path):
        return load_model(model)
    if not is_model(model):
        raise FourierControlError(
            "expected a Model, a BlackBox, a built-in name or a path; wrap a function in BlackBox"
        )
    return model


def _simulator(model: ModelLike) -> Simulator:
    if isinstance(model := _model(model), BlackBox):
        raise FourierControlError("a black box has no equations to simulate")
    return simulator_of(model)


def _samples(count: int | None) -> int | None:
    if count is not None and not 2 <= count <= _MAX_SAMPLES:
        raise FourierControlError(f"samples must lie between 2 and {_MAX_SAMPLES}, not {count}")
    return count


def simulate(
    model: ModelLike,
    controls: Control | Sequence[Control],
    *,
    engine: str = "taylor",
    **settings: Any,
) -> pd.DataFrame:
    """One row per control: the final state, cost, extremes of the outputs and status.

    `settings` are config keys, such as parameters={"mu": 0.2} or threads=4.
    """
    parsed = Settings.parse(settings)
    problem = Statement.of(info_of(model := _model(model)), parsed)
    chosen = Engine.named(engine, parsed.simulation)
    batch = Controls.of([controls] if isinstance(controls, Control) else controls)
    found = final_states(_simulator(model), problem.lanes(batch), chosen, parsed.threads)
    if len(failed := found[found.status != "ok"]):
        which = f"{len(failed)} of {len(found)} runs failed; row {failed.index[0]}"
        warnings.warn(
            f"{which if len(found) > 1 else 'the run'} ended {failed.failure.iloc[0]}", stacklevel=2
        )
    return found


def trajectory(
    model: ModelLike,
    control: Control,
    *,
    engine: str = "taylor",
    samples: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """States, inputs, outputs and modes at even times, and on both sides of every switch.

    Its `attrs` hold `status`, `failure`, `end_time` and `switch_times`.
    """
    parsed, simulator = Settings.parse(settings), _simulator(model)
    problem = Statement.of(simulator.info, parsed)
    path = trace(
        simulator,
        problem.lanes(Controls.of([control])),
        Engine.named(engine, parsed.simulation),
        _samples(samples),
    )
    if path.failure:
        warnings.warn(f"the run ended {path.failure}", stacklevel=2)
    return trajectory_frame(simulator.info, control, path)


@dataclass(frozen=True)
class Result:
    """The best run of an optimization."""

    _model: "Model | BlackBox"
    _records: list[Record] = field(repr=False)

    @property
    def _info(self) -> ModelInfo:
        return info_of(self._model)

    @property
    def _best(self) -> Record:
        return min(self._records, key=lambda record: record.rank)

    @property
    def control(self) -> Control:
        return self._best.control

    @property
    def cost(self) -> float:
        return self._best.rank[1]

    @property
    def feasible(self) -> bool:
        return self._best.feasible

    @property
    def coefficients(self) -> pd.Series:
        """omega, a0, a1, b1, ..., named as in controls.csv."""
        control = self.control
        names = coefficient_names(list(self._info.bounds), control.harmonics)
        return pd.Series([control.omega, *control.coefficients.flat], ["omega", *names])

    @property
    def runs(self) -> pd.DataFrame:
        """One row per K, as in runs.csv."""
        return runs_table(self._info, self._records)

    def trajectory(self, *, engine: str = "taylor", samples: int | None = None) -> pd.DataFrame:
        return trajectory(
            self._model, self.control, engine=engine, samples=samples, **self._best.settings
        )

    def to_csv(
        self, path: str | Path, *, samples: int | None = None, si: Mapping[str, float] | None = None
    ) -> None:
        """Writes the control at even times; in SI units if `si` gives the physical constants."""
        problem = Statement(**self._best.problem)
        count = _samples(samples) or sample_count(self.control, problem.horizon)
        write_text(
            path, frame_csv(sampled_control(self._info, problem.horizon, self.control, count, si))
        )

    def plot(self) -> "Figure":
        """Inputs and states against time, in a pyplot figure."""
        from matplotlib import pyplot

        from .reporting.style import label

        info, problem = self._info, Statement(**self._best.problem)
        if isinstance(self._model, BlackBox):
            frame = sampled_control(
                info,
                problem.horizon,
                self.control,
                sample_count(self.control, problem.horizon),
                None,
            )
        else:
            frame = self.trajectory()
        names = [*info.bounds, *info.initial]
        size = (7, 0.6 + 1.2 * len(names))
        figure, grid = pyplot.subplots(
            len(names), sharex=True, squeeze=False, figsize=size, layout="constrained"
        )
        for axes, name in zip(grid[:, 0], names, strict=True):
            axes.plot(frame.iloc[:, 0], frame[name], lw=0.9)
            axes.set_ylabel(label(info, name))
        grid[-1, 0].set_xlabel(label(info, info.time))
        return figure

    def __repr__(self) -> str:
        best = self._best
        remark = "" if best.feasible else ", infeasible"
        remark += ", the engines disagree" if best.confirmed is False else ""
        return f"<Result: cost {self.cost:.6g} at K = {best.K}{remark}>"


def optimize(
    model: ModelLike, *, method: str = "iterative", progress: bool = True, **settings: Any
) -> Result:
    """Searches for K = k_min..k_max, as trial 1 of a study with the same settings would.

    `settings` are config keys. Ctrl-C ends the search; if a K was finished, its result is returned
    with a warning.
    """
    methods: tuple[Method, ...] = typing.get_args(Method)
    if method not in methods:
        raise unknown("method", method, methods)
    parsed, model = Settings.parse(settings), _model(model)
    check_optimizable(info_of(model), parsed)
    plant: Plant
    if isinstance(model, BlackBox):
        plant = BlackBoxPlant.of(model, parsed)
    else:
        plant = SimulatedPlant(_simulator(model), parsed)
    records: list[Record] = []
    with (
        threadpool_limits(1),
        tqdm(total=len(parsed.ladder), unit="K", miniters=0, disable=not progress) as bar,
    ):

        def show(evaluations: int, best: float | None) -> None:
            bar.set_postfix(evaluations=evaluations, cost=best, refresh=False)
            bar.update(0)

        try:
            for harmonics in parsed.ladder:
                previous = records[-1] if records and method == "iterative" else None
                record = optimize_once(plant, parsed, method, harmonics, 1, previous, show)
                if record.skipped:
                    break
                records.append(record)
                bar.update()
        except KeyboardInterrupt:
            if not records:
                raise
            warnings.warn(f"interrupted: the result covers K up to {records[-1].K}", stacklevel=2)
    return _with_warnings(Result(model, records))


def _with_warnings(result: Result) -> Result:
    for warning in result._best.warnings:
        warnings.warn(warning, stacklevel=3)
    return result


def load_result(path: str | Path, model: "ModelLike | None" = None) -> Result:
    """A run record of a study. `model` may be left out if it is a built-in one."""
    record = Record.load(path)
    candidates = map(load_model, BUILT_IN) if model is None else [_model(model)]
    for candidate in candidates:
        if info_of(candidate).name == record.model:
            return _with_warnings(Result(candidate, [record]))
    raise FourierControlError(
        f"{path} belongs to the model {record.model!r}; give that model's file"
    )
