"""What can be told of a switching surface from the form of an expression."""

import sympy
from sympy import Expr

from ..model.functions import Select
from .vocabulary import is_whole

_ZERO_AT_ZERO = (sympy.Abs, sympy.Max, sympy.Min, sympy.Add, sympy.sin, sympy.tanh, sympy.atan)


def surface_of(margin: Expr) -> tuple[Expr, bool]:
    """The one form of all positive multiples of ±margin, and whether it has the opposite sign."""
    factor, rest = margin.as_coeff_Mul()
    if margin.is_Number or factor.is_zero:
        return margin, False
    rest = rest.primitive()[1]
    flipped = rest.could_extract_minus_sign()
    return -rest if flipped else rest, flipped != bool(factor < 0)


def is_defined_everywhere(expression: Expr) -> bool:
    return all(
        not part.args
        or isinstance(part, sympy.Add | sympy.Mul | sympy.sin | sympy.cos | Select)
        or (part.is_Pow and is_whole(part.exp) and part.exp > 0)
        for part in sympy.preorder_traversal(expression)
    )


def roots_vanish(expressions: list[Expr], margin: Expr) -> bool:
    """Whether the expressions have a root, and are all zero where the margin is."""
    powers = sympy.Tuple(*expressions).atoms(sympy.Pow)
    return not all(is_whole(power.exp) for power in powers) and all(
        _vanishes(expression, surface_of(margin)[0]) for expression in expressions
    )


def _vanishes(expression: Expr, surface: Expr) -> bool:
    """An exponent that is a parameter is taken for positive."""
    if expression == 0 or surface_of(expression)[0] == surface:
        return True
    if expression.is_Pow:
        return not expression.exp.is_negative and _vanishes(expression.base, surface)
    if expression.is_Mul:
        divisors = [f.base for f in expression.args if f.is_Pow and f.exp.is_negative]
        return not any(_vanishes(divisor, surface) for divisor in divisors) and any(
            _vanishes(factor, surface) for factor in expression.args
        )
    return isinstance(expression, _ZERO_AT_ZERO) and all(
        _vanishes(argument, surface) for argument in expression.args
    )
