"""The discrete side of a model: independent switches, each with its own modes and guards."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy
from sympy import Expr, Symbol

from ..errors import FourierControlError

Reset = dict[Symbol, Expr]


class Select(sympy.Function):  # type: ignore[misc]
    """Select(flag, a, b) is a while the flag's mode is active, else b."""

    is_real = True

    @classmethod
    def eval(cls, flag: Expr, active: Expr, otherwise: Expr) -> Expr | None:
        if flag.is_Number:
            return active if flag else otherwise
        return active if active == otherwise else None

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        flag, active, otherwise = self.args
        return Select(flag, active.diff(symbol), otherwise.diff(symbol))


@dataclass(frozen=True)
class Guard:
    """Leaves `mode` for `target` when `margin` turns negative."""

    mode: int
    margin: Expr
    target: int
    reset: Reset = field(default_factory=dict)


@dataclass
class Switch:
    name: str
    modes: list[str]  # the first is the initial one
    guards: list[Guard] = field(default_factory=list)
    # Checked only at the start and after a jump, which can put the state outside a resting mode.
    entry_guards: list[Guard] = field(default_factory=list)

    def flag(self, mode: int) -> Symbol:
        return Symbol(f"[{self.name} in mode {mode}]", real=True)

    def by_mode(self, values: Sequence[Expr]) -> Expr:
        merged = sympy.sympify(values[-1])
        for mode in reversed(range(len(values) - 1)):
            merged = Select(self.flag(mode), values[mode], merged)
        return merged

    def slots(self) -> list[list[Guard | None]]:
        """The guards in rows with one entry per mode, so that lanes in any mode share a row."""
        per_mode = [[g for g in self.guards if g.mode == mode] for mode in range(len(self.modes))]
        return [
            [guards[row] if row < len(guards) else None for guards in per_mode]
            for row in range(max(map(len, per_mode)))
        ]


def margin_of(condition: object) -> Expr:
    """An expression that is negative where the inequality holds."""
    if isinstance(condition, sympy.StrictLessThan | sympy.LessThan):
        return condition.lhs - condition.rhs
    if isinstance(condition, sympy.StrictGreaterThan | sympy.GreaterThan):
        return condition.rhs - condition.lhs
    raise FourierControlError(f"a condition must be one inequality such as x < 0, not {condition}")


class Kinks:
    """Turns Abs, Max, Min, sign, Heaviside and Piecewise into switches with smooth branches."""

    def __init__(self) -> None:
        self.switches: dict[Expr, Switch] = {}

    def remove(self, expression: Expr) -> Expr:
        if not expression.args:
            return expression
        if isinstance(expression, sympy.Piecewise):
            return self._piecewise(expression)
        first, *rest = arguments = [self.remove(argument) for argument in expression.args]
        if isinstance(expression, sympy.Abs):
            return self._branch(first, first, -first)
        if isinstance(expression, sympy.sign):
            return self._branch(first, 1, -1)
        if isinstance(expression, sympy.Heaviside):
            return self._branch(first, 1, 0)
        if isinstance(expression, sympy.Max | sympy.Min):
            sign = 1 if isinstance(expression, sympy.Max) else -1
            for other in rest:
                first = self._branch(sign * (first - other), first, other)
            return first
        return expression.func(*arguments)

    def _piecewise(self, expression: sympy.Piecewise) -> Expr:
        *cases, (value, last_condition) = expression.args
        if last_condition is not sympy.true:
            raise FourierControlError(f"{expression} needs a last case (value, True)")
        merged = self.remove(value)
        for value, condition in reversed(cases):
            merged = self._branch(self.remove(margin_of(condition)), merged, self.remove(value))
        return merged

    def _branch(self, margin: Expr, above: Expr, below: Expr) -> Expr:
        if margin.could_extract_minus_sign():
            margin, above, below = -margin, below, above
        if margin not in self.switches:
            guards = [Guard(0, margin, 1), Guard(1, -margin, 0)]
            name = f"sign of {margin}"
            self.switches[margin] = Switch(name, ["positive", "negative"], guards)
        return self.switches[margin].by_mode([above, below])
