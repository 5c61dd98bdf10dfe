"""Cancels the quotients that are 0 / 0 where a length passes through zero.

SymPy writes the direction of a pathway as q / sqrt(q**2), and its speed as sqrt(q**2) * v / q.
Each is a jump at q = 0, which must be a switch to be found, and two of them may cancel.
"""

import functools
from collections.abc import Collection

import sympy
from sympy import Abs, Add, Basic, Dummy, Expr, Mul, Symbol

from .surfaces import exactly, is_whole, surface_of

_LARGEST = 200  # operations, in a polynomial that is worth factoring


class _Direction(sympy.Function):  # type: ignore[misc]
    """x / Abs(x). Unlike sign(x) it has no value of its own at zero, so its square is 1."""

    is_real = True

    def _eval_power(self, exponent: Expr) -> Expr | None:
        return (self if exponent % 2 else sympy.S.One) if exponent.is_Integer else None


def cancelled(expression: Basic, constants: Collection[Symbol]) -> Basic:
    divisors = {power.base for power in expression.atoms(sympy.Pow) if power.exp.is_negative}
    if not divisors:
        return expression
    roots = [p for p in expression.atoms(sympy.Pow) if p.base in divisors and _is_root(p)]
    expression = expression.xreplace({root: _without_squares(root, constants) for root in roots})
    surfaces = {surface_of(kink.args[0])[0] for kink in expression.atoms(Abs, sympy.sign)}

    @functools.cache
    def inside_out(part: Basic) -> Basic:
        arguments = tuple(map(inside_out, part.args))
        found = part if arguments == part.args else part.func(*arguments)
        if isinstance(part, sympy.sign) and found.has(_Direction):
            found = found.xreplace(
                {s: _with_directions_outside(s) for s in found.atoms(sympy.sign)}
            )
        if not found.is_Mul:
            return found
        found = _with_directions(_with_powers_joined(found))
        return _paired(_without_removable_poles(found, surfaces))

    return inside_out(expression).replace(_Direction, sympy.sign)


def _is_root(power: Expr) -> bool:
    return bool(power.is_Pow) and not is_whole(power.exp) and is_whole(2 * power.exp)


def _polynomials(*expressions: Expr) -> tuple[list[Expr], dict[Dummy, Expr]]:
    """With a symbol for each part that is no polynomial, and what those stand for."""
    names: dict[Expr, Dummy] = {}

    def masked(part: Expr) -> Expr:
        if part.is_Add or part.is_Mul:
            return part.func(*map(masked, part.args))
        if part.is_Pow and is_whole(part.exp) and part.exp > 0:
            return masked(part.base) ** int(part.exp)
        return exactly(part) if part.is_Number else names.setdefault(part, Dummy())

    return [masked(e) for e in expressions], {name: part for part, name in names.items()}


def _without_squares(root: Expr, constants: Collection[Symbol]) -> Expr:
    """sqrt(a * q**2 + b * q**2) is Abs(q) * sqrt(a + b)."""

    def varies(part: Expr) -> bool:
        return bool(part.free_symbols.difference(constants))

    if not varies(root) or root.base.is_positive or sympy.count_ops(root.base) > _LARGEST:
        return root
    (base,), parts = _polynomials(root.base)
    inside, factors = sympy.sqf_list(sympy.expand(base))
    outside = sympy.S.One
    for masked, count in factors:
        pairs = count // 2 if varies(factor := masked.xreplace(parts)) else 0
        outside, inside = outside * Abs(factor) ** pairs, inside * factor ** (count - 2 * pairs)
    return root if outside == 1 else outside ** int(2 * root.exp) * inside**root.exp


def _divided(multiple: Expr, divisor: Expr) -> Expr | None:
    """If it leaves no remainder."""
    if multiple == divisor:
        return sympy.S.One
    if not divisor.free_symbols <= multiple.free_symbols or sympy.count_ops(multiple) > _LARGEST:
        return None
    (above, below), parts = _polynomials(multiple, divisor)
    quotient, remainder = sympy.div(above, below, *parts, domain="QQ")
    return quotient.xreplace(parts) if remainder == 0 else None


def _with_directions_outside(step: Expr) -> Expr:
    directions = Mul(*(f for f in Mul.make_args(step.args[0]) if isinstance(f, _Direction)))
    return directions * sympy.sign(step.args[0] / directions)


def _with_powers_joined(product: Expr) -> Expr:
    """SymPy writes the slope of x**n as n * x**n / x."""
    bases = [factor.as_base_exp()[0] for factor in product.args]
    twice = [
        f.base for f in product.args if f.is_Pow and f.exp.is_negative and bases.count(f.base) > 1
    ]
    for base in twice:
        own, others = sympy.sift(
            Mul.make_args(product), lambda f, b=base: f.as_base_exp()[0] == b, True
        )
        product = Mul(*others) * base ** Add(*(factor.as_base_exp()[1] for factor in own))
    return product


def _with_directions(product: Expr) -> Expr:
    """Cancels an Abs against a multiple of its argument on the other side of the line."""
    factors = [factor.as_base_exp() for factor in Mul.make_args(product)]
    if not any(power.is_negative for _, power in factors):
        return product
    for size, power in factors:
        if not (isinstance(size, Abs) and (power.is_negative or (power - 1).is_nonnegative)):
            continue
        side = -1 if power.is_negative else 1
        for part in Mul.make_args(size.args[0]):
            x, count = part.as_base_exp()
            if x.is_number or count != 1:
                continue
            for other, times in factors:
                if not (is_whole(times) and times * side < 0) or isinstance(other, Abs):
                    continue
                if (quotient := _divided(other, x)) is not None:
                    direction = _Direction(surface_of(x)[0]) * (-1 if surface_of(x)[1] else 1)
                    rest = [b**n for b, n in factors if b not in (size, other)]
                    rest += [size ** (power - side), other ** (times + side)]
                    rest += [(Abs(size.args[0] / x) / quotient) ** side, direction]
                    return _with_directions(Mul(*rest))
    return product


def _without_removable_poles(product: Expr, surfaces: set[Expr]) -> Expr:
    """Such as (p - q) / (q - p), in the slope of the length Abs(p - q)."""
    factors = Mul.make_args(product)
    for pole in (f for f in factors if f.is_Pow and f.exp == -1):
        for other in factors if surface_of(pole.base)[0] in surfaces else ():
            if other.is_Add and (quotient := _divided(other, pole.base)) is not None:
                rest = (f for f in factors if f not in (pole, other))
                return _without_removable_poles(Mul(quotient, *rest), surfaces)
    return product


def _paired(product: Expr) -> Expr:
    """Cancels a direction against itself within other factors, as in a force along a pathway."""
    for direction in (
        factor for factor in Mul.make_args(product) if isinstance(factor, _Direction)
    ):
        rest = (product / direction).xreplace({sympy.sign(direction.args[0]): direction})
        if rest.has(direction):
            return _times(rest, direction)
    return product


def _times(term: Expr, direction: Expr) -> Expr:
    ahead, behind = (term.xreplace({direction: side}) for side in (sympy.S.One, -sympy.S.One))
    if ahead == behind or ahead == -behind:
        return ahead * direction if ahead == behind else ahead
    factor, rest = term.as_independent(direction, as_Add=False)
    if rest.is_Add:
        return factor * Add(*(_times(part, direction) for part in rest.args))
    return term * direction
