"""Writes model.hpp: a model's functions of one state, used by rk45 and at every switch."""

import itertools
from collections.abc import Sequence

import sympy
from sympy import Expr, Symbol
from sympy.printing.c import C99CodePrinter

from ..model.switches import Guard
from ..model.system import System, solve_explicit


class _Printer(C99CodePrinter):  # type: ignore[misc]
    def _print_Select(self, select: Expr) -> str:
        return "({} ? {} : {})".format(*map(self._print, select.args))

    def _print_Number(self, number: Expr) -> str:
        return repr(float(number))

    _print_Float = _print_Rational = _print_Integer = _print_Zero = _print_Number
    _print_NumberSymbol = _print_Pi = _print_Exp1 = _print_Number

    def _print_Heaviside(self, step: Expr) -> str:
        return str(self._print(step.rewrite(sympy.Piecewise)))

    def _print_sign(self, sign: Expr) -> str:
        return "double(({0} > 0) - ({0} < 0))".format(self._print(sign.args[0]))


def c_expression(expression: Expr) -> str:
    return " ".join(_Printer({"math_macros": {}}).doprint(expression).split())


def c_names(system: System) -> dict[Symbol, Symbol]:
    """Symbols become array entries, so none of the user's names reaches the compiler."""
    arrays = {
        "x": system.states,
        "x0": system.starts,
        "u": system.inputs,
        "p": system.parameters,
        "y": system.unknowns,
    }
    names = {system.time: "t"}
    for array, symbols in arrays.items():
        names |= {symbol: f"{array}[{i}]" for i, symbol in enumerate(symbols)}
    for i, switch in enumerate(system.switches):
        names |= {switch.flag(m): f"(mode[{i}] == {m})" for m in range(len(switch.modes))}
    return {symbol: Symbol(name, real=True) for symbol, name in names.items()}


def function(signature: str, body: Sequence[str]) -> list[str]:
    return [f"  {signature} {{", *(f"    {line}" for line in body), "  }"]


def header(struct: str, includes: Sequence[str], body: Sequence[str]) -> str:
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
        *body,
        "};",
        "}  // namespace fc",
        "#pragma GCC diagnostic pop",
    ]
    return "\n".join(lines) + "\n"


