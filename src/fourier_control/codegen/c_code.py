"""Prints expressions, functions and headers as C++."""

from collections.abc import Iterable, Sequence

import numpy as np
import sympy
from sympy import Expr, Symbol
from sympy.printing.c import C99CodePrinter

from ..errors import FourierControlError
from ..model.functions import flag
from ..symbolic.surfaces import is_whole
from ..symbolic.system import System


class _Printer(C99CodePrinter):  # type: ignore[misc]
    """The names that it calls are those of native/model/functions.hpp."""

    def _call(self, name: str, arguments: Iterable[Expr]) -> str:
        return f"{name}({', '.join(map(self._print, arguments))})"

    def _print_Select(self, select: Expr) -> str:
        return "(is_set({}) ? {} : {})".format(*map(self._print, select.args))

    def _print_Number(self, number: Expr) -> str:
        if not np.isfinite(value := float(number)):
            raise FourierControlError(
                f"the model holds the number {number:.3g}, which is too large to compute with; "
                "if it comes from exp(a + constant), make the constant a parameter"
            )
        return repr(value)

    _print_Float = _print_Rational = _print_Integer = _print_Zero = _print_Number
    _print_NumberSymbol = _print_Pi = _print_Exp1 = _print_Number

    def _print_Heaviside(self, step: Expr) -> str:
        return self._call("heaviside", step.args)

    def _print_sign(self, sign: Expr) -> str:
        return self._call("sign", sign.args)

    def _print_Pow(self, power: Expr) -> str:
        if not is_whole(power.exp):
            return self._call("pow", power.args)
        product = f"power({self._print(power.base)}, {abs(int(power.exp))})"
        return product if power.exp > 0 else f"(1.0 / {product})"

    def _print_Exp(self, exponential: Expr) -> str:
        return self._call("exp", exponential.args)

    def _print_Root(self, root: Expr) -> str:
        return self._call("root", root.args)

    def _print_Magnitude(self, magnitude: Expr) -> str:
        return self._call("fabs", magnitude.args)

    def _print_Fractional(self, test: Expr) -> str:
        return self._call("fractional", test.args)

    def _print_Larger(self, larger: Expr) -> str:
        return self._call("larger", [larger.args[0], larger.func(*larger.args[1:])])

    def _print_Lookup(self, lookup: Expr) -> str:
        table, order, x = lookup.args
        return f"lookup({table}_pieces, {order}, {self._print(x)})"


def c_expression(expression: Expr) -> str:
    return " ".join(_Printer({"math_macros": {}}).doprint(expression).split())


def c_names(system: System, unknowns: Sequence[Symbol]) -> dict[Symbol, Symbol]:
    """Symbols become array entries, so none of the user's names reaches the compiler."""
    motion = system.motion
    arrays = {
        "x": motion.rates,
        "x0": system.starts,
        "u": motion.signals,
        "p": motion.parameters,
        "y": unknowns,
    }
    names = {motion.time: "t"}
    for array, symbols in arrays.items():
        names |= {symbol: f"{array}[{i}]" for i, symbol in enumerate(symbols)}
    return {symbol: flag(name) for symbol, name in names.items()}


def braced(entries: Iterable[object]) -> str:
    return f"{{{', '.join(str(e).lower() if isinstance(e, bool) else str(e) for e in entries)}}}"


def function(signature: str, body: Sequence[str]) -> list[str]:
    return [f"  {signature} {{", *(f"    {line}" for line in body), "  }"]


def _table_data(system: System) -> list[str]:
    lines = []
    for name, table in system.tables.items():
        count = len(table.coefficients)
        pieces = np.zeros((count, 9))
        pieces[1:, 0] = pieces[:-1, 1] = table.points
        pieces[1:, 2] = pieces[:-1, 3] = 1
        pieces[:, 4] = table.origins
        pieces[:, 5 : 5 + table.coefficients.shape[1]] = table.coefficients
        strict = table.outside == "error"
        lines += [
            f"  static constexpr Piece {name}[] = {braced(map(braced, pieces.tolist()))};",
            f"  static constexpr Table {name}_pieces = {braced([name, count, strict])};",
        ]
    return lines


def header(struct: str, system: System, includes: Sequence[str], body: Sequence[str]) -> str:
    lines = [
        "// Generated from a model file.",
        "#pragma once",
        *(f'#include "{name}"' for name in includes),
        "#pragma GCC diagnostic push",
        "// Every model gets the same skeleton; the compiler drops what one does not use.",
        '#pragma GCC diagnostic ignored "-Wunused-parameter"',
        '#pragma GCC diagnostic ignored "-Wunused-variable"',
        '#pragma GCC diagnostic ignored "-Wunused-but-set-variable"',
        "namespace fc {",
        f"struct {struct} {{",
        *_table_data(system),
        *body,
        "};",
        "}  // namespace fc",
        "#pragma GCC diagnostic pop",
    ]
    return "\n".join(lines) + "\n"


def sizes(system: System) -> list[str]:
    """What both headers tell of the model at compile time."""
    motion, flow = system.motion, system.flow
    counts = {
        "states": len(motion.rates),
        "size": len(flow.rates),
        "signals": len(motion.signals),
        "switches": len(system.switches),
        "guards": len(flow.guards),
        "outputs": len(flow.outputs),
        "watches": len(flow.watches),
        "is_periodic": int(system.is_periodic),
    }
    owners = [switch.index for switch in system.switches for _ in switch.guards]
    kinds = [f"Watch::{watch.kind}" for watch in flow.watches] or ["Watch::angle"]
    return [
        *(f"  static constexpr int {name} = {count};" for name, count in counts.items()),
        f"  static constexpr int owner[] = {braced([*owners, -1])};",
        f"  static constexpr int drifts_with[] = {braced(system.drift_groups)};",
        f"  static constexpr Watch watch[] = {braced(kinds)};",
    ]


def shared(values: Sequence[Expr]) -> tuple[list[tuple[Symbol, Expr]], list[Expr]]:
    """Common subexpressions, and the values in terms of them."""
    found, reduced = sympy.cse(
        [sympy.sympify(value) for value in values],
        sympy.numbered_symbols("v", real=True),
        order="none",
    )
    return found, reduced
