"""Drops each DiracDelta that gives no impulse, as in the slope of Heaviside(x) * x**2."""

import sympy
from sympy import Basic, DiracDelta, Dummy, Expr

from .surfaces import exactly

_JUMPS = (sympy.sign, sympy.Heaviside, sympy.Piecewise, sympy.floor, sympy.atan2, DiracDelta)


def without_idle_deltas(expression: Basic) -> Basic:
    """From the inside out, since the factor may vanish in one term or only in a sum of them."""
    if not expression.has(DiracDelta):
        return expression
    expression = expression.func(*map(without_idle_deltas, expression.args))
    if isinstance(expression, DiracDelta) and expression.args[0].could_extract_minus_sign():
        level, order = (*expression.args, 0)[:2]
        return (-1) ** order * DiracDelta(-level, *expression.args[1:])
    if expression.is_Add or expression.is_Mul:
        for delta in sorted(expression.atoms(DiracDelta), key=str):
            size = Dummy(real=True)
            factor = expression.xreplace({delta: size}).diff(size)
            level, order = (*delta.args, 0)[:2]
            if not factor.has(size) and _vanishes_to(factor, level, int(order)):
                expression = expression.xreplace({delta: sympy.S.Zero})
    return expression


def _vanishes_to(factor: Expr, level: Expr, order: int) -> bool:
    """Whether the factor and its derivatives up to that order are zero where the level is."""
    factor, level, distance = exactly(_without_jumps(factor)), exactly(level), Dummy(real=True)

    def vanishes_with(term: Expr, part: Expr) -> bool:
        """Solves level = distance for this part of one of its terms."""
        if (solved := (distance - (level - term)) * part / term).has(part):
            return False
        near = factor.subs(part, solved)
        slopes = (near.diff(distance, n) if n else near for n in range(order + 1))
        return all(_is_zero_at(slope, distance) for slope in slopes)

    # A product is zero with any of its parts, so each is tried.
    return any(
        all(vanishes_with(term, part) for part in sympy.Mul.make_args(term) if not part.is_number)
        or vanishes_with(term, term.as_coeff_Mul()[1])
        for term in sympy.Add.make_args(level)
        if not term.is_number
    )


def _without_jumps(factor: Expr) -> Expr:
    """Each counts as any number, since its value on a surface says nothing of the two sides."""
    return factor.xreplace({jump: Dummy(real=True) for jump in factor.atoms(*_JUMPS)})


def _is_zero_at(slope: Expr, distance: Dummy) -> bool:
    """An exponent that is a parameter is taken for positive."""
    there = _without_jumps(slope).xreplace({distance: sympy.S.Zero})
    zeros = {power: sympy.S.Zero for power in there.atoms(sympy.Pow) if power.base.is_zero}
    return bool(sympy.expand(there.xreplace(zeros)) == 0)
