"""The result of one (method, K, trial), stored as JSON."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import pydantic

from ..control.law import Law
from ..errors import FourierControlError
from ..orbits.report import Orbit
from ..problem.candidates import Candidate, Candidates
from ..problem.report import EngineReport, Scenario, Spread
from ..problem.statement import Statement
from ..settings.keys import Settings
from ..support.files import read_json, write_json
from ..support.numbers import Interval
from .manoeuvre import StoredManoeuvre
from .series import StoredCandidate

FORMAT = 4
# Which searches a study makes, and on how many threads, is no part of any one's result.
_UNRECORDED = {"settings": {"k_min", "k_max", "k_values", "threads", "columns", "scale"}}


@dataclass(frozen=True)
class Spent:
    evaluations: int = 0
    seconds: float = 0.0


@dataclass(frozen=True, kw_only=True)
class SearchRun(StoredCandidate):
    """docs/workflow.md describes each field. Earlier formats lack some that have a default."""

    model: str
    method: str
    K: int
    trial: int
    seed: list[int]
    search_vector: list[float] | None
    rivals: list[StoredCandidate]
    manoeuvre: StoredManoeuvre | None = None
    cost: float | None
    status: str
    feasible: bool
    misses: list[str] = field(default_factory=list)
    confirmed: bool | None
    engines: dict[str, EngineReport]
    orbit: Orbit | None = None
    scenarios: list[Scenario] = field(default_factory=list)
    spread: Spread | None = None
    evaluations: int
    history: list[tuple[int, float]]
    failed: int = 0
    cut_off: int = 0
    typical_cost: float = 0.0
    starts: int = 0
    next_best: float | None = None
    first_failure: str | None = None
    spent: Spent = Spent()
    cut_short: Literal["budget", "interrupt"] | None = None
    improved: bool = True
    stalled: int = 0
    skipped: bool = False
    problem: Statement
    settings: Settings
    versions: dict[str, str]
    identity: str = ""  # a hash of the model
    code: str = ""  # a hash of the search and the engines that found it
    fingerprint: str = ""
    resources: dict[str, float] = field(default_factory=dict)

    @property
    def candidate(self) -> Candidate:
        return self.restored(self.problem)

    @property
    def control(self) -> Law:
        return self.problem.controls(Candidates.of([self.candidate]))[0]

    @property
    def solved(self) -> Statement:
        """The problem with its free values as they were chosen."""
        return self.problem.with_values(self.chosen)

    @property
    def span(self) -> Interval:
        """The horizon or, on an orbit, one period."""
        start, end = self.solved.horizon
        return start, start + self.period if self.problem.is_steady else end

    @property
    def rank(self) -> tuple[int, float]:
        """Sorts best first: feasible runs, those on an orbit that the start misses, the rest."""
        astray = self.orbit is not None and not (self.orbit.stable and self.orbit.reached)
        return int(astray) if self.feasible else 2, math.inf if self.cost is None else self.cost

    def _as_json(self) -> dict[str, Any]:
        return {"format": FORMAT, **schema().dump_python(self, mode="json", exclude=_UNRECORDED)}

    def save(self, path: str | Path, runs: Sequence["SearchRun"] = ()) -> None:
        """`runs` are all those of an optimization, of which this is the best."""
        write_json(path, self._as_json() | ({"runs": [r._as_json() for r in runs]} if runs else {}))

    @classmethod
    def load_runs(cls, path: str | Path) -> list["SearchRun"]:
        """Those that were saved with it, or else itself."""
        best = cls._from_json(stored := read_json(path), path)
        return [cls._from_json(run, path) for run in stored.get("runs", ())] or [best]

    @classmethod
    def load(cls, path: str | Path) -> "SearchRun":
        return cls._from_json(read_json(path), path)

    @staticmethod
    def _from_json(stored: Any, path: str | Path) -> "SearchRun":
        version = stored.get("format") if isinstance(stored, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise FourierControlError(
                f"{path} has format {version}, and this version reads up to {FORMAT}; "
                "upgrade fourier-control"
            )
        try:
            # Without its clip, a control of a later format would replay as another.
            if version == 1 or (version in (2, 3, 4) and "clip" in stored):
                problem = Statement.from_json(stored["problem"])
                return schema().validate_python(stored | {"problem": problem})
        except (KeyError, TypeError, ValueError):
            pass
        raise FourierControlError(
            f"{path} is not a whole run record; if it is from a later version, "
            "upgrade fourier-control"
        )


def best_of(runs: Iterable[SearchRun]) -> SearchRun:
    """Of equals, the one with the lowest K."""
    return min(runs, key=lambda run: (run.rank, run.K))


@functools.cache
def schema() -> pydantic.TypeAdapter[SearchRun]:
    return pydantic.TypeAdapter(SearchRun)
