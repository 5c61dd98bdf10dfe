"""The weights in a model's recurrences, which change only with the parameters and the modes.

What depends on the parameters is filled in lane by lane, when a run starts. The modes then choose
among those values in all lanes at once, so that a switch costs next to nothing.
"""

from sympy import Expr

from ..model.functions import Select
from .c_code import c_expression


def _names_a_mode(expression: Expr) -> bool:
    return any("mode[" in symbol.name for symbol in expression.free_symbols)


def _tests_a_mode(expression: Expr) -> bool:
    return any(symbol.name.startswith(("is(", "is_not(")) for symbol in expression.free_symbols)


class Constants:
    def __init__(self) -> None:
        self.filling: list[str] = []
        self.weighing: list[str] = []
        self.fills_by_mode = False
        self._names: dict[Expr, str] = {}

    def __call__(self, expression: Expr) -> str:
        """The code of a constant, which `expand` may use."""
        if expression.is_number:
            return c_expression(expression.evalf(20))
        if expression not in self._names:
            code = self._weighed(expression)
            self._names[expression] = f"c[{len(self.weighing)}]"
            self.weighing.append(f"{self._names[expression]} = {code};")
        return self._names[expression]

    def _weighed(self, expression: Expr) -> str:
        if expression.is_number:
            return f"Pack({self(expression)})"
        if _tests_a_mode(expression):
            if expression.is_Symbol:
                return str(expression)
            if isinstance(expression, Select):
                return "select(0.5 < {}, {}, {})".format(*map(self._weighed, expression.args))
            if expression.is_Add or expression.is_Mul:
                sign = " + " if expression.is_Add else " * "
                return f"({sign.join(map(self._weighed, expression.args))})"
            if expression.is_Pow and expression.exp == -1:
                return f"(1.0 / {self._weighed(expression.base)})"
        self.fills_by_mode |= _names_a_mode(expression)
        self.filling.append(f"given[{len(self.filling)}] = {c_expression(expression)};")
        return f"given[{len(self.filling) - 1}]"
