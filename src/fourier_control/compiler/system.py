"""Reduces a model to one system that is valid in every mode."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress

from sympy import Expr, Integer, Symbol

from ..control.feedback import Actuation, Loop, closed_rows
from ..errors import FourierControlError
from ..model.declarations import Declarations, Friction
from ..model.info import ModelInfo
from ..model.table import Table
from .blows import Blows
from .constraints import Constraints
from .contacts import Contacts, may_drive
from .kinks import Kinks
from .legend import Legend
from .linear import Block, blocks, linear_terms, solve_explicit
from .motion import Motion
from .overflow import Tamer
from .rules import Rule, condition_of, reset_of
from .shifts import drift_groups
from .signals import can_be_reset, signals_of
from .sliding import Sliding
from .switches import HELD, NEGATIVE, POSITIVE, ZERO, Switch, Switches
from .vocabulary import as_written, checked
from .watches import Watch, Watcher, readable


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
    tables: dict[Symbol, Table]
    switches: list[Switch]
    rules: list[Rule]
    residuals: list[Expr]  # the equations, then the law of each force
    quantities: list[Expr]  # the rates, guards and outputs
    terminal_cost: Expr
    has_static_friction: bool
    blows_are_linear: bool  # in their impulse, so that a closed form gives them
    cost_is_linear: bool  # in the forces of a blow
    output_follows_blows: list[bool]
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
            reserves,
        )


def assemble(declared: Declarations, info: ModelInfo, actuation: Actuation) -> System:
    switches = Switches()
    if declared.modes:
        switches.add("modes", "mode").shown = dict(enumerate(declared.modes))
    contacts = {
        switches.add("friction" if isinstance(c, Friction) else "stop", c.name): c
        for c in declared.contacts
    }
    sides = [f"the {side} clip of {name}" for name in info.bounds for side in ("lower", "upper")]
    clips = [switches.add("kink", side) for side in sides if actuation.clips]
    fed_back = signals_of(declared, info, actuation.loops)
    motion = Motion.of(declared, info, clips, fed_back)
    terminal, running = declared.cost or (ZERO, ZERO)
    starts = [declared.starts[x] for x in motion.rates]
    algebraic = [x for x in declared.rates if x not in motion.rates]
    terminal = checked(terminal, {*motion.at_an_instant, *starts}, "the terminal cost")

    kinks = Kinks(switches, declared.tables)
    rows = [replace(row, residual=kinks.remove(row.residual)) for row in motion.equations]
    equations = Constraints(declared, motion, switches).solvable(rows)
    jumps = any(s.kind == "jump" and s.level.has(*motion.rates) for s in switches)
    alone = len(contacts) == 1 and not jumps and not any(s.kind == "constraint" for s in switches)
    laws = [Contacts(motion, kinks, equations).law(c, s, alone) for s, c in contacts.items()]
    running = kinks.remove(motion.checked(running, "the running cost"))
    outputs = [
        kinks.remove(motion.checked(y, "an output", starts))
        for y in (*declared.outputs, *algebraic)
    ]
    for clip in clips:
        clip.level = kinks.remove(clip.level)
    closed = [motion.inputs[row] for row in closed_rows(fed_back)]
    outputs += [motion.rate(kinks.remove(motion.clipped[u])) for u in closed]
    motion.parameters += [x0 for x0 in starts if any(y.has(x0) for y in declared.outputs)]
    for expression in declared.continuous:
        if not motion.is_implicit(own := motion.checked(expression, "rate()")):
            kinks.require_continuous(own, as_written(expression))
    # Apart from the equations' kinks, so that a guard sees zero where those slide.
    conditions = Kinks(switches, declared.tables, hidden=True, nonnegative=kinks.nonnegative)
    holds = [condition_of(guard, motion, conditions) for guard in declared.guards]
    resets = [reset_of(guard, motion, conditions) for guard in declared.guards]
    kinks.finish()
    conditions.finish()
    for switch in switches:
        if switch.kind in ("table", "integer") and motion.is_implicit(switch.level):
            raise FourierControlError(
                f"{switch.name} takes an acceleration, a force or an algebraic unknown; "
                "give it states, inputs or time"
            )

    sliding = Sliding(motion, [*equations, *laws])
    sliding.follow(
        [switch for switch in switches if switch.kind in ("kink", "jump")],
        list(kinks.by_surface.values()),
    )
    for row in sliding.rows:
        linear_terms(row, motion.unknowns)
    for switch in switches:
        if switch.force is not None:
            switch.law = motion.unknowns.index(switch.force)
    for switch, contact in contacts.items():
        switch.guards = [sliding.blended(guard) for guard in switch.guards]
        switch.may_drive = isinstance(contact, Friction) and may_drive(contact, declared, info)
    rates = [*motion.rates.values(), *([sliding.blended(running)] if running != 0 else [])]
    guards = [guard for switch in switches for guard in switch.guards]
    outputs = [sliding.blended(output) for output in outputs]

    speeds = {declared.symbols[name] for name in info.velocities.values()}
    blows = Blows(motion, switches, sliding.rows, speeds)
    rules = [Rule.of(*parts, blows) for parts in zip(declared.guards, holds, resets, strict=True)]
    followed = [blows.follows(output) for output in outputs]
    watched = [*compress(outputs, followed), *(rule.holds for rule in rules if rule.follows_blows)]
    blows_are_linear = blows.are_linear([*sliding.rows, *rates, *guards], watched)
    static = [s for s, c in contacts.items() if isinstance(c, Friction) and c.static != c.limit]
    outputs += [s.by_mode({HELD: guard}, -1) for s in static for guard in s.guards]
    followed += [False] * (len(outputs) - len(followed))

    tame = Tamer(motion.varying, set(motion.unknowns))
    unwatched = Watcher(motion.varying, kinks.nonnegative)
    return System(
        replace(copy.deepcopy(info), modes={s.name: s.mode_names for s in switches if s.shown}),
        motion,
        starts,
        algebraic,
        {loop: can_be_reset(signal, declared, motion) for loop, signal in fed_back.items()},
        declared.tables,
        switches,
        rules,
        sliding.rows,
        [*rates, *guards, *outputs],
        terminal,
        bool(static),
        blows_are_linear,
        blows.is_linear(rates[-1]),
        followed,
        lambda expression: unwatched(tame(expression)),
        _flow(motion, switches, kinks.nonnegative, sliding.rows, [rates, guards, outputs]),
    )


def _flow(
    motion: Motion,
    switches: list[Switch],
    nonnegative: set[Expr],
    rows: list[Expr],
    quantities: list[list[Expr]],
) -> Flow:
    tame = Tamer(motion.varying, set(motion.unknowns))
    watcher = Watcher(motion.varying, nonnegative)
    solved, unknowns, residuals = solve_explicit(motion.unknowns, rows)

    def integrated(expressions: list[Expr]) -> list[Expr]:
        return [watcher(tame(expression.xreplace(solved))) for expression in expressions]

    found = blocks(unknowns, integrated(residuals))
    rates, guards, outputs = map(integrated, quantities)
    for switch in switches:
        if switch.may_drive and switch.force is not None:
            in_slip = switch.by_mode({POSITIVE: switch.force, NEGATIVE: -switch.force}, 0)
            (limit,) = integrated([in_slip])
            watcher.watches[Watch("limit", limit, Integer(switch.index))] = switch.force
    return Flow(found, rates, guards, outputs, watcher.watches)
