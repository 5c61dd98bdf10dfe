"""What the rest of the library knows of a model: names, labels and defaults, but no equations."""

import math
from dataclasses import dataclass, field
from typing import Any

from ..errors import FourierControlError

Interval = tuple[float, float]


@dataclass
class ModelInfo:
    name: str
    horizon: Interval
    time: str = "t"
    initial: dict[str, float] = field(default_factory=dict)  # by state, in order
    bounds: dict[str, Interval] = field(default_factory=dict)  # by input, in order
    parameters: dict[str, float] = field(default_factory=dict)
    outputs: dict[str, str | None] = field(default_factory=dict)  # what a negative value means
    velocities: dict[str, str] = field(default_factory=dict)  # by coordinate
    modes: dict[str, list[str]] = field(default_factory=dict)  # by switch
    labels: dict[str, str] = field(default_factory=dict)
    has_objective: bool = False
    score: str | None = None  # the name of minus the cost, if the model maximizes
    cost_states: list[str] = field(default_factory=list)
    si_constants: dict[str, float | None] = field(default_factory=dict)
    si_scales: dict[str, tuple[str, dict[str, float]]] = field(default_factory=dict)

    def label(self, name: str) -> str:
        return self.labels.get(name, name)

    @property
    def measure(self) -> str:
        """The column that tables and figures rank by."""
        return self.score or "cost"

    @property
    def extremes(self) -> list[tuple[str, str]]:
        """The (side, output) pairs that tables report."""
        return [
            (side, name)
            for name, negative in self.outputs.items()
            for side in (("min",) if negative else ("min", "max"))
        ]


def finite_number(value: Any, what: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise FourierControlError(f"{what} must be a finite number, not {value!r}")
    return number


def interval(pair: Any, what: str) -> Interval:
    try:
        low, high = pair
    except (TypeError, ValueError):
        raise FourierControlError(f"{what} must be a pair (low, high), not {pair!r}") from None
    low, high = finite_number(low, what), finite_number(high, what)
    if low >= high:
        raise FourierControlError(f"{what}: {low:g} is not below {high:g}")
    return low, high
