"""Writes recurrences.hpp: a model's Taylor coefficients, order by order, for lanes in any mode.

Coefficient k of a product is a sum over lower coefficients plus two end terms. All those sums run
in one loop, which shares its loads. The unknowns enter only through end terms, by the same matrix
at every order: so the residuals are evaluated once without them, the inverse of that matrix gives
them, and whatever depends on them is evaluated again.
"""

import sympy
from sympy import Expr

from ..model.system import System
from .graph import Graph, Node, needed_by
from .scalar_code import c_expression, c_names, function, header

_ZERO = "Pack(0.0)"


def _accumulate(total: str | None, terms: list[tuple[str, str | None]]) -> str | None:
    """total + sum of weight * value, where None is a zero that costs nothing."""
    terms = sorted(terms, key=lambda term: total is None and term[0] != "1.0")
    for weight, value in terms:
        if value is None:
            continue
        if weight in ("1.0", "-1.0"):
            sign = "+" if weight == "1.0" else "-"
            total = f"({total} {sign} {value})" if total else f"({sign.strip('+')}{value})"
        else:
            total = f"mul_add({weight}, {value}, {total})" if total else f"({weight} * {value})"
    return total


class _Recurrences:
    def __init__(self, system: System) -> None:
        names = c_names(system)
        varying = [names[symbol] for symbol in (system.time, *system.states, *system.inputs)]
        unknowns = [names[symbol] for symbol in system.unknowns]
        graph = Graph(varying, unknowns)

        def nodes(expressions: list[Expr]) -> list[Node]:
            return [graph.node(sympy.sympify(e).xreplace(names)) for e in expressions]

        self.unknowns = nodes(system.unknowns)
        self.residuals = nodes(system.residuals)
        self.rates = nodes(system.rates)
        self.margins = nodes(system.margins)
        self.outputs = nodes(system.outputs)
        # Negated, so that its inverse takes the residuals straight to the unknowns.
        self.matrix = [nodes([-row.diff(y) for y in system.unknowns]) for row in system.residuals]
        roots = [*self.unknowns, *self.residuals, *self.rates, *self.margins, *self.outputs]
        self.series = needed_by(roots)
        self.first_order = needed_by([*roots, *(node for row in self.matrix for node in row)])
        self.convolved = [n for n in self.series if n.kind in ("product", "quotient", "function")]
        self.stored = {factor for node in self.convolved for factor in self._factors(node)}
        self.arguments = {n.operands[0] for n in self.convolved if n.kind == "function"}
        self.constants: dict[Expr, str] = {}
        self.masks: dict[Expr, str] = {}

    @staticmethod
    def _factors(node: Node) -> list[Node]:
        """The series whose earlier coefficients the node's recurrence reads."""
        if node.slope:
            return [node.slope]
        return [node, node.operands[1]] if node.kind == "quotient" else node.operands

    def constant(self, expression: Expr) -> str:
        if expression.is_number:
            return repr(float(expression))
        return self.constants.setdefault(expression, f"c[{len(self.constants)}]")

    def value(self, node: Node, first: bool, known: dict[Node, str | None]) -> str | None:
        """The node's coefficient 0 (if `first`) or k, from the `known` ones of its operands."""
        operands = [known[operand] for operand in node.operands]
        if node.kind == "leaf":
            if node.expression.name != "t":
                return f"jet.{node.expression}[{0 if first else 'k'}]"
            return "t" if first else "Pack(k == 1 ? 1.0 : 0.0)"
        if node.kind == "sum":
            offset = f"Pack({self.constant(node.offset)})" if first and node.offset != 0 else None
            terms = sorted(
                zip(node.operands, node.weights, strict=True), key=lambda t: t[0].implicit
            )
            return _accumulate(offset, [(self.constant(w), known[n]) for n, w in terms])
        if node.kind == "select":
            flag = node.expression.args[0]
            self.constant(flag)
            mask = self.masks.setdefault(flag, f"m{len(self.masks)}")
            a, b = operands
            return (a or b) and f"select({mask}, {a or _ZERO}, {b or _ZERO})"
        if first:
            return self._first_value(node, operands)
        inner = f"sum{node.index}"
        if node.kind == "function":
            assert node.slope
            last = f"mul_add(h[k].d{node.operands[0].index}, h[0].s{node.slope.index}, {inner})"
            return f"{last} * ({self.constant(node.weights[0])} * reciprocals[k])"
        left, right = node.operands
        if node.kind == "quotient":
            rest = _accumulate(inner, [(f"h[0].s{node.index}", operands[1])])
            return f"({operands[0] or _ZERO} - {rest}) * r{node.index}"
        ends = [(f"h[0].s{b.index}", known[a]) for a, b in ((left, right), (right, left))]
        if left is right:
            return f"2.0 * {_accumulate(inner, ends[:1])}"
        return _accumulate(inner, ends[::-1] if left.implicit else ends)

    def _first_value(self, node: Node, operands: list[str | None]) -> str | None:
        if node.kind == "product":
            return operands[0] and operands[1] and f"{operands[0]} * {operands[1]}"
        if node.kind == "quotient":
            return operands[0] and f"{operands[0]} * (r{node.index} = 1.0 / {operands[1] or _ZERO})"
        argument, expression = operands[0] or _ZERO, node.expression
        if expression.func in (sympy.sin, sympy.cos):
            return f"sin_cos({argument}).{'sine' if expression.func == sympy.sin else 'cosine'}"
        if expression.is_Pow:
            call = f"std::pow(a, Pack({self.constant(expression.exp)})[lane])"
        else:
            call = f"std::{expression.func.__name__}(a)"
        return f"per_lane({argument}, [&](double a, int lane) {{ return {call}; }})"

    def order(self, first: bool) -> list[str]:
        """Coefficient 0 or k of every series, and from it the states' next coefficient."""
        nodes = self.first_order if first else self.series
        k = "0" if first else "k"
        lines: list[str] = []

        def define(
            node: Node, code: str | None, known: dict[Node, str | None], final: bool
        ) -> None:
            known[node] = code and f"{'v' if final else 'w'}{node.index}"
            if code:
                lines.append(f"const Pack {known[node]} = {code};")
            if final and node in self.stored:
                lines.append(f"h[{k}].s{node.index} = {known[node] or _ZERO};")
            if final and node in self.arguments and not first:
                lines.append(f"h[k].d{node.index} = {known[node] or _ZERO} * double(k);")

        known: dict[Node, str | None] = {}
        for node in nodes:
            if not node.implicit:
                define(node, self.value(node, first, known), known, final=True)
        partial = known | dict.fromkeys(self.unknowns)
        for node in needed_by(self.residuals):
            if node not in partial:
                define(node, self.value(node, first, partial), partial, final=False)
        if first and self.unknowns:
            lines += self._inversion(
                [[known[node] or _ZERO for node in row] for row in self.matrix]
            )
        for i, node in enumerate(self.unknowns):
            terms = [(f"inverse[{i}][{j}]", partial[row]) for j, row in enumerate(self.residuals)]
            define(node, _accumulate(None, terms), known, final=True)
        for node in nodes:
            if node not in known:
                define(node, self.value(node, first, known), known, final=True)

        for i, node in enumerate(self.rates):
            scale = "" if first else " * reciprocals[k + 1]"
            lines.append(f"jet.x[{i}][{k} + 1] = {known[node] or _ZERO}{scale};")
        for name, group in (("guard", self.margins), ("output", self.outputs)):
            lines += [f"jet.{name}[{i}][{k}] = {known[n] or _ZERO};" for i, n in enumerate(group)]
        return lines

    def _inversion(self, entries: list[list[str]]) -> list[str]:
        size = f"[{len(entries)}][{len(entries)}]"
        rows = ", ".join(f"{{{', '.join(row)}}}" for row in entries)
        return [f"Pack matrix{size} = {{{rows}}};", "invert(matrix, inverse);"]

    def inner_sums(self) -> list[str]:
        """Terms j and k - j go together, the newest last. A square's sum is kept halved."""
        middle, pair = [], []
        for node in self.convolved:
            factors = [f"s{factor.index}" for factor in self._factors(node)]
            a, b = [f"d{node.operands[0].index}", *factors] if node.slope else factors
            total = f"sum{node.index}"
            middle.append(f"  {total} = h[k / 2].{a} * h[k / 2].{b}{' * 0.5' if a == b else ''};")
            pair.append(f"  {total} = mul_add(low->{a}, high->{b}, {total});")
            if a != b:
                pair.append(f"  {total} = mul_add(high->{a}, low->{b}, {total});")
        return [
            *(f"Pack sum{node.index} = 0.0;" for node in self.convolved),
            "if (k % 2 == 0) {",
            *middle,
            "}",
            "for (auto low = h + (k - 1) / 2, high = h + k / 2 + 1; low != h; --low, ++high) {",
            *pair,
            "}",
        ]

    def expand(self) -> list[str]:
        first, later = self.order(first=True), self.order(first=False)
        size = len(self.unknowns)
        return [
            *(f"const Mask {m} = 0.0 < {self.constant(flag)};" for flag, m in self.masks.items()),
            "struct {",
            *(f"  Pack s{n.index};" for n in self.series if n in self.stored),
            *(f"  Pack d{n.index};" for n in self.series if n in self.arguments),
            "} h[Order];",
            *(f"Pack r{n.index} = 0.0;" for n in self.first_order if n.kind == "quotient"),
            *([f"Pack inverse[{size}][{size}];"] if size else []),
            "{",
            *(f"  {line}" for line in first),
            "}",
            # Unrolling gains a few percent and doubles the time to compile, so it is kept for
            # small models on the widest processors.
            "#ifdef __AVX512F__",
            f"#pragma GCC unroll {32 if len(later) < 80 else 1}",
            "#endif",
            "for (int k = 1; k < Order; ++k) {",
            *(f"  {line}" for line in (*self.inner_sums(), *later)),
            "}",
        ]


def recurrences_header(system: System) -> str:
    recurrences = _Recurrences(system)
    expand = recurrences.expand()
    fill = [f"{name} = {c_expression(value)};" for value, name in recurrences.constants.items()]
    body = [
        f"  static constexpr int constants = {len(fill)};",
        *function(
            "static FC_INLINE void fill_constants(const double* p, const int* mode, double* c)",
            fill,
        ),
        "  template <int Order, class Jet>",
        *function("static FC_INLINE void expand(const Pack& t, const Pack* c, Jet& jet)", expand),
    ]
    return header("Recurrences", ["linear.hpp", "simd_math.hpp"], body)
