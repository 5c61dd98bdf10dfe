"""`optimize`: the trials of a study in this process, with a progress bar."""

import functools
import typing
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..errors import unknown
from ..model.access import info_of
from ..model.blackbox import BlackBox
from ..problem.black_box import BlackBoxProblem
from ..problem.interface import Problem
from ..problem.statement import Statement
from ..problem.uncertain import problem_of
from ..runs.doubts import doubts
from ..runs.run import SearchRun
from ..search.trial import Trial
from ..search.tuning import TUNING
from ..settings.keys import Method, Settings, Trials
from ..settings.sweep import Point, points
from ..simulation.prepare import simulator_of, softened_simulator_of
from ..support.names import with_names
from .arguments import ModelLike, model_of, settings_of, showing_its_keys
from .keywords import OptimizeKeys
from .result import Result, best_run, with_warnings
from .sweep import Sweep

if TYPE_CHECKING:
    from ..model.builder import Model

_CHOICES_OF_SEARCH = {"search", "basis", "omega", "k_min", "k_max", "k_values"}


def _problem(model: "Model | BlackBox", settings: Settings) -> Problem:
    statement = Statement.of(info_of(model), settings)
    statement.check_optimizable(info_of(model), settings.search.strategy)
    if isinstance(model, BlackBox):
        return BlackBoxProblem(model, statement, settings.threads)
    softened = functools.partial(softened_simulator_of, model, statement.actuation)
    return problem_of(simulator_of(model, statement.actuation), statement, settings, softened)


def _search_each_k(trial: Trial, bar: Any, runs: list[SearchRun]) -> None:
    """Adds to the `runs` of earlier trials."""
    try:
        for resolution in trial.settings.ladder:
            last = runs[-1] if runs and runs[-1].trial == trial.number else None
            previous = last if trial.method == "iterative" else None
            run = trial.search(resolution, previous, last.spent if last else None)
            if run.skipped:
                break
            runs.append(run)
            bar.update()
            if run.cut_short == "interrupt":
                raise KeyboardInterrupt
            if run.cut_short:
                break
    except KeyboardInterrupt:
        if not runs:
            raise
        warnings.warn(f"interrupted: the result covers K up to {runs[-1].K}", stacklevel=4)
        runs[-1] = replace(runs[-1], cut_short="interrupt")


def _optimized(
    problem: Problem, settings: Settings, method: Method, trials: int, progress: bool
) -> list[SearchRun]:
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

        runs: list[SearchRun] = []
        for number in range(1, trials + 1):
            trial = Trial(problem, settings, method, number, show if progress else None)
            _search_each_k(trial, bar, runs)
            if runs[-1].cut_short == "interrupt":
                break
        bar.total = bar.n  # a stopping rule or a budget may have ended it early
    return runs


def _warn_of_unused(model: "Model | BlackBox", asked: list[Settings]) -> None:
    given = {key for one in asked for key in one.search.model_fields_set}
    for key in sorted(given - {key for one in asked for key in one.search.keys_in_use}):
        strategy = asked[0].search.strategy
        warnings.warn(f"the strategy {strategy} has no use for `search.{key}`", stacklevel=3)
    if isinstance(model, BlackBox) and "simulation" in asked[0].model_fields_set:
        warnings.warn("a black box has no use for `simulation`", stacklevel=3)


def _advise_auto(run: SearchRun) -> None:
    """The default search is the paper's, which serves a single manoeuvre badly."""
    cycles = np.ptp(run.problem.horizon) / run.period
    if cycles < TUNING.few_cycles and not any("strategy: auto" in doubt for doubt in doubts(run)):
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
    **settings: Unpack[OptimizeKeys],
) -> Result: ...
@typing.overload
def optimize(
    model: ModelLike,
    *,
    method: str = ...,
    trials: int = ...,
    progress: bool = ...,
    sweep: Mapping[Any, Any],
    **settings: Unpack[OptimizeKeys],
) -> Sweep: ...
@showing_its_keys
def optimize(
    model: ModelLike,
    *,
    method: str = "iterative",
    trials: int = 1,
    progress: bool = True,
    sweep: Mapping[Any, Any] | None = None,
    **settings: Unpack[OptimizeKeys],
) -> Result | Sweep:
    """Finds the control that minimizes a model's cost, as a Fourier series or a spline.

    It searches for each K in turn. When the budget runs out, or on Ctrl-C, it returns the best so
    far. A warning tells when there is reason to doubt the result.

    Args:
        model: A Model, a BlackBox, the name of a built-in model, or the path of a model's file.
        method: "iterative" starts each K from the result of the one before, and "noniterative"
            starts each afresh.
        trials: How many independent searches to make. They are the first trials of a study with
            the same settings.
        progress: Whether to show a progress bar.
        sweep: Lists of values for some keys, as in {"parameters.mu": [0.2, 0.3]}. Every
            combination is optimized.
        **settings: Config keys. A state, input or parameter may be given by name or as its symbol.

    Returns:
        The best Result or, with `sweep`, a Sweep.

    Example:
        Move a block on a rough floor by one unit, in the least time.

        >>> from fourier_control import Model, optimize
        >>> model = Model("Block", horizon=(0, 10))
        >>> x, u = model.coordinate("x"), model.input("u", bounds=(-2, 2))
        >>> model.equation(model.rate(x, 2), u - model.friction(model.rate(x), limit=1))
        >>> model.minimize(model.t)
        >>> at_rest = {x: 1, model.rate(x): 0}
        >>> result = optimize(model, final=at_rest, free={"final_time": (0.5, 10)}, progress=False)
        >>> round(result.cost, 3)
        1.633
    """
    methods: tuple[Method, ...] = typing.get_args(Method)
    if method not in methods:
        raise unknown("method", method, methods)
    trials = Trials.parse({"trials": trials}).trials
    model, given = model_of(model), with_names(settings)
    cells = [Point({})] if sweep is None else points(with_names(sweep))
    asked = [
        settings_of(model, cell.applied_to(given), "optimize").resolved(info_of(model))
        for cell in cells
    ]
    _warn_of_unused(model, asked)
    problems = [_problem(model, parsed) for parsed in asked]  # a mistake shows before any search
    results: list[Result] = []
    try:
        for cell, problem, parsed in zip(cells, problems, asked, strict=True):
            runs = _optimized(problem, parsed, method, trials, progress)
            results.append(with_warnings(Result(model, runs), f"{cell}: " * bool(sweep)))
            if not parsed.model_fields_set & _CHOICES_OF_SEARCH:
                _advise_auto(best_run(results[-1]))
            if runs[-1].cut_short == "interrupt":
                break
    except KeyboardInterrupt:
        if not results:
            raise
    if len(results) < len(cells):
        warnings.warn(f"interrupted after {len(results)} of {len(cells)} cells", stacklevel=2)
    return results[0] if sweep is None else Sweep(cells[: len(results)], results)
