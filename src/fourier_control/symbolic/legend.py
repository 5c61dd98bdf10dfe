"""The user's names for what the engines report by number."""

from dataclasses import dataclass, field

from ..control.feedback import Loop

INPUT = "the input "


def input_label(name: str, order: int) -> str:
    """Of the switch that watches an input, or one of its rates, for a jump."""
    return INPUT + name + (f"'s rate of order {order}" if order > 1 else "'s rate" * order)


@dataclass(frozen=True)
class Legend:
    states: list[str] = field(default_factory=list)  # that are integrated
    quantities: list[str] = field(default_factory=list)  # the rates, guards and outputs
    switches: list[str] = field(default_factory=list)
    watches: list[str] = field(default_factory=list)
    algebraic: list[str] = field(default_factory=list)  # states that follow the outputs
    speeds: list[str] = field(default_factory=list)  # states that are the rates of others
    clips: bool = False  # the limits of the inputs follow the parameters
    loops: list[Loop] = field(default_factory=list)  # their gains follow those limits
    starts: list[int] = field(default_factory=list)  # states whose starts follow those gains
    resettable: list[str] = field(default_factory=list)  # signals that a guard can make jump
    moved: dict[str, str] = field(default_factory=dict)  # by input: a stop that it moves
    # The rates of the inputs with feedback are outputs too, just before these.
    # The last outputs: how much more force each static friction can take either way; -1 in slip.
    reserves: int = 0
