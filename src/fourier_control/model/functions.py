"""The functions that a model's methods add to SymPy's."""

import contextlib

import sympy
from sympy import Expr, Symbol

_ONLY_PASS_ON = {kind.doit for kind in (sympy.Basic, sympy.Mul, sympy.Piecewise, sympy.sign)}


def flag(code: str) -> Symbol:
    """A number that is constant within a mode, named by its C++ code.

    Its assumptions keep it apart from any symbol of the user's.
    """
    return Symbol(code, real=True, extended_real=True, algebraic=True)


def in_mode(switch: int, mode: int) -> Symbol:
    """1 while a switch is in that mode, else 0. The user's own modes are switch 0."""
    return flag(f"is(mode[{switch}], {mode})")


class Select(sympy.Function):  # type: ignore[misc]
    """Select(condition, a, b) is a while the condition, made of flags, is 1. Else it is b."""

    is_real = True

    @classmethod
    def eval(cls, condition: Expr, active: Expr, otherwise: Expr) -> Expr | None:
        if condition.is_Number:
            return active if condition else otherwise
        return active if active == otherwise else None

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        condition, active, otherwise = self.args
        return Select(condition, active.diff(symbol), otherwise.diff(symbol))


def by_mode(switch: int, values: dict[int, Expr], otherwise: Expr | int) -> Expr:
    merged = sympy.sympify(otherwise)
    for mode, value in reversed(values.items()):
        merged = Select(in_mode(switch, mode), value, merged)
    return merged


class Lookup(sympy.Function):  # type: ignore[misc]
    """Lookup(table, order, x) is that derivative of a table's curve at x."""

    is_real = True

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        table, order, x = self.args
        return Lookup(table, order + 1, x) * x.diff(symbol)

    def _sympystr(self, printer: sympy.StrPrinter) -> str:
        _, order, x = self.args
        return f"table{'′' * int(order)}({printer.doprint(x)})"


def evaluated(expression: sympy.Basic) -> sympy.Basic:
    """Carries out what SymPy has left undone, such as a Sum or a muscle's curve, where it can."""
    if not expression.args:
        return expression
    if isinstance(expression, sympy.SingularityFunction):
        return evaluated(expression.rewrite(sympy.Heaviside))
    if type(expression).doit not in _ONLY_PASS_ON:
        # Where it cannot be done it stays, and is refused by its name.
        with contextlib.suppress(NotImplementedError, ValueError, TypeError):
            return expression.doit()
    arguments = tuple(map(evaluated, expression.args))
    return expression if arguments == expression.args else expression.func(*arguments)


def repeats_each_turn(expression: sympy.Basic, angle: Symbol) -> bool:
    """Whether the angle enters only through sines, cosines and tangents of its whole multiples."""
    if isinstance(expression, sympy.sin | sympy.cos | sympy.tan):
        _, own = expression.args[0].as_independent(angle, as_Add=True)
        if (own / angle).is_Number and float(own / angle).is_integer():
            return True
    return expression != angle and all(repeats_each_turn(x, angle) for x in expression.args)
