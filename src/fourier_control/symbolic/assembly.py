"""Reduces a model's declarations to a System, step by step.

Each step may add switches, so their order fixes the numbers by which the engines know those.
"""

import copy
from dataclasses import replace
from itertools import compress

from sympy import Expr, Integer, Symbol

from ..control.feedback import Actuation, Loop, closed_rows
from ..errors import FourierControlError
from ..model.declarations import Declarations, Friction, Impact
from ..model.info import ModelInfo
from .constraints import Constraints
from .contacts import Contacts, may_drive
from .impacts import Impacts
from .kinks import Kinks
from .legend import input_label
from .linear import blocks, linear_terms, solve_explicit
from .motion import Motion
from .overflow import Tamer
from .rules import Rule, condition_of, reset_of
from .signals import can_be_reset, signals_of
from .sliding import Sliding
from .switches import HELD, NEGATIVE, POSITIVE, ZERO, Switch, Switches
from .system import Flow, System
from .vocabulary import as_written, checked
from .watches import Watch, Watcher

Contact = Friction | Impact


def assemble(declared: Declarations, info: ModelInfo, actuation: Actuation) -> System:
    switches, contacts, clips = _declared_switches(declared, info, actuation)
    fed_back = signals_of(declared, info, actuation.loops)
    motion = Motion.of(declared, info, clips, fed_back)
    starts = [declared.starts[x] for x in motion.rates]
    algebraic = [x for x in declared.rates if x not in motion.rates]
    terminal, running = declared.cost or (ZERO, ZERO)
    terminal = checked(terminal, {*motion.at_an_instant, *starts}, "the terminal cost")

    kinks = Kinks(switches, declared.tables, {motion.time, *motion.rates, *motion.inputs})
    rows = _equations_and_laws(declared, motion, kinks, switches, contacts)
    running = kinks.remove(motion.checked(running, "the running cost"))
    outputs = _outputs(declared, motion, kinks, starts, algebraic)
    outputs += _rates_of_closed_inputs(motion, kinks, clips, fed_back)
    _require_continuity(declared, motion, kinks)
    # Apart from the equations' kinks, so that a guard sees zero where those slide.
    conditions = Kinks(
        switches, declared.tables, kinks.explicit, hidden=True, nonnegative=kinks.nonnegative
    )
    holds = [condition_of(guard, motion, conditions) for guard in declared.guards]
    resets = [reset_of(guard, motion, conditions) for guard in declared.guards]
    loops = {loop: can_be_reset(signal, declared, motion) for loop, signal in fed_back.items()}
    _require_smooth_inputs(motion, kinks, loops)
    kinks.finish()
    conditions.finish()
    _refuse_implicit_lookups(motion, switches)

    sliding = _sliding(motion, kinks, switches, rows)
    _complete_contacts(declared, info, contacts, sliding)
    rates = [*motion.rates.values(), *([sliding.blended(running)] if running != 0 else [])]
    guards = [guard for switch in switches for guard in switch.guards]
    outputs = [sliding.blended(output) for output in outputs]

    speeds = {declared.symbols[name] for name in info.velocities.values()}
    impacts = Impacts(motion, switches, sliding.rows, speeds)
    rules = [Rule.of(*parts, impacts) for parts in zip(declared.guards, holds, resets, strict=True)]
    followed = [impacts.follows(output) for output in outputs]
    watched = [*compress(outputs, followed), *(r.holds for r in rules if r.follows_impacts)]
    reserves = _reserves(contacts)
    outputs += reserves

    tame = Tamer(motion.varying, set(motion.unknowns))
    unwatched = Watcher(motion.varying, kinks.nonnegative)
    modes = {switch.name: switch.mode_names for switch in switches if switch.shown}
    return System(
        info=replace(copy.deepcopy(info), modes=modes),
        motion=motion,
        starts=starts,
        algebraic=algebraic,
        loops=loops,
        tables=declared.tables,
        switches=switches,
        rules=rules,
        residuals=sliding.rows,
        quantities=[*rates, *guards, *outputs],
        terminal_cost=terminal,
        has_static_friction=bool(reserves),
        impacts_are_linear=impacts.are_linear([*sliding.rows, *rates, *guards], watched),
        cost_is_linear=impacts.is_linear(rates[-1]),
        output_follows_impacts=[*followed, *[False] * len(reserves)],
        made_safe=lambda expression: unwatched(tame(expression)),
        flow=_flow(motion, switches, kinks.nonnegative, sliding.rows, [rates, guards, outputs]),
    )


