"""Reduces a model to one system that is valid in every mode."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import sympy
from sympy import Expr, Symbol

from ..errors import FourierControlError
from ..model.declarations import Declarations, Friction, Guard
from ..model.functions import in_mode
from ..model.info import ModelInfo
from ..model.table import Table
from .contacts import Contacts
from .kinks import Kinks
from .legend import Legend
from .linear import Block, blocks, linear_terms, solve_explicit
from .motion import Motion
from .overflow import Tamer
from .sliding import Sliding
from .switches import ONE, POSITIVE, RESTING, ZERO, Switch, Switches
from .vocabulary import checked
from .watches import Watch, Watcher, readable


@dataclass(frozen=True)
class Rule:
    """One of the user's guards."""

    holds: Expr  # a condition on the modes, its own included
    surfaces: list[int]
    target: int | None
    reset: dict[Symbol, Expr]
    acts_on_itself: bool  # the reset changes a level of its condition, or that level's rate
    sets_its_level: bool


@dataclass(frozen=True)
class Flow:
    """What the engines integrate. Every expression may use the unknowns that `blocks` solve."""

    blocks: list[Block]
    rates: list[Expr]  # of the states, then the running cost if there is one
    guards: list[Expr]
    outputs: list[Expr]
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
    tables: dict[Symbol, Table]
    switches: list[Switch]
    rules: list[Rule]
    residuals: list[Expr]  # the equations, then the law of each force
    quantities: list[Expr]  # the rates, guards and outputs
    terminal_cost: Expr
    has_static_friction: bool
    made_safe: Callable[[Expr], Expr]
    flow: Flow

    def legend(self) -> Legend:
        states = list(self.info.initial)
        states += ["the running cost"] * (len(self.flow.rates) - len(states))
        return Legend(
            states,
            [
                *(f"the rate of {state}" for state in states),
                *(f"the guard of {s.name!r}" for s in self.switches for _ in s.guards),
                *(f"the output {output}" for output in self.info.outputs),
            ],
            [switch.name for switch in self.switches],
            [readable(function) for function in self.flow.watches.values()],
            bool(self.motion.clipped),
        )


def assemble(declared: Declarations, info: ModelInfo, *, clips: bool) -> System:
    switches = Switches()
    if declared.modes:
        switches.add("modes", "mode").shown = dict(enumerate(declared.modes))
    contacts = {
        switches.add("friction" if isinstance(c, Friction) else "stop", c.name): c
        for c in declared.contacts
    }
    sides = [f"the {side} clip of {name}" for name in info.bounds for side in ("lower", "upper")]
    motion = Motion.of(declared, info, [switches.add("kink", side) for side in sides if clips])
    terminal, running = declared.cost or (ZERO, ZERO)
    starts = list(declared.starts.values())
    terminal = checked(terminal, {*motion.at_an_instant, *starts}, "the terminal cost")

    kinks = Kinks(switches, declared.tables)
    equations = [kinks.remove(row) for row in motion.equations]
    jumps = any(s.kind == "jump" and s.level.has(*motion.rates) for s in switches)
    alone = len(contacts) == 1 and not jumps
    laws = [Contacts(motion, kinks, equations).law(c, s, alone) for s, c in contacts.items()]
    running = kinks.remove(motion.checked(running, "the running cost"))
    outputs = [kinks.remove(motion.checked(output, "an output")) for output in declared.outputs]
    # Apart from the equations' kinks, so that a guard sees zero where those slide.
    conditions = Kinks(switches, declared.tables, hidden=True, nonnegative=kinks.nonnegative)
    holds = [_holds(guard, motion, conditions) for guard in declared.guards]
    kinks.finish()
    conditions.finish()
    for switch in switches:
        if switch.kind == "table" and motion.is_implicit(switch.level):
            raise FourierControlError(
                f"{switch.name} takes an acceleration or a force; give it states, inputs or time"
            )

    sliding = Sliding(motion, [*equations, *laws])
    sliding.follow(
        [switch for switch in switches if switch.kind in ("kink", "jump")],
        list(kinks.by_surface.values()),
    )
    for row in sliding.rows:
        linear_terms(row, motion.unknowns)
    for switch in contacts:
        switch.guards = [sliding.blended(guard) for guard in switch.guards]
    rates = [*motion.rates.values(), *([sliding.blended(running)] if running != 0 else [])]
    guards = [guard for switch in switches for guard in switch.guards]
    outputs = [sliding.blended(output) for output in outputs]

    tame = Tamer(motion.varying, set(motion.unknowns))
    unwatched = Watcher(motion.varying, kinks.nonnegative)
    watcher = Watcher(motion.varying, kinks.nonnegative)
    solved, unknowns, residuals = solve_explicit(motion.unknowns, sliding.rows)

    def integrated(expressions: list[Expr]) -> list[Expr]:
        return [watcher(tame(expression.xreplace(solved))) for expression in expressions]

    return System(
        replace(info, modes={s.name: s.mode_names for s in switches if s.shown}),
        motion,
        starts,
        declared.tables,
        switches,
        [_rule(*pair, motion, switches) for pair in zip(declared.guards, holds, strict=True)],
        sliding.rows,
        [*rates, *guards, *outputs],
        terminal,
        any(isinstance(c, Friction) and c.static != c.limit for c in declared.contacts),
        lambda expression: unwatched(tame(expression)),
        Flow(
            blocks(unknowns, integrated(residuals)),
            integrated(rates),
            integrated(guards),
            integrated(outputs),
            watcher.watches,
        ),
    )


def _holds(guard: Guard, motion: Motion, conditions: Kinks) -> Expr:
    within = ONE if guard.mode is None else in_mode(0, guard.mode)
    if guard.target is not None and guard.mode is None and not guard.reset:
        within = 1 - in_mode(0, guard.target)
    return within * conditions.condition(motion.checked(guard.condition, "a guard"), within)


def _rule(guard: Guard, holds: Expr, motion: Motion, switches: list[Switch]) -> Rule:
    allowed = {*motion.at_an_instant, *motion.inputs, *motion.mode_flags}
    surfaces = [
        switch
        for switch in switches
        if switch.kind == "jump" and holds.has(switch.flag(POSITIVE), switch.flag(RESTING))
    ]
    return Rule(
        holds,
        [switch.index for switch in surfaces],
        guard.target,
        {
            x: checked(value, allowed, "a reset").xreplace(motion.clipped)
            for x, value in guard.reset.items()
        },
        any(sympy.Tuple(s.level, s.trend).has(*guard.reset) for s in surfaces),
        any(s.level.has(*guard.reset) for s in surfaces),
    )
