"""Breaks expressions into the few operations whose Taylor recurrences are known."""

from dataclasses import dataclass, field
from typing import Literal

import sympy
from sympy import Expr, Symbol

from ..model.functions import Select
from ..symbolic.overflow import Larger
from ..symbolic.surfaces import is_whole
from ..symbolic.watches import Magnitude, Root

Kind = Literal["leaf", "unknown", "sum", "product", "quotient", "function", "larger", "magnitude"]


@dataclass(eq=False)
class Node:
    """A power series. Equal expressions share one node.

    A sum is `offset` plus `weights` times `operands`. A function f(a) has the derivative
    `weights[0]` times `slope`, which is all that its recurrence needs.
    """

    index: int
    kind: Kind
    expression: Expr
    operands: list["Node"] = field(default_factory=list)
    weights: list[Expr] = field(default_factory=list)
    offset: Expr = sympy.S.Zero
    slope: "Node | None" = None
    band: "Node | None" = None  # of a root; only its first coefficient is needed
    vanishes: bool = False  # a quotient that is zero with its numerator, whatever is below
    implicit: bool = False  # depends on the unknowns


class Graph:
    def __init__(self, varying: list[Symbol], unknowns: list[Symbol]) -> None:
        self.nodes: list[Node] = []  # operands come first
        self._varying = {*varying, *unknowns}
        self._unknowns = set(unknowns)
        self._by_expression: dict[Expr, Node] = {}
        self._products: dict[tuple[int, int], Node] = {}

    def is_constant(self, expression: Expr) -> bool:
        return not expression.free_symbols & self._varying

    def node(self, expression: Expr) -> Node:
        if expression not in self._by_expression:
            node = self._by_expression[expression] = self._build(expression)
            if node.kind == "function" and node.slope is None:
                self._differentiate(node)
        return self._by_expression[expression]

    def _add(self, kind: Kind, expression: Expr, operands: list[Node]) -> Node:
        implicit = kind == "unknown" or any(operand.implicit for operand in operands)
        self.nodes.append(Node(len(self.nodes), kind, expression, operands, implicit=implicit))
        return self.nodes[-1]

    def _split(self, term: Expr) -> tuple[Expr, Expr]:
        """The constant factor and the rest."""
        factors = sympy.Mul.make_args(term)
        constant = sympy.Mul(*(f for f in factors if self.is_constant(f)))
        return constant, sympy.Mul(*(f for f in factors if not self.is_constant(f)))

    def _weights(self, expression: Expr) -> dict[Expr, Expr]:
        """The expression as constant weights of varying terms, and of 1."""
        weights: dict[Expr, Expr] = {}
        for term in sympy.Add.make_args(expression):
            factor, rest = self._split(term)
            parts = {rest: sympy.S.One}
            if isinstance(rest, Select):
                # Every branch is finite, so a mode only changes weights, at no cost in a step.
                flag, *branches = rest.args
                a, b = map(self._weights, branches)
                parts = {part: Select(flag, a.get(part, 0), b.get(part, 0)) for part in a | b}
            for part, weight in parts.items():
                weights[part] = weights.get(part, 0) + factor * weight
        return weights

    def _build(self, expression: Expr) -> Node:
        weights = self._weights(expression)
        if self.is_constant(expression) or weights != {expression: 1}:
            offset = weights.pop(sympy.S.One, sympy.S.Zero)
            node = self._add("sum", expression, [self.node(term) for term in weights])
            node.weights, node.offset = list(weights.values()), offset
            return node
        if expression.is_Symbol:
            return self._add("unknown" if expression in self._unknowns else "leaf", expression, [])
        if isinstance(expression, Larger):
            pair = expression.args[0], Larger(*expression.args[1:])
            return self._add("larger", expression, [self.node(value) for value in pair])
        if isinstance(expression, Magnitude):
            return self._add("magnitude", expression, [self.node(expression.args[0])])
        if isinstance(expression, Root):
            base, band = self.node(expression.args[0]), self.node(expression.args[2])
            node = self._add("function", expression, [base])
            node.band = band
            return node
        if expression.is_Mul or expression.is_Pow:
            return self._monomial(expression)
        return self._add("function", expression, [self.node(expression.args[0])])

    def _monomial(self, expression: Expr) -> Node:
        factors = sympy.Mul.make_args(expression)
        below = [f for f in factors if f.is_Pow and is_whole(f.exp) and f.exp < 0]
        if below:
            numerator = sympy.Mul(*(f for f in factors if f not in below))
            denominator = sympy.Mul(*(f.base**-f.exp for f in below))
            return self._add("quotient", expression, [self.node(numerator), self.node(denominator)])
        if len(factors) > 1:
            # The factor with unknowns comes last, so that the others are multiplied only once.
            first, *rest = sorted(map(self.node, factors), key=lambda node: node.implicit)
            for factor in rest:
                first = self._product(first, factor)
            return first
        base, exponent = expression.args
        if is_whole(exponent):
            half = int(exponent) // 2
            if not half:
                return self.node(base)
            square = self._product(self.node(base**half), self.node(base**half))
            return self._product(square, self.node(base)) if int(exponent) % 2 else square
        # Only the slopes of asin and its like get here, and those are watched already.
        return self.node(Root(base, exponent, 0))

    def _product(self, a: Node, b: Node) -> Node:
        key = min(a.index, b.index), max(a.index, b.index)
        if key not in self._products:
            self._products[key] = self._add("product", a.expression * b.expression, [a, b])
        return self._products[key]

    def _differentiate(self, node: Node) -> None:
        function = node.expression
        if isinstance(function, Root):
            # c a^c / a, since the usual c a^(c-1) would need its own derivative without end.
            base, exponent, _ = function.args
            node.weights = [exponent]
            node.slope = self._add("quotient", function / base, [node, *node.operands])
            node.slope.vanishes = True
        else:
            weight, rest = self._split(function.fdiff())
            node.weights, node.slope = [weight], self.node(rest)


def needed_by(roots: list[Node], *, first_order: bool = False) -> list[Node]:
    """The nodes that the roots depend on, operands first."""
    seen: set[Node] = set()
    pending = list(roots)
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            pending += [*node.operands, *([node.slope] if node.slope else [])]
            pending += [node.band] if first_order and node.band else []
    return sorted(seen, key=lambda node: node.index)
