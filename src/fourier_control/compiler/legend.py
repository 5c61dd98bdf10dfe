"""The user's names for what the engines report by number."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Legend:
    states: list[str] = field(default_factory=list)
    quantities: list[str] = field(default_factory=list)  # the rates, guards and outputs
    switches: list[str] = field(default_factory=list)
    watches: list[str] = field(default_factory=list)
    clips: bool = False  # the limits of the inputs follow the parameters
