"""Says what to write instead when Python, NumPy or SciPy is handed a model's symbols.

Such a call fails before the model sees it, so the message has to come from SymPy's own classes.
Only calls that fail anyway are changed, and only for expressions that hold a model's symbols.
"""

from collections.abc import Callable
from typing import Any

import sympy
from sympy import Symbol

from ..errors import FourierControlError

MODEL_SYMBOLS: set[Symbol] = set()

_AS_NUMBER = (
    "a model's expression is not a number: take sin, exp and the like from sympy, not from math "
    "or numpy, and use model.table(x, points, values) in place of np.interp or a spline"
)
_AS_TRUTH = (
    "a model's condition is neither true nor false yet: use sympy's Max, Min or Piecewise in place "
    "of Python's max, min or if, and &, | and ~ in place of and, or, not and a < x < b"
)
# NumPy's functions call the method of their own name on an object.
_NUMPY_NAMES = [
    "sin",
    "cos",
    "tan",
    "arcsin",
    "arccos",
    "arctan",
    "arctan2",
    "sinh",
    "cosh",
    "tanh",
    "exp",
    "log",
    "log10",
    "sqrt",
    "hypot",
]


class NotSymbolicError(FourierControlError, TypeError):
    """Still a TypeError, which SymPy itself expects and catches."""


def _explained(method: Callable[[Any], Any], hint: str) -> Callable[[Any], Any]:
    def call(expression: Any) -> Any:
        try:
            return method(expression)
        except TypeError:
            if MODEL_SYMBOLS.isdisjoint(expression.free_symbols):
                raise
        raise NotSymbolicError(hint)

    return call


def _refuse(*_: Any) -> None:
    raise NotSymbolicError(_AS_NUMBER)


def _numpy_method(name: str) -> property:
    def get(expression: Any) -> Callable[..., None]:
        if MODEL_SYMBOLS.isdisjoint(expression.free_symbols):
            raise AttributeError(f"{type(expression).__name__!r} object has no attribute {name!r}")
        return _refuse

    return property(get)


sympy.Expr.__float__ = _explained(sympy.Expr.__float__, _AS_NUMBER)
sympy.Rel.__bool__ = _explained(sympy.Rel.__bool__, _AS_TRUTH)
for _name in _NUMPY_NAMES:
    if not hasattr(sympy.Expr, _name):
        setattr(sympy.Expr, _name, _numpy_method(_name))
