"""One optimization, and the guarantee that an iterative one never loses ground."""

import importlib.metadata
import platform
import typing
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from .. import __version__
from ..control.fourier import Control
from ..problem.plant import Plant
from ..record.record import Record
from ..settings import Method, Settings
from .objective import Objective, Progress
from .strategies import STRATEGIES, Found

_RECORDED_SETTINGS = set(Settings.model_fields) - {"k_min", "k_max", "k_values", "threads"}


def versions() -> dict[str, str]:
    packages = ("numpy", "scipy", "cmaes", "sympy", "cmeel-boost")
    return {
        "fourier-control": __version__,
        "python": platform.python_version(),
        **{package: importlib.metadata.version(package) for package in packages},
    }


def _found(record: Record) -> Found:
    vector = None if record.search_vector is None else np.array(record.search_vector)
    return Found(record.control, vector, [Control(**rival) for rival in record.rivals])


def _stored(found: Found) -> dict[str, Any]:
    return {
        "omega": found.control.omega,
        "coefficients": found.control.coefficients.tolist(),
        "search_vector": None if found.vector is None else found.vector.tolist(),
    }


def _gained(record: Record, previous: Record, tolerance: float) -> bool:
    # Until a run is feasible there is nothing to stop at.
    if previous.cost is None or not previous.feasible:
        return True
    return record.cost is not None and previous.cost - record.cost > tolerance * abs(previous.cost)


def optimize_once(
    plant: Plant,
    settings: Settings,
    method: Method,
    harmonics: int,
    trial: int,
    previous: Record | None = None,
    on_batch: Progress | None = None,
) -> Record:
    """`previous` is the iterative method's record of the K before."""
    seed = [settings.seed, typing.get_args(Method).index(method), harmonics, trial]
    start = _found(previous) if previous else None
    stopping = settings.stopping
    incumbent = None
    if previous and start:
        # The record itself, not a new simulation of its lift, so that its cost is kept exactly.
        lifted = _stored(start.lifted(harmonics, plant.problem))
        incumbent = replace(
            previous,
            K=harmonics,
            seed=seed,
            improved=False,
            evaluations=0,
            failed=0,
            history=[],
            **lifted,
        )
        if stopping and previous.stalled >= stopping.patience:
            return replace(incumbent, skipped=True)

    objective = Objective(plant, on_batch)
    search = STRATEGIES[settings.search.strategy]
    found = search(objective, harmonics, settings.search, np.random.default_rng(seed), start)
    record = Record(
        model=plant.info.name,
        method=method,
        K=harmonics,
        trial=trial,
        seed=seed,
        **_stored(found),
        rivals=[{"omega": c.omega, "coefficients": c.coefficients.tolist()} for c in found.rivals],
        **plant.report(found.control, objective.typical_cost),
        evaluations=objective.evaluations,
        history=objective.history,
        failed=objective.failed,
        first_failure=plant.failure(objective.first_failed) if objective.first_failed else None,
        improved=True,
        stalled=0,
        skipped=False,
        problem=asdict(plant.problem),
        settings=settings.model_dump(mode="json", include=_RECORDED_SETTINGS),
        versions=versions(),
    )
    if not (previous and incumbent):
        return record
    if record.rank >= previous.rank:
        effort = {
            name: getattr(record, name)
            for name in ("evaluations", "history", "failed", "first_failure", "rivals", "settings")
        }
        record = replace(incumbent, **effort)
    gained = _gained(record, previous, stopping.tolerance if stopping else 0)
    return replace(record, stalled=0 if gained else previous.stalled + 1)
