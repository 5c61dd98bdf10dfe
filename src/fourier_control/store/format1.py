"""What differs in a study's folder of format 1. Those of later formats need no migration."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import FourierControlError
from ..runs.run import SearchRun
from ..support.files import digest, read_json
from .fingerprints import Stored
from .layout import Layout


def only_grid(study: Layout, stored: Mapping[str, Any]) -> dict[str, Any]:
    """It had no sweeps, and noted no identity of the model."""
    jobs = {
        method: read_json(study.settings(method))["fingerprint"] for method in stored["methods"]
    }
    return {**stored, "name": "", "columns": {}, "questions": jobs, "identity": None}


def first_fingerprint(job: str, stored: Stored, previous: Stored | None) -> str:
    return digest(job, stored["K"], stored["trial"], previous and previous["fingerprint"])


def predecessor(study: Layout, path: Path, run: SearchRun, stored: Stored) -> Stored | None:
    """The run that an iterative one started from. The folder may hold other settings or ladders."""
    earlier = []
    for other in path.parents[1].glob(f"K*/{path.name}") if run.method == "iterative" else ():
        with contextlib.suppress(FourierControlError, KeyError, TypeError):
            found = read_json(other)
            if found["K"] < run.K and found["settings"] == stored["settings"]:
                earlier.append(found)
    candidates = [*sorted(earlier, key=lambda found: -found["K"]), None]
    with contextlib.suppress(FourierControlError, KeyError):
        job = read_json(study.settings(run.method))["fingerprint"]
        for found in candidates:
            if first_fingerprint(job, stored, found) == run.fingerprint:
                return found
    return candidates[0]
