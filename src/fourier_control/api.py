"""The library's entry points, for scripts and notebooks."""

import contextlib
import typing
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from .control.feedback import Actuation
from .control.fourier import Control, Controls
from .control.samples import Samples, samples_of, tables_in
from .errors import FourierControlError, unknown
from .grid import Point, merged, points
from .model.access import info_of, is_model
from .model.blackbox import BlackBox
from .model.identity import identity_of
from .model.loader import BUILT_IN, load_model
from .problem.bifurcation import motions
from .problem.black_box import BlackBoxProblem
from .problem.interface import Problem
from .problem.statement import Statement
from .problem.uncertain import problem_of
from .record.doubts import doubts
from .record.guesses import guess_of
from .record.matching import bound_by_name, discrepancy
from .record.record import Record
from .replay import final_states_of, simulator_for, trajectory_of
from .reporting.diagrams import Bifurcation, failure_note
from .result import Result, Sweep, best_record, warnings_about
from .search.run import Trial
from .search.tuning import TUNING
from .settings import Method, Scan, Settings, Trials
from .simulation.prepare import simulator_of

if TYPE_CHECKING:
    from .fitting.fit import Fit
    from .model.builder import Model

ModelLike: typing.TypeAlias = "Model | BlackBox | str | Path"
Table: typing.TypeAlias = pd.DataFrame | Mapping[str, ArrayLike] | str | Path | ArrayLike
FIT_KEYS = ("free", "parameters", "initial", "seed", "threads", "simulation")
_CHOICES_OF_SEARCH = {"search", "omega", "k_min", "k_max", "k_values"}


def _model(model: ModelLike) -> "Model | BlackBox":
    if isinstance(model, str | Path):
        return load_model(model)
    if not is_model(model):
        raise FourierControlError(
            "expected a Model, a BlackBox, a built-in name or a path; wrap a function in BlackBox"
        )
    return model


def _settings(model: "Model | BlackBox", given: dict[str, Any]) -> Settings:
    guess = given.get("guess")
    guess = guess_of(best_record(guess) if isinstance(guess, Result) else guess, info_of(model))
    return Settings.parse(given | {"guess": guess})


def _inputs(model: "Model | BlackBox", given: Any) -> list[Control] | list[Samples]:
    if given is None:
        return [Control(1, np.zeros((len(info_of(model).bounds) or 1, 3)))]
    if isinstance(given, Result):
        raise FourierControlError("to replay a result, give result.control and **result.chosen")
    if isinstance(given, Control):
        return [given]
    is_list = isinstance(given, Collection) and not isinstance(given, str | Mapping | pd.DataFrame)
    if is_list and all(isinstance(entry, Control) for entry in given):
        return list(given)
    return _records(model, given, "the input")


def _records(
    model: "Model | BlackBox", given: Any, what: str, measured: Sequence[str] = ()
) -> list[Samples]:
    tables = tables_in(given)
    names = [what] if len(tables) == 1 else [f"record {i + 1}" for i in range(len(tables))]
    return [
        samples_of(table, info_of(model), name, measured)
        for table, name in zip(tables, names, strict=True)
    ]


def simulate(
    model: ModelLike,
    controls: Control | Sequence[Control] | Table | Sequence[Table] | None = None,
    *,
    engine: str = "taylor",
    **settings: Any,
) -> pd.DataFrame:
    """One row per control: the final state, cost, extremes of the outputs and status.

    A control may also be a table of times and inputs, which is taken as linear between its rows.
    `settings` are config keys, such as parameters={"mu": 0.2} or threads=4. With no control, every
    input is zero.
    """
    parsed = _settings(model := _model(model), settings)
    statement, inputs = Statement.fixed(info_of(model), parsed), _inputs(model, controls)
    if not (records := [one for one in inputs if isinstance(one, Samples)]):
        return final_states_of(model, statement, typing.cast(list[Control], inputs), parsed, engine)
    rows = [final_states_of(model, statement, samples, parsed, engine) for samples in records]
    return pd.concat(rows, ignore_index=True)


