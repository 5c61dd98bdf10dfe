"""The run record: the result of one (method, K, trial), stored as JSON."""

import math
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from ..control.fourier import Control
from ..errors import FourierControlError
from ..files import read_json, write_json

FORMAT = 1


@dataclass(frozen=True)
class Record:
    """docs/results.md describes each field."""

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
        if self.status != "ok":
            advice = "; model sliding with friction() and rebounds with impact()"
            advice = advice if self.status == "chattering" else ""
            return [f"the best control found ends as {self.status!r}{advice}"]
        found = [] if self.feasible else ["no control was found that keeps the path constraints"]
        if self.confirmed is False:
            rk45 = self.engines["rk45"]
            found.append(
                f"the engines disagree: taylor gives the cost {self.cost}, rk45 {rk45['cost']} "
                f"({rk45['status']}); the motion may be chaotic, or the tolerances too loose"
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
        if version != FORMAT or any(item.name not in stored for item in fields(cls)):
            raise FourierControlError(f"{path} is not a whole run record")
        return cls(**{item.name: stored[item.name] for item in fields(cls)})
