"""Checks a model and reduces it to one system that is valid in every mode."""

import random
from dataclasses import dataclass, replace

import numpy as np
import sympy
from sympy import Expr, Symbol

from ..errors import FourierControlError
from .builder import Declarations, Model
from .contacts import Friction
from .info import ModelInfo
from .switches import Guard, Kinks, Select, Switch

# Smooth functions that the C maths library has under the same name.
FUNCTIONS = (
    *(sympy.sin, sympy.cos, sympy.tan, sympy.exp, sympy.log),
    *(sympy.sinh, sympy.cosh, sympy.tanh, sympy.asin, sympy.acos, sympy.atan),
)
_KINKED = (sympy.Abs, sympy.Max, sympy.Min, sympy.sign, sympy.Heaviside, sympy.Piecewise)


@dataclass
class System:
    """Every expression may use `unknowns`, which solve the linear equations `residuals` = 0."""

    info: ModelInfo
    time: Symbol
    states: list[Symbol]
    starts: list[Symbol]
    inputs: list[Symbol]
    parameters: list[Symbol]
    switches: list[Switch]
    unknowns: list[Symbol]
    residuals: list[Expr]
    rates: list[Expr]  # of the states, then the running cost if there is one
    margins: list[Expr]  # one per slot of each switch
    outputs: list[Expr]
    terminal_cost: Expr


def assemble(model: Model) -> System:
    declared, info = model._declared, model._info
    if not declared.rates:
        raise FourierControlError("the model has no state; add one with state() or coordinate()")
    states = list(declared.rates)
    inputs = [declared.symbols[name] for name in info.bounds]
    parameters = [declared.symbols[name] for name in info.parameters]
    derivatives = [rate for rate in declared.rates.values() if rate not in states]
    unknowns = [*derivatives, *(contact.force for contact in declared.contacts)]
    terminal, running = declared.cost or (sympy.S.Zero, sympy.S.Zero)

    switches = [declared.modes] if declared.modes else []
    flags = [switch.flag(mode) for switch in switches for mode in range(len(switch.modes))]
    at_an_instant = {declared.time, *states, *parameters}
    anywhere = {*at_an_instant, *inputs, *unknowns, *flags}
    for _, residual in declared.equations:
        _check(residual, anywhere, "an equation")
    _check(terminal, {*at_an_instant, *declared.starts.values()}, "the terminal cost")

    kinks = Kinks()
    residuals = [kinks.remove(residual) for residual in _equations(declared, derivatives)]
    _check_linear(residuals, unknowns)
    motion = list(residuals)
    for contact in declared.contacts:
        if not any(residual.has(contact.force) for residual in motion):
            raise FourierControlError(f"the force of {contact.name!r} appears in no equation")
        if isinstance(contact, Friction):
            velocities = [x for x in states if declared.rates[x] in derivatives]
            switch, law = contact.law(velocities)
        else:
            response = _impulse_response(motion, derivatives, contact.force, declared)
            switch, law = contact.law(states, response)
        _check(law, {*anywhere, *map(switch.flag, range(3))}, repr(contact.name))
        switches.append(switch)
        residuals.append(kinks.remove(law))

    def smooth(expression: Expr, place: str) -> Expr:
        _check(expression, anywhere, place)
        return kinks.remove(expression)

    def smooth_guard(guard: Guard) -> Guard:
        for value in guard.reset.values():
            _check(value, {*at_an_instant, *inputs, *flags}, "a reset")
        return replace(guard, margin=smooth(guard.margin, "a guard"))

    rates = [
        *declared.rates.values(),
        *([smooth(running, "the running cost")] if running != 0 else []),
    ]
    outputs = [smooth(output, "an output") for output in declared.outputs]
    switches = [replace(s, guards=[smooth_guard(g) for g in s.guards]) for s in switches]
    switches += kinks.switches.values()
    margins = [
        switch.by_mode([guard.margin if guard else 1 for guard in slot])
        for switch in switches
        for slot in switch.slots()
    ]
    _check_linear(residuals, unknowns)
    solved, unknowns, residuals = solve_explicit(unknowns, residuals)
    return System(
        replace(info, modes={switch.name: switch.modes for switch in switches}),
        declared.time,
        states,
        list(declared.starts.values()),
        inputs,
        parameters,
        switches,
        unknowns,
        residuals,
        rates=[rate.xreplace(solved) for rate in rates],
        margins=[margin.xreplace(solved) for margin in margins],
        outputs=[output.xreplace(solved) for output in outputs],
        terminal_cost=terminal,
    )


