"""Writes recurrences.hpp: a model's Taylor coefficients, order by order, for lanes in any mode.

Coefficient k of a product is a sum over lower coefficients plus two end terms. All those sums run
in one loop, which shares its loads. The unknowns enter only through end terms, by the same matrix
at every order: so the residuals are evaluated once without them, the inverse of that matrix gives
them, and whatever depends on them is evaluated again.
"""

from dataclasses import dataclass
from itertools import chain

import sympy
from sympy import Expr

from ..symbolic.linear import linear_terms
from ..symbolic.switches import ZERO
from ..symbolic.system import System
from .c_code import braced, c_names, function, header, sizes
from .constants import Constants
from .graph import Graph, Node, needed_by
from .quick import Stop, is_simple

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


@dataclass(frozen=True)
class _Block:
    unknowns: list[Node]
    residuals: list[Node]
    matrix: list[list[Node]]


class _Recurrences:
    def __init__(self, system: System, stopped: list[Expr]) -> None:
        motion, flow = system.motion, system.flow
        names = c_names(system, flow.unknowns)
        varying = [names[symbol] for symbol in (motion.time, *motion.rates, *motion.signals)]
        graph = Graph(varying, [names[symbol] for symbol in flow.unknowns])

        def nodes(expressions: list[Expr]) -> list[Node]:
            return [graph.node(sympy.sympify(e).xreplace(names)) for e in expressions]

        self.blocks = []
        for block in flow.blocks:
            terms = [linear_terms(row, block.unknowns) for row in block.residuals]
            # Negated, so that its inverse takes the residuals straight to the unknowns.
            matrix = [nodes([-row.get(y, ZERO) for y in block.unknowns]) for row in terms]
            self.blocks.append(_Block(nodes(block.unknowns), nodes(block.residuals), matrix))
        self.unknowns = [node for block in self.blocks for node in block.unknowns]
        self.residuals = [node for block in self.blocks for node in block.residuals]
        self.rates = nodes(flow.rates)
        self.observed = {
            "guard": nodes(flow.guards),
            "output": nodes(flow.outputs),
            "watch": nodes([watch.argument for watch in flow.watches]),
        }
        self.limits = nodes([value for w in flow.watches for value in (w.first, w.second)])
        self.stopped = nodes(stopped)
        roots = [*self.unknowns, *self.residuals, *self.rates, *chain(*self.observed.values())]
        entries = [node for block in self.blocks for row in block.matrix for node in row]
        self.series = needed_by(roots)
        self.first_order = needed_by(
            [*roots, *entries, *self.limits, *self.stopped], first_order=True
        )
        self.convolved = [n for n in self.series if n.kind in ("product", "quotient", "function")]
        self.stored = {factor for node in self.convolved for factor in self._factors(node)}
        self.arguments = {n.operands[0] for n in self.convolved if n.kind == "function"}
        self.constant = Constants()
        self.memos: dict[tuple[Node, str], str] = {}

    @staticmethod
    def _factors(node: Node) -> list[Node]:
        """The series whose earlier coefficients the node's recurrence reads."""
        if node.slope:
            return [node.slope]
        return [node, node.operands[1]] if node.kind == "quotient" else node.operands

    def value(self, node: Node, first: bool, known: dict[Node, str | None]) -> str | None:
        """The node's coefficient 0 (if `first`) or k, from the `known` ones of its operands."""
        operands = [known[operand] for operand in node.operands]
        if node.kind == "leaf":
            if node.expression.name != "t":
                return f"jet.{node.expression}[{0 if first else 'k'}]"
            return "t" if first else "(k == 1 ? jet.unit[0] : Pack(0.0))"
        if node.kind == "sum":
            offset = f"Pack({self.constant(node.offset)})" if first and node.offset != 0 else None
            terms = sorted(
                zip(node.operands, node.weights, strict=True), key=lambda t: t[0].implicit
            )
            return _accumulate(offset, [(self.constant(w), known[n]) for n, w in terms])
        if node.kind == "larger":
            a, b = (operand or _ZERO for operand in operands)
            choice = f"m{node.index} = {b} < {a}" if first else f"m{node.index}"
            return f"select({choice}, {a}, {b})"
        if first:
            return self._first_value(node, operands, known)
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

    def _first_value(
        self, node: Node, operands: list[str | None], known: dict[Node, str | None]
    ) -> str | None:
        if node.kind == "magnitude":
            return operands[0] and f"abs({operands[0]})"
        if node.kind == "product":
            return operands[0] and operands[1] and f"{operands[0]} * {operands[1]}"
        if node.kind == "quotient":
            above, inverse = operands[0] or _ZERO, f"1.0 / {operands[1] or _ZERO}"
            if node.vanishes:
                inverse = f"select(abs({above}) <= 0.0, 0.0, {inverse})"
            return f"{above} * (r{node.index} = {inverse})"
        argument, expression = operands[0] or _ZERO, node.expression
        if expression.func in (sympy.sin, sympy.cos):
            memo = self.memos.setdefault((node.operands[0], "angle"), f"memo[{len(self.memos)}]")
            return f"{memo}.{expression.func.__name__}({argument})"
        memo = self.memos.setdefault((node, "value"), f"memo[{len(self.memos)}]")
        if node.band:
            exponent, band = self.constant(expression.args[1]), known[node.band] or _ZERO
            call = f"root(a, Pack({exponent})[lane], {band}[lane])"
            return (
                f"{memo}.of({argument}, [&](double a, int lane) {{ return {call}; }}, {exponent})"
            )
        call = f"std::{expression.func.__name__.lower()}(a)"
        return f"{memo}.of({argument}, [](double a, int) {{ return {call}; }})"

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
        for b, block in enumerate(self.blocks):
            if first:
                size = f"[{len(block.matrix)}][{len(block.matrix)}]"
                rows = braced(braced(known[node] or _ZERO for node in row) for row in block.matrix)
                lines += [f"Pack matrix{b}{size} = {rows};", f"invert(matrix{b}, inverse{b});"]
            for i, node in enumerate(block.unknowns):
                terms = [
                    (f"inverse{b}[{i}][{j}]", partial[r]) for j, r in enumerate(block.residuals)
                ]
                define(node, _accumulate(None, terms), known, final=True)
        for node in nodes:
            if node not in known:
                define(node, self.value(node, first, known), known, final=True)

        for i, node in enumerate(self.rates):
            scaled = known[node] and f"{known[node]} * jet.unit[{k}]"
            lines.append(f"jet.x[{i}][{k} + 1] = {scaled or _ZERO};")
        for name, group in self.observed.items():
            lines += [f"jet.{name}[{i}][{k}] = {known[n] or _ZERO};" for i, n in enumerate(group)]
        if first:
            lines += [f"jet.limit[{i}] = {known[n] or _ZERO};" for i, n in enumerate(self.limits)]
            lines += [
                f"if (Order == 1) jet.stopped[{i}] = {known[node] or _ZERO};"
                for i, node in enumerate(self.stopped)
            ]
        return lines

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
        return [
            *(f"Mask m{n.index}{{}};" for n in self.first_order if n.kind == "larger"),
            "struct {",
            *(f"  Pack s{n.index};" for n in self.series if n in self.stored),
            *(f"  Pack d{n.index};" for n in self.series if n in self.arguments),
            "} h[Order];",
            *(f"Pack r{n.index} = 0.0;" for n in self.first_order if n.kind == "quotient"),
            *(
                f"Pack inverse{b}[{n}][{n}];"
                for b, n in enumerate(len(x.matrix) for x in self.blocks)
            ),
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
    simple = is_simple(system)
    stop = Stop.of(system) if simple else Stop()
    recurrences = _Recurrences(system, stop.values)
    expand, constants = recurrences.expand(), recurrences.constant
    numbers = {
        "constants": len(constants.weighing),
        "given": len(constants.filling),
        "memos": len(recurrences.memos),
        "friction_guard": stop.guard,
        "friction_state": stop.state,
    }
    traits = {
        "rests": any(switch.may_rest for switch in system.switches),
        "drifts": any(switch.drifts and switch.holdable for switch in system.switches),
        "simple": simple and not constants.fills_by_mode,
    }
    visible = [bool(switch.shown) for switch in system.switches]
    plain = braced(rate in system.motion.rates for rate in system.flow.rates)
    body = [
        *sizes(system),
        *(f"  static constexpr int {name} = {number};" for name, number in numbers.items()),
        *(f"  static constexpr bool {name} = {int(true)};" for name, true in traits.items()),
        f"  static constexpr bool visible[] = {braced([*visible, 0])};",
        f"  static constexpr bool follows_a_state[] = {plain};",
        *function(
            "static void fill(const double* p, const int* mode, double* given)", constants.filling
        ),
        *function(
            "static FC_INLINE void weigh(const Pack* given, const Pack* mode, Pack* c)",
            constants.weighing,
        ),
        "  template <int Order, class Jet>",
        *function(
            "static FC_INLINE void expand(const Pack& t, const Pack* c, Memo* memo, Jet& jet)",
            expand,
        ),
    ]
    return header(
        "Recurrences",
        system,
        ["model/functions.hpp", "vectors/inverse.hpp", "vectors/simd_math.hpp"],
        body,
    )
