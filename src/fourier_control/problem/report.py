"""The last word on one candidate."""

import math
from dataclasses import dataclass, field

from ..orbits.report import Orbit


@dataclass(frozen=True)
class EngineReport:
    status: str
    cost: float | None
    state: dict[str, float | None]
    switches: int
    min: dict[str, float | None]
    max: dict[str, float | None]
    negative_share: dict[str, float] = field(default_factory=dict)
    instruction_set: str | None = None
    failure: str | None = None
    unbounded: list[str] = field(default_factory=list)  # extremes at an impact, such as max_force
    negative_limit: str | None = None  # a warning
    # Of the inputs with feedback. None if an impact makes one jump; missing if a guard may.
    largest_rates: dict[str, float | None] = field(default_factory=dict)

    def extreme(self, side: str, quantity: str) -> float | None:
        if f"{side}_{quantity}" in self.unbounded:
            return math.inf if side == "max" else -math.inf
        return (self.max if side == "max" else self.min).get(quantity)


@dataclass(frozen=True)
class Scenario:
    parameters: dict[str, float]
    weight: float = 0.0  # in a mean


@dataclass(frozen=True)
class Spread:
    """Of the cost, over fresh samples of the uncertain parameters."""

    samples: int
    failing: int  # those that break a condition or do not finish
    min: float
    mean: float
    sd: float
    max: float


@dataclass(frozen=True)
class Report:
    cost: float | None
    status: str
    misses: list[str]  # each condition that fails, and by how much
    confirmed: bool | None = None
    engines: dict[str, EngineReport] = field(default_factory=dict)
    orbit: Orbit | None = None
    scenarios: list[Scenario] = field(default_factory=list)
    spread: Spread | None = None

    @property
    def feasible(self) -> bool:
        return self.status == "ok" and not self.misses