def _check(expression: Expr, allowed: set[Symbol], place: str) -> None:
    if strangers := sorted(map(str, expression.free_symbols - allowed)):
        raise FourierControlError(
            f"{place} uses the symbol {strangers[0]!r}, which is unknown there; symbols come from "
            "the model's state(), coordinate(), input() and parameter(), a reset takes no "
            "acceleration or force, and the terminal cost only states, parameters and time"
        )
    structure = (sympy.Add, sympy.Mul, sympy.Pow, Select, sympy.Rel, sympy.Tuple)
    for part in sympy.preorder_traversal(expression):
        if part in (sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
            raise FourierControlError(f"{place} holds {part}, which is not a finite real number")
        if part.args and not isinstance(part, (*structure, *FUNCTIONS, *_KINKED)):
            supported = ", ".join(function.__name__ for function in (*FUNCTIONS, *_KINKED))
            raise FourierControlError(
                f"{place} uses {part.func.__name__}, which is not supported; "
                f"use rate(), sqrt, powers, {supported}"
            )


def _equations(declared: Declarations, derivatives: list[Symbol]) -> list[Expr]:
    """One residual per derivative, each selecting among the modes."""
    switch = declared.modes
    per_mode = []
    for index, name in enumerate(switch.modes if switch else [""]):
        rows = [residual for mode, residual in declared.equations if mode in (None, index)]
        where = f" in mode {name!r}" if switch and len(switch.modes) > 1 else ""
        for derivative in derivatives:
            if not any(row.has(derivative) for row in rows):
                raise FourierControlError(f"no equation gives {derivative}{where}")
        if len(rows) != len(derivatives):
            raise FourierControlError(
                f"{len(rows)} equation(s){where} for the {len(derivatives)} unknown(s) "
                + ", ".join(map(str, derivatives))
            )
        _check_regular(rows, derivatives, where)
        # Like rows of different modes line up, so that explicit equations stay explicit.
        per_mode.append(sorted(rows, key=lambda row: [not row.has(d) for d in derivatives]))
    if not switch:
        return per_mode[0]
    return [switch.by_mode(row) for row in zip(*per_mode, strict=True)]


def _check_regular(rows: list[Expr], derivatives: list[Symbol], where: str) -> None:
    """A mass matrix that is singular at an arbitrary point is singular everywhere."""
    matrix = sympy.Matrix(rows).jacobian(derivatives)
    if matrix.has(*derivatives, *_KINKED, Select):
        return
    draw = random.Random(0)
    point = {symbol: draw.uniform(0.2, 0.8) for symbol in sorted(matrix.free_symbols, key=str)}
    values = np.array(matrix.xreplace(point).evalf(), dtype=complex)
    values /= np.abs(values).max(axis=1, keepdims=True).clip(1e-300)
    if np.linalg.matrix_rank(values) < len(rows):
        names = ", ".join(map(str, derivatives))
        raise FourierControlError(
            f"the equations{where} are not independent, so do not fix {names}"
        )


def _check_linear(residuals: list[Expr], unknowns: list[Symbol]) -> None:
    for residual in residuals:
        for symbol in unknowns:
            if residual.diff(symbol).has(*unknowns):
                raise FourierControlError(
                    f"an equation is not linear in {symbol}; solve it for the highest derivatives"
                )


def _impulse_response(
    motion: list[Expr], derivatives: list[Symbol], force: Symbol, declared: Declarations
) -> dict[Symbol, Expr]:
    """Other forces are finite, so they do nothing during an impact."""
    rows = sympy.Matrix(motion)
    jumps = dict(
        zip(derivatives, rows.jacobian(derivatives).solve(-rows.diff(force), "CRAMER"), strict=True)
    )
    return {x: jumps[rate] for x, rate in declared.rates.items() if rate in jumps}


def solve_explicit(
    unknowns: list[Symbol], residuals: list[Expr]
) -> tuple[dict[Symbol, Expr], list[Symbol], list[Expr]]:
    """Solves equations of one unknown by hand; what is left needs a matrix."""
    solved: dict[Symbol, Expr] = {}
    while True:
        present = [[symbol for symbol in unknowns if row.has(symbol)] for row in residuals]
        index = next((i for i, symbols in enumerate(present) if len(symbols) == 1), None)
        if index is None:
            return solved, unknowns, residuals
        (symbol,), row = present[index], residuals[index]
        solved[symbol] = -row.xreplace({symbol: 0}) / row.diff(symbol)
        unknowns = [other for other in unknowns if other != symbol]
        residuals = [other.xreplace(solved) for i, other in enumerate(residuals) if i != index]
