"""What the rest of the library knows of a model: names, labels and defaults, but no equations."""

from dataclasses import dataclass, field

from ..support.numbers import Interval


@dataclass
class ModelInfo:
    name: str
    horizon: Interval
    time: str = "t"
    initial: dict[str, float] = field(default_factory=dict)  # by state, in order
    bounds: dict[str, Interval] = field(default_factory=dict)  # by input, in order
    angles: dict[str, bool] = field(default_factory=dict)  # whether a full turn changes nothing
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

    def __post_init__(self) -> None:
        # JSON holds an infinite bound as text.
        self.bounds = {u: (float(low), float(high)) for u, (low, high) in self.bounds.items()}

    @property
    def quantities(self) -> list[str]:
        """What can be tracked and constrained."""
        return [*self.outputs, *self.initial]

    @property
    def measure(self) -> str:
        """The column that tables and figures rank by."""
        return self.score or "cost"

    @property
    def sign(self) -> int:
        """The measure is the cost times this."""
        return -1 if self.score else 1

    @property
    def extremes(self) -> list[tuple[str, str]]:
        """The (side, output) pairs that tables report."""
        return [
            (side, name)
            for name, negative in self.outputs.items()
            for side in (("min",) if negative else ("min", "max"))
        ]