class _ScalarModel:
    def __init__(self, system: System) -> None:
        self.system = system
        self.names = c_names(system)

    def code(self, expression: Expr) -> str:
        return c_expression(expression.xreplace(self.names))

    def by_mode(self, targets: dict[str, Expr]) -> list[str]:
        """Code for each combination of modes, as one would write it, unless there are many."""
        system = self.system
        combinations = list(
            itertools.islice(itertools.product(*(range(len(s.modes)) for s in system.switches)), 10)
        )
        if len(combinations) > 9:
            return self.assignments(targets, system.unknowns, system.residuals)
        lines = []
        for modes in combinations:
            flags = {
                switch.flag(mode): sympy.Integer(mode == active)
                for switch, active in zip(system.switches, modes, strict=True)
                for mode in range(len(switch.modes))
            }
            residuals = [row.xreplace(flags) for row in system.residuals]
            solved, unknowns, residuals = solve_explicit(system.unknowns, residuals)
            values = {
                k: sympy.sympify(v).xreplace(flags).xreplace(solved) for k, v in targets.items()
            }
            condition = " && ".join(f"mode[{i}] == {mode}" for i, mode in enumerate(modes))
            body = self.assignments(values, unknowns, residuals)
            test = "" if modes == combinations[-1] else f"if ({condition}) "
            lines += [f"{test}{{", *(f"  {line}" for line in body), "  return;", "}"]
        return lines

    def assignments(
        self, targets: dict[str, Expr], unknowns: list[Symbol], residuals: list[Expr]
    ) -> list[str]:
        """Solves for the unknowns if the targets need them, sharing subexpressions throughout."""
        names = self.names | {y: Symbol(f"y[{i}]", real=True) for i, y in enumerate(unknowns)}
        if not any(value.has(*unknowns) for value in targets.values()):
            unknowns = []
        size, at_zero = len(unknowns), dict.fromkeys(unknowns, 0)
        linear: dict[str, Expr] = {}
        for i, row in enumerate(residuals[:size]):
            linear |= {f"matrix[{i}][{j}]": row.diff(y) for j, y in enumerate(unknowns)}
            linear[f"rest[{i}]"] = row.xreplace(at_zero)
        wanted = {k: sympy.sympify(v).xreplace(names) for k, v in (linear | targets).items()}
        shared, values = sympy.cse(list(wanted.values()), sympy.numbered_symbols("v", real=True))

        late = {names[y] for y in unknowns}
        before: list[str] = []
        after: list[str] = []
        for symbol, value in shared:
            if value.free_symbols & late:
                late.add(symbol)
            line = f"const double {symbol} = {c_expression(value)};"
            (after if symbol in late else before).append(line)
        stores = [f"{name} = {c_expression(v)};" for name, v in zip(wanted, values, strict=True)]
        if any(value.has(*(names[u] for u in self.system.inputs)) for value in wanted.values()):
            before.insert(0, "const auto u = inputs_at(t);")
        if size:
            before += [
                f"double matrix[{size}][{size}], inverse[{size}][{size}];",
                f"double rest[{size}], y[{size}]{{}};",
                *stores[: len(linear)],
                "invert(matrix, inverse);",
                f"for (int i = 0; i < {size}; ++i)",
                f"  for (int j = 0; j < {size}; ++j) y[i] -= inverse[i][j] * rest[j];",
            ]
        return [*before, *after, *stores[len(linear) :]]

    def transition(self, switch: int, guard: Guard) -> str:
        """All of a reset's values are computed before any is stored."""
        values = [
            f"const double v{i} = {self.code(v)};" for i, v in enumerate(guard.reset.values())
        ]
        stores = [f"{self.names[x]} = v{i};" for i, x in enumerate(guard.reset)]
        return " ".join([*values, *stores, f"mode[{switch}] = {guard.target};"])

    def jump(self) -> list[str]:
        slots = [(i, slot) for i, s in enumerate(self.system.switches) for slot in s.slots()]
        return [
            f"if (guard == {row} && mode[{i}] == {guard.mode}) "
            f"{{ {self.transition(i, guard)} return; }}"
            for row, (i, slot) in enumerate(slots)
            for guard in slot
            if guard
        ]

    def settle(self) -> list[str]:
        return [
            f"if (mode[{i}] == {guard.mode} && {self.code(guard.margin)} < -noise) "
            f"{{ {self.transition(i, guard)} }}"
            for i, switch in enumerate(self.system.switches)
            for guard in switch.entry_guards
        ]


def model_header(system: System) -> str:
    model = _ScalarModel(system)
    resets = [v for switch in system.switches for g in switch.guards for v in g.reset.values()]
    counts = {
        "states": len(system.states),
        "size": len(system.rates),
        "inputs": len(system.inputs),
        "switches": len(system.switches),
        "guards": len(system.margins),
        "outputs": len(system.outputs),
        "resets_use_inputs": int(any(value.has(*system.inputs) for value in resets)),
    }
    rates = {f"rate[{i}]": rate for i, rate in enumerate(system.rates)}
    guards = {f"guard[{i}]": margin for i, margin in enumerate(system.margins)}
    outputs = {f"output[{i}]": output for i, output in enumerate(system.outputs)}
    point = "double t, const double* x, const Inputs& inputs_at, const double* p, const int* mode"
    settle = model.settle()
    functions = {
        f"void field({point}, double* rate)": model.by_mode(rates),
        f"void margins({point}, double* guard)": model.by_mode(guards),
        f"void observe({point}, double* output)": model.by_mode(outputs),
        "void jump(int guard, double t, double* x, const double* u, const double* p, int* mode)": (
            model.jump()
        ),
        "void settle(double t, double* x, const double* p, double noise, int* mode)": settle,
        "double terminal_cost(double t, const double* x, const double* x0, const double* p)": [
            f"return {model.code(system.terminal_cost)};"
        ],
    }
    body = [f"  static constexpr int {name} = {count};" for name, count in counts.items()]
    for signature, lines in functions.items():
        body += ["  template <class Inputs>"] if point in signature else []
        body += function(f"static FC_INLINE {signature}", lines)
    return header("Model", ["linear.hpp"], body)
