"""`load_result`."""

import contextlib
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import FourierControlError
from ..model.access import info_of
from ..model.blackbox import BlackBox
from ..model.identity import identity_of
from ..model.loader import BUILT_IN, load_model
from ..problem.uncertain import problem_of
from ..runs.matching import bound_by_name, discrepancy
from ..runs.run import SearchRun, best_of
from ..simulation.prepare import simulator_of
from .arguments import ModelLike, model_of
from .result import Result, with_warnings

if TYPE_CHECKING:
    from ..model.builder import Model


def _edits_since(run: SearchRun, model: "Model | BlackBox") -> str | None:
    """Why a run may not be of the model as it is now. A replay tells what edits matter."""
    if isinstance(model, BlackBox):
        return None
    with contextlib.suppress(FourierControlError):  # its data files may lie elsewhere
        if run.identity == identity_of(model, Path("model")):
            return None
    try:
        simulator = simulator_of(model, run.problem.actuation, few_runs=True)
        problem = problem_of(simulator, run.problem, run.settings)
        replayed = problem.with_scenarios(run.scenarios).replayed(run.candidate)
    except FourierControlError as error:
        return f"it cannot be replayed, as {error}"
    return discrepancy(run, replayed, info_of(model))


def load_result(path: str | Path, model: "ModelLike | None" = None) -> Result:
    """Reads a result that `Result.save` or a study has stored.

    Stored values are matched to the model's by name. If the model has been edited, and no longer
    gives the stored numbers, there is a warning.

    Args:
        path: The file, such as results/paper/runs/iterative/K10/trial1.json.
        model: The Model or BlackBox that was optimized, or the path of its file. A built-in model
            is found by itself.

    Returns:
        The Result.

    Example:
        >>> from fourier_control import load_result, optimize
        >>> result = optimize("pendulum_capsule", k_max=2, progress=False)
        >>> result.save("capsule.json")
        >>> load_result("capsule.json").cost == result.cost
        True
    """
    stored = SearchRun.load_runs(path)
    for candidate in map(load_model, BUILT_IN) if model is None else [model_of(model)]:
        runs = [found for run in stored if (found := bound_by_name(run, info_of(candidate)))]
        if runs:
            if reason := _edits_since(best_of(runs), candidate):
                warnings.warn(
                    f"{path} may not be a result of the model as it is now: {reason}. Its numbers "
                    "are the stored ones, while trajectories follow the present model; give the "
                    "model that was solved, or search again",
                    stacklevel=2,
                )
            return with_warnings(Result(candidate, runs))
    raise FourierControlError(
        f"{path} belongs to the model {stored[0].model!r}; give that model's file, with the inputs "
        "and states that it had"
    )
