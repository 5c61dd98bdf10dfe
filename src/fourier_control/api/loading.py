"""`load_result`."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import FourierControlError
from ..model.access import info_of
from ..model.blackbox import BlackBox
from ..model.identity import identity_of
from ..model.loader import BUILT_IN, load_model
from ..problem.uncertain import problem_of
from ..runs.matching import bound_by_name, changed_values, discrepancy, rechecked
from ..runs.run import SearchRun, best_of
from ..simulation.prepare import simulator_of
from .arguments import ModelLike, model_of
from .result import Result, with_warnings

if TYPE_CHECKING:
    from ..model.builder import Model


def _edits_since(run: SearchRun, model: "Model | BlackBox") -> str | None:
    """Why a run is not what the model gives. A replay tells what edits of either matter."""
    if isinstance(model, BlackBox):
        return None
    try:
        simulator = simulator_of(model, run.problem.actuation, few_runs=True)
        problem = problem_of(simulator, run.problem, run.settings)
        replayed = problem.with_scenarios(run.scenarios).replayed(run.candidate)
    except FourierControlError as error:
        with contextlib.suppress(FourierControlError):  # its data files may lie elsewhere
            if run.identity == identity_of(model, Path("model")):
                return None  # so only a compiler is lacking
        return f"it cannot be replayed, as {error}"
    return discrepancy(run, replayed, info_of(model))


def mismatches(run: SearchRun, model: "Model | BlackBox") -> list[str]:
    if (own := bound_by_name(run, info_of(model))) is None:
        return [f"it belongs to the model {run.model!r}, with other names"]
    return [*changed_values(own, info_of(model)), *filter(None, [_edits_since(own, model)])]


def _check_whole(path: str | Path, runs: list[SearchRun]) -> None:
    """A saved result holds its best run twice, and an edit of one would be passed over."""
    for run in [first := SearchRun.load(path), *runs]:
        try:
            shape = run.candidate.control.coefficients.shape
        except (KeyError, ValueError) as error:
            raise FourierControlError(
                f"{path} is damaged: its control fails with {error}"
            ) from None
        if (shape[0], run.candidate.resolution) != (len(run.problem.bounds) or 1, run.K):
            raise FourierControlError(f"{path} is damaged: its control lacks or has extra numbers")
    if not any((repr(run.control), run.cost) == (repr(first.control), first.cost) for run in runs):
        raise FourierControlError(f"{path} has been edited: its best run is none of its `runs`")


def load_result(path: str | Path, model: "ModelLike | None" = None) -> Result:
    """Reads a result that `Result.save` or a study has stored.

    Stored values are matched to the model's by name. If the model or the file has been edited, so
    that the stored numbers or bounds no longer hold, there is a warning, here and in each export.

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
    return with_warnings(stored_result(path, model))


def stored_result(path: str | Path, model: "ModelLike | None") -> Result:
    """Without its warnings."""
    stored = SearchRun.load_runs(path)
    _check_whole(path, stored)
    for candidate in map(load_model, BUILT_IN) if model is None else [model_of(model)]:
        runs = [found for run in stored if (found := bound_by_name(run, info_of(candidate)))]
        if runs:
            with contextlib.suppress(FourierControlError):  # there is no compiler
                runs = list(map(rechecked, runs))
            mismatch = "; ".join(mismatches(best_of(runs), candidate))
            mismatch = mismatch and (
                f"{Path(path).name} may not be a result of the model as it is now: {mismatch}. Its "
                "numbers are the stored ones, while trajectories follow the present equations; "
                "give the model and the file as they were solved, or search again"
            )
            return Result(candidate, runs, Path(path).resolve(), mismatch)
    raise FourierControlError(
        f"{path} belongs to the model {stored[0].model!r}; give that model's file, with the inputs "
        "and states that it had"
    )