def _declared_switches(
    declared: Declarations, info: ModelInfo, actuation: Actuation
) -> tuple[Switches, dict[Switch, Contact], list[Switch]]:
    """All so far, with the user's modes first; then those of the contacts, and of the clips."""
    switches = Switches()
    if declared.modes:
        switches.add("modes", "mode").shown = dict(enumerate(declared.modes))
    contacts = {
        switches.add("friction" if isinstance(c, Friction) else "stop", c.name): c
        for c in declared.contacts
    }
    sides = [f"the {side} clip of {name}" for name in info.bounds for side in ("lower", "upper")]
    return switches, contacts, [switches.add("kink", side) for side in sides if actuation.clips]


def _equations_and_laws(
    declared: Declarations,
    motion: Motion,
    kinks: Kinks,
    switches: Switches,
    contacts: dict[Switch, Contact],
) -> list[Expr]:
    """Smooth in each mode, and with each constraint differentiated until it holds an unknown."""
    rows = [replace(row, residual=kinks.remove(row.residual)) for row in motion.equations]
    equations = Constraints(declared, motion, switches).solvable(rows)
    jumps = any(s.kind == "jump" and s.level.has(*motion.rates) for s in switches)
    alone = len(contacts) == 1 and not jumps and not any(s.kind == "constraint" for s in switches)
    laws = [Contacts(motion, kinks, equations).law(c, s, alone) for s, c in contacts.items()]
    return [*equations, *laws]


def _outputs(
    declared: Declarations,
    motion: Motion,
    kinks: Kinks,
    starts: list[Symbol],
    algebraic: list[Symbol],
) -> list[Expr]:
    """The user's, and the algebraic states. A start that one of them holds becomes a parameter."""
    outputs = [
        kinks.remove(motion.checked(y, "an output", starts))
        for y in (*declared.outputs, *algebraic)
    ]
    motion.parameters += [x0 for x0 in starts if any(y.has(x0) for y in declared.outputs)]
    return outputs


def _rates_of_closed_inputs(
    motion: Motion, kinks: Kinks, clips: list[Switch], fed_back: dict[Loop, Expr]
) -> list[Expr]:
    """The levels of the clips hold the signals, and lose their kinks here."""
    for clip in clips:
        clip.level = kinks.remove(clip.level)
    closed = [motion.inputs[row] for row in closed_rows(fed_back)]
    return [motion.rate(kinks.remove(motion.clipped[u])) for u in closed]


def _require_continuity(declared: Declarations, motion: Motion, kinks: Kinks) -> None:
    """Of all whose rate the model takes."""
    for expression in declared.continuous:
        if not motion.is_implicit(own := motion.checked(expression, "rate()")):
            kinks.require_continuous(own, as_written(expression))


def _require_smooth_inputs(motion: Motion, kinks: Kinks, loops: dict[Loop, bool]) -> None:
    """Below the highest rate that the model takes of an input, none may jump."""
    for (row, signal), jumps in loops.items():
        if jumps and (u := motion.inputs[row]) in motion.orders:
            raise FourierControlError(
                f"feedback: {signal} can jump, as at a guard, and the model takes the rate of {u}, "
                "which would be a kick; feed back a state that follows it with a lag"
            )
    for u, highest in motion.orders.items():
        for order in range(highest):
            kinks.require_continuous(motion.applied_rate(u, order), input_label(u.name, order))


def _refuse_implicit_lookups(motion: Motion, switches: Switches) -> None:
    for switch in switches:
        if switch.kind in ("table", "integer") and motion.is_implicit(switch.level):
            raise FourierControlError(
                f"{switch.name} takes an acceleration, a force or an algebraic unknown; "
                "give it states, inputs or time"
            )


def _sliding(motion: Motion, kinks: Kinks, switches: Switches, rows: list[Expr]) -> Sliding:
    """Adds a force and a law for each jump on which the motion may slide."""
    sliding = Sliding(motion, rows)
    sliding.follow(
        [switch for switch in switches if switch.kind in ("kink", "jump")],
        list(kinks.by_surface.values()),
    )
    for row in sliding.rows:
        linear_terms(row, motion.unknowns)  # which refuses any other
    for switch in switches:
        if switch.force is not None:
            switch.law = motion.unknowns.index(switch.force)
    return sliding


def _complete_contacts(
    declared: Declarations, info: ModelInfo, contacts: dict[Switch, Contact], sliding: Sliding
) -> None:
    for switch, contact in contacts.items():
        switch.guards = [sliding.blended(guard) for guard in switch.guards]
        switch.may_drive = isinstance(contact, Friction) and may_drive(contact, declared, info)


def _reserves(contacts: dict[Switch, Contact]) -> list[Expr]:
    """How much more force each static friction can take, either way."""
    static = [s for s, c in contacts.items() if isinstance(c, Friction) and c.static != c.limit]
    return [s.by_mode({HELD: guard}, -1) for s in static for guard in s.guards]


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
