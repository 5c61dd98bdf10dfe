"""A model as one system that is valid in every mode."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from sympy import Expr, Symbol

from ..control.feedback import Loop, closed_rows
from ..model.info import ModelInfo
from ..model.interpolant import Interpolant
from .legend import Legend
from .linear import Block
from .motion import Motion
from .rules import Rule
from .shifts import drift_groups
from .switches import Switch
from .watches import Watch, readable


@dataclass(frozen=True)
class Flow:
    """What the engines integrate. Every expression may use the unknowns that `blocks` solve."""

    blocks: list[Block]
    rates: list[Expr]  # of the states, then the running cost if there is one
    guards: list[Expr]
    outputs: list[Expr]  # the user's, the algebraic states, and the others of `Legend`
    watches: dict[Watch, Expr]

    @property
    def unknowns(self) -> list[Symbol]:
        return [y for block in self.blocks for y in block.unknowns]


@dataclass(frozen=True)
class System:
    """Beside the flow, the same with no unknown eliminated, for the decisions at a switch."""

    info: ModelInfo
    motion: Motion
    starts: list[Symbol]
    algebraic: list[Symbol]
    loops: dict[Loop, bool]  # whether a guard can make the signal jump
    tables: dict[Symbol, Interpolant]
    switches: list[Switch]
    rules: list[Rule]
    residuals: list[Expr]  # the equations, then the law of each force
    quantities: list[Expr]  # the rates, guards and outputs
    terminal_cost: Expr
    has_static_friction: bool
    impacts_are_linear: bool  # in their impulse, so that a closed form gives them
    cost_is_linear: bool  # in the forces of an impact
    output_follows_impacts: list[bool]
    made_safe: Callable[[Expr], Expr]
    flow: Flow

    @cached_property
    def _dynamics(self) -> list[Expr]:
        """All that bears on the motion, or is observed along it."""
        surfaces = [(s.level, s.trend, s.gap, s.live, s.restitution) for s in self.switches]
        jumps = [(r.holds, *(new - x for x, new in r.reset.items())) for r in self.rules]
        return [*self.residuals, *self.quantities, *chain(*surfaces, *jumps)]

    @property
    def is_periodic(self) -> bool:
        """Whether time enters only through the inputs."""
        return not any(part.has(self.motion.time) for part in self._dynamics)

    @cached_property
    def drift_groups(self) -> list[int]:
        """By state, and then for the running cost."""
        groups = drift_groups(self._dynamics, list(self.motion.rates))
        return [*groups, *range(len(groups), len(self.flow.rates))]

    def legend(self) -> Legend:
        states, algebraic = ([x.name for x in xs] for xs in (self.motion.rates, self.algebraic))
        states += ["the running cost"] * (len(self.flow.rates) - len(states))
        rates = {*self.motion.rates.values(), *self.motion.kinematic.values()}
        closed = [list(self.info.bounds)[row] for row in closed_rows(self.loops)]
        reserves = len(self.flow.outputs) - len(self.info.outputs) - len(algebraic) - len(closed)
        return Legend(
            states,
            [
                *(f"the rate of {state}" for state in states),
                *(f"the guard of {s.name!r}" for s in self.switches for _ in s.guards),
                *(f"the output {output}" for output in self.info.outputs),
                *algebraic,
                *(f"the rate of the input {name}" for name in closed),
                *["the reserve of a static friction"] * reserves,
            ],
            [switch.name for switch in self.switches],
            [readable(function) for function in self.flow.watches.values()],
            algebraic,
            [x.name for x in self.motion.rates if x in rates],
            bool(self.motion.clipped),
            list(self.loops),
            [i for i, start in enumerate(self.starts) if start in self.motion.parameters],
            [signal for (_, signal), jumps in self.loops.items() if jumps],
            {
                u.name: switch.name
                for switch in self.switches
                for u in self.motion.inputs
                if switch.kind == "stop" and switch.gap.has(u)
            },
            reserves,
        )
