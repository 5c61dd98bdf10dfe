"""Makes functions safe to evaluate in every mode, and lists the arguments that limit a step.

A series cannot show a pulse that lies far ahead, but the argument of the function that makes the
pulse can: native/model/watches.hpp says how far each kind of argument may move in one step.
"""

from dataclasses import dataclass, field
from typing import Literal

import sympy
from sympy import Expr, Symbol

from ..model.functions import Select
from .overflow import Exp, Larger
from .surfaces import is_whole
from .switches import ONE, ZERO, support
from .vocabulary import as_written

Kind = Literal["angle", "bend", "growth", "pole", "root", "domain", "power", "limit"]
_HIGH_POWER = 8  # from here on a power can be flat to the order of the series
_ROUNDING = 8 * 2.0**-52


class Root(sympy.Function):  # type: ignore[misc]
    """Root(base, exponent, band): a power whose base counts as zero within `band` of it."""

    is_real = True


class Magnitude(sympy.Function):  # type: ignore[misc]
    """An absolute value that is no switch, since it is only read at the start of a step."""

    is_real = True


class Fractional(sympy.Function):  # type: ignore[misc]
    """The condition that an exponent is no whole number."""

    is_real = True

    @classmethod
    def eval(cls, exponent: Expr) -> Expr | None:
        return sympy.Integer(not is_whole(exponent)) if exponent.is_number else None


@dataclass(frozen=True)
class Watch:
    kind: Kind
    argument: Expr
    first: Expr = ZERO
    second: Expr = ZERO


def _size(expression: Expr) -> Expr:
    """What the expression would be if none of its terms cancelled."""
    if isinstance(expression, Select):
        return Select(expression.args[0], *map(_size, expression.args[1:]))
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(_size, expression.args))
    return abs(expression) if expression.is_number else Magnitude(expression)


def readable(expression: Expr) -> str:
    """Near enough to what the user wrote to find it by."""

    def fuller(_: Expr, a: Expr, b: Expr) -> Expr:
        return b if a.is_number else a

    plain = expression.replace(Select, fuller).replace(Larger, sympy.Function("Max"))
    return as_written(plain.replace(Exp, sympy.Function("exp")))


@dataclass
class Watcher:
    varying: set[Symbol]
    nonnegative: set[Expr]
    watches: dict[Watch, Expr] = field(default_factory=dict)  # each with the function it is for
    _done: dict[tuple[Expr, Expr], Expr] = field(default_factory=dict)

    def __call__(self, expression: Expr, within: Expr = ONE) -> Expr:
        """Outside the condition `within`, each function gets an argument that it is defined for."""
        if not (expression.args and expression.free_symbols & self.varying):
            return expression
        if (key := (expression, within)) not in self._done:
            self._done[key] = self._safe(expression, within)
        return self._done[key]

    def _safe(self, expression: Expr, within: Expr) -> Expr:
        if isinstance(expression, Select):
            condition, a, b = expression.args
            return Select(condition, self(a, within * condition), self(b, within * (1 - condition)))
        if expression.is_Mul:
            gates = [factor for factor in expression.args if isinstance(factor, Select)]
            inside = within * support(sympy.Mul(*gates))
            return sympy.Mul(*(self(f, within if f in gates else inside) for f in expression.args))
        if expression.is_Pow:
            return self._power(expression, within)
        arguments = [self(argument, within) for argument in expression.args]
        if isinstance(expression, Larger):
            for i, a in enumerate(arguments):
                for b in arguments[:i]:
                    self._watch(expression, "bend", (a - b) / 4)
        elif not expression.is_Add:
            return self._function(expression, arguments[0], within)
        return expression.func(*arguments)

    def _watch(self, function: Expr, kind: Kind, argument: Expr, *more: Expr) -> None:
        if argument.free_symbols & self.varying:
            self.watches.setdefault(Watch(kind, argument, *map(sympy.sympify, more)), function)

    def _function(self, function: Expr, a: Expr, within: Expr) -> Expr:
        name = function.func.__name__.lower()
        if name not in ("sin", "cos", "tanh", "atan", "erf", "asinh"):
            a = Select(within, a, 2 if name in ("log", "acosh") else 0)
        if name in ("sin", "cos", "tan"):
            self._watch(function, "angle", a)
        if name in ("sinh", "cosh"):
            self._watch(function, "angle", a / 4)
        elif name in ("tanh", "atan", "erf", "asinh"):
            self._watch(function, "bend", a)
        elif name == "exp":
            self._watch(function, "growth", a)
        elif name in ("log", "tan"):
            self._watch(function, "pole", a if name == "log" else sympy.cos(a))
        elif name in ("asin", "acos", "atanh", "acosh"):
            self._watch(function, "root", a**2 - 1 if name == "acosh" else 1 - a**2, _ROUNDING)
        return function.func(a)

    def _power(self, power: Expr, within: Expr) -> Expr:
        exponent = power.exp
        if exponent.free_symbols & self.varying:
            return self(Exp(exponent * sympy.log(power.base)), within)
        base = self(power.base, within)
        if not (exponent.is_number and exponent < _HIGH_POWER):
            # It may grow some e^8 times in a step, or up to 1e-12 of the most that it has been.
            n = Larger(exponent, 1) if exponent.free_symbols else exponent
            self._watch(power, "power", Select(within, base, 0), 10 / n, 1e-12 ** (1 / n))
        if is_whole(exponent) and exponent >= 0:
            return base ** int(exponent)
        safe = Select(within, base, 1)
        if is_whole(exponent):
            self._watch(power, "pole", safe)
            return safe ** int(exponent)
        band = _ROUNDING * _size(safe)
        self._watch(power, "root", safe, band, -1 if exponent.is_negative else 0)
        if power.base not in self.nonnegative:
            self._watch(power, "domain", Select(within * Fractional(exponent), base, 0), band)
        return Root(safe, exponent, band)
