"""Keeps exponentials from overflowing where the expression around them saturates.

In 1 / (1 + exp(a)), log(1 + exp(a)) or sinh(a) / cosh(a), the largest exponential is taken out of
each sum. That is an identity whichever is taken out, so choosing it needs no switch.
"""

from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol

from .switches import ONE, ZERO


class Exp(sympy.Function):  # type: ignore[misc]
    """SymPy's own would make 1e-435 * exp(a) of exp(a - 1000.0), and no double holds either."""

    is_real = True

    @classmethod
    def eval(cls, exponent: Expr) -> Expr | None:
        return sympy.exp(exponent) if exponent.is_number else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return self


_GROWING = (Exp, sympy.sinh, sympy.cosh)
_SATURATING = (Exp, sympy.tanh, sympy.atan, sympy.erf)
_SATURATED = 100  # an exponent beyond which no saturating function can tell a difference


class Larger(sympy.Function):  # type: ignore[misc]
    """The largest argument. A step goes on with the one that is largest at its start."""

    is_real = True

    @classmethod
    def eval(cls, first: Expr, *others: Expr) -> Expr | None:
        return None if others else first


def _larger(values: list[Expr]) -> Expr:
    return Larger(*dict.fromkeys(values))


def _exp(exponent: Expr) -> Expr:
    """Moves the rest of the exponent inside a Larger, where it cancels without rounding."""
    for term in sympy.Add.make_args(exponent):
        weight, largest = term.as_coeff_Mul()
        if isinstance(largest, Larger):
            shift = (exponent - term) / weight
            return Exp(weight * _larger([value + shift for value in largest.args]))
    return Exp(exponent)


@dataclass(frozen=True)
class Tamer:
    varying: set[Symbol]
    unknowns: set[Symbol]

    def __call__(self, expression: Expr) -> Expr:
        return self._tamed(self._whole(expression))

    def _whole(self, expression: Expr) -> Expr:
        """Joins the exponentials of a product, and takes back a huge or tiny factor."""
        if not expression.has(sympy.exp):
            return expression
        factors = sympy.Mul.make_args(expression)
        exponents = [f.args[0] for f in factors if isinstance(f, sympy.exp)]
        if not exponents:
            return expression.func(*map(self._whole, expression.args))
        number, rest = sympy.Mul(
            *(f for f in factors if not isinstance(f, sympy.exp))
        ).as_coeff_Mul()
        if abs(shift := sympy.log(abs(number)).evalf()) > 20:
            number, exponents = sympy.sign(number), [*exponents, shift]
        return number * self._whole(rest) * Exp(self._whole(sympy.Add(*exponents)))

    def _tamed(self, expression: Expr) -> Expr:
        if not self._grows(expression):
            return expression
        if isinstance(expression, sympy.log):
            mantissa, exponent = self._split(expression.args[0])
            return sympy.log(mantissa) + exponent
        if any(self._shrinks(factor) for factor in sympy.Mul.make_args(expression)):
            mantissa, exponent = self._split(expression)
            return mantissa * _exp(exponent)
        if isinstance(expression, _SATURATING):
            return expression.func(self._capped(self._tamed(expression.args[0])))
        return expression.func(*map(self._tamed, expression.args))

    def _grows(self, expression: Expr) -> bool:
        return any(part.free_symbols & self.varying for part in expression.atoms(*_GROWING))

    def _shrinks(self, factor: Expr) -> bool:
        return self._is_power(factor) and not (factor.exp - 1).is_positive and self._grows(factor)

    def _is_power(self, factor: Expr) -> bool:
        return bool(factor.is_Pow) and not factor.exp.free_symbols & self.varying

    def _capped(self, argument: Expr) -> Expr:
        """Caps an exponential only if it alone varies, so that nothing can offset it."""
        if argument.is_Add or argument.is_Mul:
            moving = [part for part in argument.args if part.free_symbols & self.varying]
            return argument.xreplace(
                {moving[0]: self._capped(moving[0])} if len(moving) == 1 else {}
            )
        if isinstance(argument, _GROWING):
            capped = -Larger(-argument.args[0], -_SATURATED)
            both_ways = not isinstance(argument, Exp)
            return argument.func(Larger(capped, -_SATURATED) if both_ways else capped)
        return argument

    def _split(self, expression: Expr) -> tuple[Expr, Expr]:
        """A mantissa of moderate size, and the exponent of what multiplies it."""
        if not self._grows(expression):
            return expression, ZERO
        if isinstance(expression, Exp):
            return ONE, self._capped(self._tamed(expression.args[0]))
        if isinstance(expression, sympy.cosh | sympy.sinh):
            a = self._tamed(expression.args[0])
            size = Larger(a, -a)
            half = (1 + Exp(-2 * size)) / 2
            return half * sympy.tanh(a) if isinstance(expression, sympy.sinh) else half, size
        if self._is_power(expression):
            mantissa, exponent = self._split(expression.base)
            return mantissa**expression.exp, exponent * expression.exp
        if expression.is_Mul:
            mantissas, exponents = zip(*map(self._split, expression.args), strict=True)
            return sympy.Mul(*mantissas), sympy.Add(*exponents)
        if expression.is_Add and not expression.free_symbols & self.unknowns:
            parts = [self._split(term) for term in expression.args]
            largest = _larger([exponent for _, exponent in parts])
            return sympy.Add(*(m * _exp(exponent - largest) for m, exponent in parts)), largest
        return self._tamed(expression), ZERO
