"""What decides a run's result. Our own code is no part of it, so an upgrade discards nothing."""

from collections.abc import Mapping
from typing import Any

from ..files import PACKAGE, digest, digest_code
from ..problem.statement import Statement
from ..settings import Settings

Stored = Mapping[str, Any]  # a run record, as JSON
_SEARCH_CODE = ("search/*.py", "problem/*.py", "control/[cf]*.py", "simulation/[ls]*.py")
_ASKED = (
    "feedback",
    "max_rate",
    "constraints",
    "final",
    "free",
    "budget",
    "guess",
    "steady_state",
    "uncertain",
)


def search_code() -> str:
    return digest_code(path for pattern in _SEARCH_CODE for path in PACKAGE.glob(pattern))


def job_settings(settings: Settings, problem: Statement, method: str) -> dict[str, Any]:
    """All that a method's searches read and nothing else, such as the number of trials."""
    search = settings.search
    evolves = search.strategy == "multistart" and search.multistart.optimizer != "cma_es"
    sections = {"strategy", search.strategy}
    sections |= {"differential_evolution"} if evolves or search.strategy == "paper" else set()
    used = {"seed", "simulation", *_ASKED, *["stopping"] * (method == "iterative")}
    found = settings.model_dump(mode="json", include=used, exclude={"simulation": {"rk45"}})
    found["search"] = search.model_dump(mode="json", include=sections)
    # The values themselves, whether they come from the model or the config.
    stated = ("horizon", "parameters", "initial", "bounds", "zero_mean", "overdrive")
    found |= {name: getattr(problem, name) for name in stated}
    return found | {"omega": None if problem.chooses_omega else problem.omega}


def question_of(settings: Mapping[str, Any], model_name: str, method: str) -> str:
    """Without defaults, so that a key added in a later version leaves it as it is."""
    stated = Settings.parse(settings).model_dump(mode="json", exclude_defaults=True)
    return digest(
        {key: value for key, value in stated.items() if value != {} or key in _SWITCHES},
        model_name,
        method,
    )


_SWITCHES = ("stopping", "steady_state")  # which an empty section turns on


def fingerprint(
    question: str, model: str | None, harmonics: int, trial: int, previous: Stored | None
) -> str:
    """`model` is its identity, which format 1 did not record."""
    parts = ("omega", "coefficients", "clip", "chosen", "cost")
    lineage = previous and [previous.get(part) or None for part in parts]
    return digest(question, model, harmonics, trial, lineage)


def first_fingerprint(job: str, stored: Stored, previous: Stored | None) -> str:
    """As format 1 computed it."""
    return digest(job, stored["K"], stored["trial"], previous and previous["fingerprint"])