def trajectory(
    model: ModelLike,
    control: Control | Table | None = None,
    *,
    engine: str = "taylor",
    samples: int | None = None,
    times: ArrayLike | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """States, inputs, outputs and modes: at even times and on both sides of every switch, or else
    at the given `times` alone.

    Its `attrs` hold `status`, `failure`, `end_time` and `switch_times`.
    """
    parsed = _settings(model := _model(model), settings)
    if len(inputs := _inputs(model, control)) != 1:
        raise FourierControlError("a trajectory is of one control; simulate takes several")
    statement = Statement.fixed(info_of(model), parsed)
    return trajectory_of(model, statement, inputs[0], parsed, engine, samples, times)


def fit(
    model: ModelLike, data: Table | Sequence[Table], *, progress: bool = True, **settings: Any
) -> "Fit":
    """Finds the `free` parameters and starts at which the model best follows measured records.

    Each table of `data` has columns named as the time, every input, and any states or outputs.
    `free` is as in {"parameters": {"mass": (30, 200)}, "initial": {"x": (-1, 1)}}. The other
    settings are `parameters`, `initial`, `seed`, `threads` and `simulation`.
    """
    from .fitting.fit import fitted

    parsed = Settings.parse(settings)
    if unused := sorted(settings.keys() - set(FIT_KEYS)):
        raise FourierControlError(
            f"a fit has no use for `{unused[0]}`; it takes {', '.join(FIT_KEYS)}"
        )
    if parsed.free.final_time or not (parsed.free.parameters or parsed.free.initial):
        raise FourierControlError(
            "a fit needs `free` parameters or starts and nothing else, as in "
            "free={'parameters': {'mass': (30, 200)}}"
        )
    if isinstance(model := _model(model), BlackBox):
        raise FourierControlError("a black box has no equations to fit")
    Statement.of(info_of(model), parsed)  # a mistake shows before any compiler runs
    records = _records(model, data, "the data", info_of(model).quantities)
    return fitted(simulator_of(model, Actuation()), records, parsed, progress)


def _problem(model: "Model | BlackBox", settings: Settings) -> Problem:
    statement = Statement.of(info_of(model), settings)
    statement.check_optimizable(info_of(model), settings.search.strategy)
    if isinstance(model, BlackBox):
        return BlackBoxProblem(model, statement, settings.threads)
    return problem_of(simulator_of(model, statement.actuation), statement, settings)


def _search_each_k(trial: Trial, bar: Any, records: list[Record]) -> None:
    """Adds to the `records` of earlier trials."""
    try:
        for harmonics in trial.settings.ladder:
            last = records[-1] if records and records[-1].trial == trial.number else None
            previous = last if trial.method == "iterative" else None
            record = trial.search(harmonics, previous, last.spent if last else None)
            if record.skipped:
                break
            records.append(record)
            bar.update()
            if record.cut_short == "interrupt":
                raise KeyboardInterrupt
            if record.cut_short:
                break
    except KeyboardInterrupt:
        if not records:
            raise
        warnings.warn(f"interrupted: the result covers K up to {records[-1].K}", stacklevel=4)
        records[-1] = replace(records[-1], cut_short="interrupt")


def _optimized(
    problem: Problem, settings: Settings, method: Method, trials: int, progress: bool
) -> list[Record]:
    # No time left, since a stopping rule may end the ladder at any K.
    layout = "{l_bar}{bar}| {n_fmt}/{total_fmt} values of K [{elapsed}{postfix}]"
    bar = tqdm(
        total=len(settings.ladder) * trials,
        bar_format=layout,
        miniters=0,
        mininterval=1,
        disable=not progress,
    )
    measure, sign = problem.info.measure, problem.info.sign
    with threadpool_limits(1), bar:

        def show(evaluations: int, best: float | None) -> None:
            cost = "none feasible yet" if best is None else f"{measure} {sign * best:.6g}"
            bar.set_postfix_str(f"{cost}, {evaluations:,} evaluations", refresh=False)
            bar.update(0)

        records: list[Record] = []
        for number in range(1, trials + 1):
            trial = Trial(problem, settings, method, number, show if progress else None)
            _search_each_k(trial, bar, records)
            if records[-1].cut_short == "interrupt":
                break
        bar.total = bar.n  # a stopping rule or a budget may have ended it early
    return records


def _advise_auto(record: Record) -> None:
    """The default search is the paper's, which serves a single manoeuvre badly."""
    cycles = record.omega * np.ptp(record.problem.horizon) / (2 * np.pi)
    if cycles < TUNING.few_cycles and not any(
        "strategy: auto" in doubt for doubt in doubts(record)
    ):
        warnings.warn(
            f"the best control repeats only {cycles:.2g} times; search={{'strategy': 'auto'}} "
            "also tries controls that do not repeat or that ride their bounds, and may do better",
            stacklevel=3,
        )


@typing.overload
def optimize(
    model: ModelLike,
    *,
    method: str = ...,
    trials: int = ...,
    progress: bool = ...,
    sweep: None = ...,
    **settings: Any,
) -> Result: ...
@typing.overload
def optimize(
    model: ModelLike,
    *,
    method: str = ...,
    trials: int = ...,
    progress: bool = ...,
    sweep: Mapping[str, Any],
    **settings: Any,
) -> Sweep: ...
def optimize(
    model: ModelLike,
    *,
    method: str = "iterative",
    trials: int = 1,
    progress: bool = True,
    sweep: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Result | Sweep:
    """Searches for each K in turn, as the first `trials` of a study with the same settings would.

    `settings` are config keys. Out of budget or on Ctrl-C, the best so far is returned.
    """
    methods: tuple[Method, ...] = typing.get_args(Method)
    if method not in methods:
        raise unknown("method", method, methods)
    trials = Trials.parse({"trials": trials}).trials
    model, cells = _model(model), [Point({})] if sweep is None else points(sweep)
    asked = [_settings(model, cell.applied_to(settings)).resolved(info_of(model)) for cell in cells]
    problems = [_problem(model, parsed) for parsed in asked]  # a mistake shows before any search
    results: list[Result] = []
    try:
        for cell, problem, parsed in zip(cells, problems, asked, strict=True):
            records = _optimized(problem, parsed, method, trials, progress)
            results.append(_with_warnings(Result(model, records), f"{cell}: " * bool(sweep)))
            if not parsed.model_fields_set & _CHOICES_OF_SEARCH:
                _advise_auto(best_record(results[-1]))
            if records[-1].cut_short == "interrupt":
                break
    except KeyboardInterrupt:
        if not results:
            raise
    if len(results) < len(cells):
        warnings.warn(f"interrupted after {len(results)} of {len(cells)} cells", stacklevel=2)
    return results[0] if sweep is None else Sweep(cells[: len(results)], results)


def bifurcation(
    model: ModelLike,
    control: Control | Result,
    parameter: str = "omega",
    values: ArrayLike | None = None,
    **settings: Any,
) -> Bifurcation:
    """The motions that a control settles into at each value of a parameter, or of ω.

    `settings` are config keys, and those of the section `bifurcation`, such as starts=8.
    """
    if isinstance(control, Result):
        settings, control = merged(control.chosen, settings), control.control
    own = {key: settings.pop(key) for key in Scan.model_fields if key in settings}
    listed = None if values is None else np.ravel(values).tolist()
    scan = Scan.parse(own | {"parameter": parameter, "values": listed})
    parsed = _settings(model := _model(model), settings)
    simulator = simulator_for(model, Controls.of([control]).actuation)
    found = motions(simulator, Statement.fixed(info_of(model), parsed), control, scan, parsed)
    if note := failure_note(found):
        warnings.warn(note, stacklevel=2)
    return Bifurcation(info_of(model), parameter, found)


def _with_warnings(result: Result, place: str = "") -> Result:
    for warning in warnings_about(result):
        warnings.warn(place + warning, stacklevel=3)
    return result


def _edits_since(record: Record, model: "Model | BlackBox") -> str | None:
    """Why a record may not be of the model as it is now. A replay tells what edits matter."""
    if isinstance(model, BlackBox):
        return None
    with contextlib.suppress(FourierControlError):  # its data files may lie elsewhere
        if record.identity == identity_of(model, Path("model")):
            return None
    try:
        simulator = simulator_of(model, record.problem.actuation, few_runs=True)
        problem = problem_of(simulator, record.problem, record.settings)
        replayed = problem.with_scenarios(record.scenarios).replayed(record.candidate)
    except FourierControlError as error:
        return f"it cannot be replayed, as {error}"
    return discrepancy(record, replayed, info_of(model))


def load_result(path: str | Path, model: "ModelLike | None" = None) -> Result:
    """A run record of a study. `model` may be left out if it is a built-in one.

    Warns if the model no longer gives the stored result.
    """
    stored = Record.load(path)
    for candidate in map(load_model, BUILT_IN) if model is None else [_model(model)]:
        if record := bound_by_name(stored, info_of(candidate)):
            if reason := _edits_since(record, candidate):
                warnings.warn(
                    f"{path} may not be a result of the model as it is now: {reason}. Its numbers "
                    "are the stored ones, while trajectories follow the present model; give the "
                    "model that was solved, or search again",
                    stacklevel=2,
                )
            return _with_warnings(Result(candidate, [record]))
    raise FourierControlError(
        f"{path} belongs to the model {stored.model!r}; give that model's file, with the inputs "
        "and states that it had"
    )
