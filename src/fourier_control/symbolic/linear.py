"""Equations that are linear in their unknowns: the highest derivatives and the contact forces."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol

from ..errors import FourierControlError
from ..model.functions import Select
from .switches import ONE, ZERO


def linear_terms(expression: Expr, unknowns: Collection[Symbol]) -> dict[Expr, Expr]:
    """The coefficient of each unknown that appears, and under the key 1 the rest."""
    present = expression.free_symbols.intersection(unknowns)
    if not present:
        return {ONE: expression}
    if expression.is_Symbol:
        return {expression: ONE}
    if expression.is_Add:
        parts = [linear_terms(term, present) for term in expression.args]
        keys = dict.fromkeys(key for part in parts for key in part)
        return {key: sympy.Add(*(part.get(key, ZERO) for part in parts)) for key in keys}
    if isinstance(expression, Select):
        condition, a, b = (
            expression.args[0],
            *(linear_terms(x, present) for x in expression.args[1:]),
        )
        return {key: Select(condition, a.get(key, ZERO), b.get(key, ZERO)) for key in a | b}
    if expression.is_Mul:
        factor, rest = expression.as_independent(*present, as_Add=False)
        if not rest.is_Mul:
            return {key: factor * value for key, value in linear_terms(rest, present).items()}
    raise FourierControlError(
        f"an equation is not linear in {min(present, key=str)}; solve it for the highest "
        "derivatives, and let a force or an algebraic unknown enter only as a factor"
    )


def solve_explicit(
    unknowns: list[Symbol], residuals: list[Expr]
) -> tuple[dict[Symbol, Expr], list[Symbol], list[Expr]]:
    """Solves equations of one unknown by hand; what is left needs a matrix."""
    solved: dict[Symbol, Expr] = {}
    while True:
        present = [row.free_symbols.intersection(unknowns) for row in residuals]
        index = next((i for i, symbols in enumerate(present) if len(symbols) == 1), None)
        if index is None:
            return solved, unknowns, residuals
        (symbol,) = present[index]
        terms = linear_terms(residuals[index], [symbol])
        solved[symbol] = -terms.get(ONE, ZERO) / terms[symbol]
        unknowns = [other for other in unknowns if other != symbol]
        residuals = [other.xreplace(solved) for i, other in enumerate(residuals) if i != index]


@dataclass(frozen=True)
class Block:
    """Equations that share no unknown with any others."""

    unknowns: list[Symbol]
    residuals: list[Expr]


def blocks(unknowns: list[Symbol], residuals: list[Expr]) -> list[Block]:
    present = [row.free_symbols.intersection(unknowns) for row in residuals]
    groups: list[set[Symbol]] = []
    for symbols in present:
        joined = symbols.union(*(group for group in groups if group & symbols))
        groups = [*(group for group in groups if not group & symbols), joined]
    found = [
        Block(
            [y for y in unknowns if y in group],
            [row for row, symbols in zip(residuals, present, strict=True) if symbols & group],
        )
        for group in groups
    ]
    if any(len(block.unknowns) != len(block.residuals) or not block.unknowns for block in found):
        names = ", ".join(map(str, unknowns))
        raise FourierControlError(f"the equations are not independent, so do not fix {names}")
    return found


def can_be_solved(rows: Sequence[Collection[Symbol]]) -> bool:
    """Whether each row can be given one of its unknowns for itself."""
    owners: dict[Symbol, int] = {}

    def place(row: int, tried: set[Symbol]) -> bool:
        for unknown in rows[row]:
            if unknown not in tried:
                tried.add(unknown)
                if unknown not in owners or place(owners[unknown], tried):
                    owners[unknown] = row
                    return True
        return False

    return all(place(row, set()) for row in range(len(rows)))
