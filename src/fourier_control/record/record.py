"""The run record: the result of one (method, K, trial), stored as JSON."""

import math
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from ..control.fourier import Control
from ..errors import FourierControlError
from ..files import read_json, write_json

FORMAT = 1
_MANY_FAILURES = 0.1  # as a share of the evaluations
_LATER_FIELDS = ("failed", "first_failure")  # which earlier records lack


@dataclass(frozen=True)
class Record:
    """docs/workflow.md describes each field."""

    model: str
    method: str
    K: int
    trial: int
    seed: list[int]
    omega: float
    coefficients: list[list[float]]
    search_vector: list[float] | None
    rivals: list[dict[str, Any]]
    cost: float | None
    status: str
    feasible: bool
    confirmed: bool | None
    engines: dict[str, Any]
    evaluations: int
    history: list[tuple[int, float]]
    improved: bool
    stalled: int
    skipped: bool
    problem: dict[str, Any]
    settings: dict[str, Any]
    versions: dict[str, str]
    fingerprint: str = ""
    resources: dict[str, float] = field(default_factory=dict)
    failed: int = 0
    first_failure: str | None = None

    @property
    def control(self) -> Control:
        return Control(self.omega, self.coefficients)

    @property
    def rank(self) -> tuple[bool, float]:
        """Sorts best first; an infeasible run follows every feasible one."""
        return not self.feasible, math.inf if self.cost is None else self.cost

    @property
    def warnings(self) -> list[str]:
        if self.skipped:
            return []
        found = []
        if self.status != "ok":
            failure = self.engines.get("taylor", {}).get("failure") or f"as {self.status!r}"
            return [f"the best control found ends {failure}"]
        if self.failed > _MANY_FAILURES * self.evaluations:
            first = self.first_failure or "so only at the search tolerance"
            found.append(
                f"{self.failed} of the search's {self.evaluations} evaluations failed, which may "
                f"have hidden better controls; the first ended {first}"
            )
        if not self.feasible:
            found.append("no control was found that keeps the path constraints")
        if self.confirmed is False:
            rk45 = self.engines["rk45"]
            other = f"ends {rk45['failure']}" if rk45.get("failure") else rk45["cost"]
            found.append(
                "the engines disagree, so the motion may be chaotic or the tolerances too loose: "
                f"taylor gives the cost {self.cost}, and rk45 {other}"
            )
        return found

    def save(self, path: str | Path) -> None:
        write_json(path, {"format": FORMAT, **asdict(self)})

    @classmethod
    def load(cls, path: str | Path) -> "Record":
        stored = read_json(path)
        version = stored.get("format") if isinstance(stored, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise FourierControlError(
                f"{path} has format {version}, and this version reads up to {FORMAT}; "
                "upgrade fourier-control"
            )
        names = {item.name for item in fields(cls)}
        if version != FORMAT or names - stored.keys() - set(_LATER_FIELDS):
            raise FourierControlError(f"{path} is not a whole run record")
        return cls(**{name: stored[name] for name in names & stored.keys()})
