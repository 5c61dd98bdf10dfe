"""Writes model.hpp: a model's functions of one state, as native/model/equations.hpp lists them."""

from collections.abc import Mapping, Sequence

from sympy import Expr, Symbol

from ..model.functions import flag
from ..symbolic.linear import Block, linear_terms
from ..symbolic.rules import Rule
from ..symbolic.switches import ABSENT, ONE, Switch
from ..symbolic.system import System
from .c_code import braced, c_expression, c_names, function, header, shared, sizes

_OPEN_POINT = "const auto& [t, x, u, p, mode] = at;"


def _indexed(array: str, values: Sequence[Expr]) -> dict[str, Expr]:
    return {f"{array}[{i}]": value for i, value in enumerate(values)}


def _assignments(
    number: str, targets: Mapping[str, Expr], names: Mapping[Symbol, Symbol]
) -> list[str]:
    """Every value is computed before any is stored."""
    common, values = shared([value.xreplace(names) for value in targets.values()])
    return [
        *(f"const {number} {name} = {c_expression(value)};" for name, value in common),
        *(f"const {number} w{i} = {c_expression(value)};" for i, value in enumerate(values)),
        *(f"{target} = w{i};" for i, target in enumerate(targets)),
    ]


def _entries(block: Block) -> tuple[dict[int, Expr], dict[int, Expr]]:
    """Of the matrix by rows and of the rest, where they are not zero."""
    size, matrix, rest = len(block.unknowns), {}, {}
    for i, row in enumerate(block.residuals):
        for y, weight in linear_terms(row, block.unknowns).items():
            if y == 1:
                rest[i] = weight
            else:
                matrix[i * size + block.unknowns.index(y)] = weight
    return matrix, rest


def _linear_system(matrix: Mapping[int, Expr], rest: Mapping[int, Expr]) -> dict[str, Expr]:
    parts = {"matrix": matrix, "rest": rest}
    return {f"{name}[{i}]": value for name, part in parts.items() for i, value in part.items()}


def _with_unknowns(system: System, targets: Mapping[str, Expr]) -> list[str]:
    """Solves the blocks that the targets need, and then assigns them."""
    unknowns = system.flow.unknowns
    names = c_names(system, unknowns)
    lines = [f"double y[{max(len(unknowns), 1)}];"]
    for block in system.flow.blocks:
        if any(value.has(*block.unknowns) for value in targets.values()):
            size = len(block.unknowns)
            lines += [
                f"{{ double matrix[{size * size}]{{}}, rest[{size}]{{}};",
                *_assignments("double", _linear_system(*_entries(block)), names),
                f"solve<{size}>(matrix, rest, y + {unknowns.index(block.unknowns[0])}); }}",
            ]
    return [*lines, *_assignments("double", targets, names)]


def _displacement(system: System) -> dict[str, Expr]:
    """Moves the positions in the gaps as a change of the velocities would in a unit of time."""
    motion = system.motion
    changes = {
        x: flag(f"change[{motion.derivatives.index(rate)}]")
        for x, rate in motion.rates.items()
        if rate in motion.derivatives
    }
    moves = {}
    for i, x in enumerate(motion.rates):
        if any(switch.gap.has(x) for switch in system.switches):
            speed = motion.rate(x)
            moves[f"moved[{i}]"] = x + sum(speed.diff(v) * dv for v, dv in changes.items())
    return moves


def _describe_switch(system: System, switch: Switch, first_guard: int) -> str:
    names = switch.mode_names
    shown = [names.index(switch.shown[m]) if m in switch.shown else 0 for m in range(ABSENT + 1)]
    unknowns = system.motion.unknowns
    return braced(
        [
            f"Kind::{switch.kind}",
            first_guard,
            len(switch.guards),
            unknowns.index(switch.force) if switch.force in unknowns else -1,
            -1 if switch.law is None else switch.law,
            switch.implicit,
            switch.holdable,
            switch.may_rest,
            switch.drifts,
            switch.may_drive,
            bool(switch.shown),
            braced(shown),
            -1.0 if switch.rest_speed is None else switch.rest_speed,
            f"&{switch.table}_pieces" if switch.table else "nullptr",
            f"entangled{switch.index}",
        ]
    )


def _describe_rule(index: int, rule: Rule) -> str:
    target = -1 if rule.target is None else rule.target
    lists = f"surfaces{index}", f"own_states{index}"
    return braced([target, rule.sets_its_level, rule.follows_impacts, *lists])


