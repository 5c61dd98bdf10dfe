"""What can be told of a switching surface from the form of an expression."""

import functools
import operator
from collections import Counter

import sympy
from sympy import Expr, Symbol

from ..model.functions import Select

_ZERO_AT_ZERO = (sympy.Abs, sympy.Max, sympy.Min, sympy.Add, sympy.sin, sympy.tanh, sympy.atan)


def is_whole(exponent: Expr) -> bool:
    return bool(exponent.is_Number) and float(exponent).is_integer()


def exactly(expression: Expr) -> Expr:
    """With each float as the decimal that it prints as, so that terms can cancel."""
    return expression.xreplace(
        {x: sympy.Rational(f"{float(x):.14e}") for x in expression.atoms(sympy.Float)}
    )


def surface_of(margin: Expr) -> tuple[Expr, bool]:
    """The one form of all positive multiples of ±margin, and whether it has the opposite sign."""
    factor, rest = margin.as_coeff_Mul()
    if margin.is_Number or factor.is_zero:
        return margin, False
    rest = rest.primitive()[1]
    flipped = rest.could_extract_minus_sign()
    return -rest if flipped else rest, flipped != bool(factor < 0)


def without_poles(surface: Expr, explicit: set[Symbol]) -> Expr:
    """The same sign, but passing through zero wherever a divisor does, and not through infinity.

    Only divisors that vary with the `explicit` symbols count.
    """

    def can_vanish(divisor: Expr) -> bool:
        return bool(divisor.free_symbols & explicit and not divisor.is_nonzero)

    def fraction(part: Expr) -> tuple[Expr, Counter[Expr]]:
        """The numerator, and the power of each divisor."""
        if isinstance(part, sympy.tan) and can_vanish(cosine := sympy.cos(*part.args)):
            return sympy.sin(*part.args), Counter([cosine])
        if part.is_Pow and part.exp.is_Number and part.exp < 0 and can_vanish(part.base):
            return sympy.S.One, Counter({part.base: -part.exp})
        if not (part.is_Add or part.is_Mul):
            return part, Counter()
        tops, powers = zip(*map(fraction, part.args), strict=True)
        if part.is_Mul:
            return sympy.Mul(*tops), sum(powers, Counter())
        common = functools.reduce(operator.or_, powers)
        missing = (sympy.Mul(*(x**n for x, n in (common - own).items())) for own in powers)
        return sympy.Add(*map(operator.mul, tops, missing)), common

    numerator, divisors = fraction(surface)
    signed = (x for x, n in divisors.items() if float(n) % 2 == 1 and not x.is_nonnegative)
    return numerator * sympy.Mul(*signed) if divisors else surface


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
