"""What decides a run's result. Our own code is no part of it, so an upgrade discards nothing."""

import functools
import importlib.metadata
from collections.abc import Mapping
from typing import Any

from ..problem.statement import Statement
from ..settings.keys import Settings
from ..support.files import PACKAGE, digest, digest_code

Stored = Mapping[str, Any]  # a run record, as JSON
_SEARCH_CODE = (
    *("search/**/*.py", "solvers/*.py", "problem/*.py"),
    *("orbits/*.py", "simulation/*.py", "control/*.py"),
)
_ASKED = (
    "feedback",
    "max_rate",
    "constraints",
    "final",
    "waypoints",
    "basis",
    "free",
    "budget",
    "guess",
    "steady_state",
    "uncertain",
)
# The values that a fingerprint leaves out: the defaults of format 2. They must never follow a new
# default. A new key belongs here with the value at which runs are as they were without it.
OMITTED: dict[str, Any] = {
    "seed": 0,
    "basis": "fourier",
    "stopping": {"tolerance": 1e-3, "patience": 1},
    "uncertain": {"objective": "worst"},
    "simulation": {
        "tolerance": 1e-9,
        "search_tolerance": 1e-4,
        "max_steps": 2_000_000,
        "confirmation": {"abs_tol": 1e-11, "rel_tol": 1e-12, "probes": 8, "agreement": 1e-6},
    },
    "search": {
        "strategy": "paper",
        "differential_evolution": {
            **{"strategy": "best1bin", "popsize": 8, "mutation": [0.5, 1.0], "recombination": 0.9},
            **{"tol": 0.003, "maxiter": 1000, "polish": True},
        },
        "auto": {"precision": 1e-4},
        "multistart": {
            **{"optimizer": "cma_es", "restarts": 8, "warm_restarts": 2, "evaluations": 3000},
            **{"basins": 4, "iterations": 80},
        },
    },
}


def search_code() -> str:
    return digest_code(path for pattern in _SEARCH_CODE for path in PACKAGE.glob(pattern))


@functools.cache
def model_reader() -> str:
    """A hash of what turns a model's file into expressions. An upgrade may arrange them anew."""
    return digest(importlib.metadata.version("sympy"), digest_code(PACKAGE.glob("model/*.py")))


def job_settings(settings: Settings, problem: Statement, method: str) -> dict[str, Any]:
    """All that a method's searches read and nothing else, such as the number of trials."""
    used = {"seed", "simulation", *_ASKED, *["stopping"] * (method == "iterative")}
    found = settings.model_dump(mode="json", include=used, exclude={"simulation": {"rk45"}})
    found["search"] = settings.search.model_dump(mode="json", include=settings.search.keys_in_use)
    # The values themselves, whether they come from the model or the config.
    stated = ("horizon", "parameters", "initial", "bounds", "zero_mean", "overdrive")
    found |= {name: getattr(problem, name) for name in stated}
    return found | {"omega": None if problem.chooses_omega else problem.omega}


def _without(given: Mapping[str, Any], omitted: Mapping[str, Any]) -> dict[str, Any]:
    left = {}
    for key, value in given.items():
        # Of a gain, None is an open range.
        is_section = isinstance(value, Mapping) and key != "feedback"
        value = _without(value, omitted.get(key, {})) if is_section else value
        is_on = key in ("stopping", "steady_state") and value is not None  # even if it is empty
        if is_on or value not in (None, [], {}, omitted.get(key)):
            left[key] = value
    return left


def question_of(settings: Mapping[str, Any], model_name: str, method: str) -> str:
    given = Settings.parse(settings).model_dump(mode="json", exclude_unset=True)
    return digest(_without(given, OMITTED), model_name, method)


def fingerprint(
    question: str, model: str | None, resolution: int, trial: int, previous: Stored | None
) -> str:
    """`model` is its identity, which format 1 did not record."""
    parts = ("omega", "coefficients", "clip", "chosen", "cost")
    lineage = previous and [previous.get(part) or None for part in parts]
    return digest(question, model, resolution, trial, lineage)