def _descriptions(system: System, entries: list[int]) -> list[str]:
    motion, switches, rules = system.motion, system.switches, system.rules
    counts = {
        "inputs": len(motion.inputs),
        "parameters": len(motion.parameters),
        "derivatives": len(motion.derivatives),
        "equations": len(motion.equations),
        "unknowns": len(motion.unknowns),
        "rules": len(rules),
        "has_static_friction": int(system.has_static_friction),
        "takes_rates_of_jumps": int(any(switch.kind == "continuous" for switch in switches)),
        "impacts_are_linear": int(system.impacts_are_linear),
        "cost_is_linear": int(system.cost_is_linear),
    }
    rates = list(motion.rates.values())
    owners = [switch.index for switch in switches for _ in switch.guards]
    lists = {
        "entries": entries,
        "state_of": [rates.index(derivative) for derivative in motion.derivatives],
        **{f"entangled{switch.index}": switch.entangled for switch in switches},
        **{f"surfaces{i}": rule.surfaces for i, rule in enumerate(rules)},
        **{f"own_states{i}": rule.own_states for i, rule in enumerate(rules)},
    }
    described = [_describe_switch(system, s, sum(o < s.index for o in owners)) for s in switches]
    followed = braced([*system.output_follows_impacts, False])
    ruled = [_describe_rule(i, rule) for i, rule in enumerate(rules)]
    return [
        *(f"  static constexpr int {name} = {count};" for name, count in counts.items()),
        *(f"  static constexpr int {k}[] = {braced([*items, -1])};" for k, items in lists.items()),
        f"  static constexpr bool output_follows_impacts[] = {followed};",
        f"  static constexpr Switch switch_list[] = {braced([*described, '{}'])};",
        f"  static constexpr Rule rule_list[] = {braced([*ruled, '{}'])};",
    ]


def model_header(system: System) -> str:
    motion, flow, switches = system.motion, system.flow, system.switches
    names = c_names(system, motion.unknowns)

    def noisy(targets: Mapping[str, Expr]) -> list[str]:
        safe = {target: system.made_safe(value) for target, value in targets.items()}
        return _assignments("Noisy", safe, names)

    def code(expression: Expr) -> str:
        first = len(system.info.outputs)
        computed = {x: flag(f"output[{first + i}]") for i, x in enumerate(system.algebraic)}
        return c_expression(expression.xreplace(names | computed))

    watched = [value for w in flow.watches for value in (w.argument, w.first, w.second)]
    levels = {
        f"level[{switch.index}].{name}": value
        for switch in switches
        for name, value in (
            ("value", ONE if switch.implicit else switch.level),
            ("gap", switch.gap),
            ("live", switch.live),
            ("restitution", switch.restitution),
        )
    }
    states = list(motion.rates)
    resets = [
        line
        for i, rule in enumerate(system.rules)
        for line in (
            f"if (rule == {i}) {{",
            *(f"  const double w{states.index(x)} = {code(v)};" for x, v in rule.reset.items()),
            *(f"  moved[{states.index(x)}] = w{states.index(x)};" for x in rule.reset),
            "}",
        )
    ]
    matrix, rest = _entries(Block(motion.unknowns, system.residuals))
    exact, rough = "const Point<double>& at", "const Point<Noisy>& at"
    functions = {
        f"void field({exact}, double* rate)": _with_unknowns(system, _indexed("rate", flow.rates)),
        f"void observe({exact}, double* seen)": _with_unknowns(
            system, _indexed("seen", [*flow.guards, *flow.outputs, *watched])
        ),
        f"void levels({rough}, Level* level)": noisy(levels),
        f"void linear({rough}, Noisy* matrix, Noisy* rest)": noisy(_linear_system(matrix, rest)),
        f"void responses({rough}, const Noisy* y, Noisy* quantity, Noisy* trend)": noisy(
            _indexed("quantity", system.quantities) | _indexed("trend", [s.trend for s in switches])
        ),
        f"bool holds({exact}, int rule)": [
            *(
                f"if (rule == {i}) return is_set({code(rule.holds)});"
                for i, rule in enumerate(system.rules)
            ),
            "return false;",
        ],
        f"void reset({exact}, int rule, const double* output, double* moved)": resets,
        f"void displace({exact}, const double* change, double* moved)": _assignments(
            "double", _displacement(system), names
        ),
        f"double terminal_cost({exact}, const double* x0, const double* output)": [
            f"return {code(system.terminal_cost)};"
        ],
    }
    body = [*sizes(system), *_descriptions(system, sorted(matrix))]
    for signature, lines in functions.items():
        body += function(f"static {signature}", [_OPEN_POINT, *lines])
    return header("Model", system, ["model/functions.hpp", "vectors/inverse.hpp"], body)
