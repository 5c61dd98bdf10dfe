"""The symbols that users write with, and the plain ones that the compiler works with.

To SymPy a user's state is a function of time. Whatever enters a model is matched to its names and
made plain, so that the compiler sees independent symbols.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import sympy
from sympy import Basic, Expr, Symbol
from sympy.core.function import AppliedUndef

from ..errors import FourierControlError
from .declarations import Declarations
from .functions import evaluated
from .hints import MODEL_SYMBOLS
from .info import ModelInfo

TIME = Symbol("t")  # also that of sympy.physics.mechanics, so that the two can be mixed
MODEL_SYMBOLS.add(TIME)
_STAIRS = (sympy.floor, sympy.ceiling, sympy.frac, sympy.Mod)
_BINDING = (sympy.Integral, sympy.Sum, sympy.Product, sympy.Limit, sympy.Subs)


def plain_symbol(name: str) -> Symbol:
    return Symbol(name, real=True)


def rate_name(name: str) -> str:
    return f"rate({name})"


def input_rates(expression: Basic, inputs: Collection[str]) -> dict[Symbol, tuple[str, int]]:
    """The plain symbols in it that are rates of inputs, each with its input and its order."""
    found = {}
    for symbol in sorted(expression.free_symbols, key=str):
        name, order = symbol.name, 0
        while name not in inputs and name.startswith("rate("):
            name, order = name[len("rate(") : -1], order + 1
        if order and name in inputs and symbol == plain_symbol(symbol.name):
            found[symbol] = name, order
    return found


class Varying(Symbol):  # type: ignore[misc]
    """A symbol that depends on time. Unlike an undefined function, it can still be a variable of
    series, integrals and substitutions, and its rate is a symbol too."""

    __slots__ = ()
    _argset = ()  # so that atoms() ends here, while has() goes on to the time

    def __new__(cls, name: str, **_: Any) -> "Varying":
        MODEL_SYMBOLS.add(symbol := super().__new__(cls, name, real=True))
        return symbol

    @property
    def args(self) -> tuple[Symbol]:
        return (TIME,)

    @property
    def func(self) -> Callable[[Expr], Expr]:
        return self.__call__

    @property
    def free_symbols(self) -> set[Symbol]:
        return {self, TIME}

    def __call__(self, time: Expr) -> Expr:
        return self if time == TIME else sympy.Function(self.name, real=True)(time)

    def _rate(self) -> "Varying":
        return Varying(rate_name(self.name))

    def _eval_derivative(self, variable: Symbol) -> Expr:
        return self._rate() if variable == TIME else sympy.Integer(variable == self)

    _eval_derivative_n_times = Basic._eval_derivative_n_times

    def _eval_subs(self, old: Basic, new: Basic) -> Expr | None:
        return self(new) if old == TIME else None


class Position(Varying):
    """A coordinate, whose rate is a state too."""

    __slots__ = ()

    def _rate(self) -> Varying:
        return Varying(f"{self.name}_dot")


@dataclass(frozen=True)
class Symbols:
    """Translates for one model."""

    declared: Declarations
    info: ModelInfo

    def public(self, expression: Basic) -> Basic:
        declared = self.declared
        varying = {*declared.symbols.values(), *declared.rates.values()}
        varying |= {contact.force for contact in declared.contacts}
        varying |= input_rates(expression, self.info.bounds).keys()
        mapping = {
            x: (Position if declared.rates.get(x) in declared.rates else Varying)(x.name)
            for x in expression.free_symbols & varying
            if x.name not in self.info.parameters
        }
        return expression.xreplace(mapping | {declared.time: TIME})

    def plain(self, expression: Basic, moments: dict[float, bool] | None = None) -> Basic:
        """What matches no name is left for the compiler to report.

        `moments` are the times at which a state may be taken, and whether each is the start.
        """
        mapping = {x: self._by_name(x) for x in expression.atoms(Symbol)}
        mapping |= {f: self._at(f, moments or {}) for f in expression.atoms(AppliedUndef)}
        mapping |= {d: self._derivative(d) for d in expression.atoms(sympy.Derivative)}
        plain = expression.xreplace(mapping)
        self._refuse_history(plain)
        return plain

    def _refuse_history(self, plain: Basic) -> None:
        """SymPy would take a plain state for a constant in an integral or a limit over time."""
        time = self.declared.time
        constants = {time, *self.declared.tables, *map(plain_symbol, self.info.parameters)}
        for part in plain.atoms(*_BINDING):
            variables = [part.args[1]] if isinstance(part, sympy.Limit) else part.variables
            if time in variables and any(
                x.is_real for x in part.args[0].free_symbols - constants - set(variables)
            ):
                raise FourierControlError(
                    f"{type(part).__name__} takes a state or an input at other times, which is not "
                    "supported; add a state whose rate is the integrand, or keep a value in a "
                    "state with guard(..., reset=)"
                )

    def _is_time(self, x: Basic) -> bool:
        named = x.is_Symbol and x.name in ("t", self.info.time)
        return x == TIME or (named and x.name not in self.declared.symbols)

    def _by_name(self, x: Symbol) -> Symbol:
        if self._is_time(x):
            return self.declared.time
        if isinstance(x, sympy.Dummy) or x in self.declared.tables:
            return x
        if isinstance(x, Varying) and x.name.startswith("rate("):
            self._require_rate(plain_symbol(x.name))
        known = isinstance(x, Varying) or x.name in self.declared.symbols
        return plain_symbol(x.name) if known else x

    def _require_rate(self, rate: Symbol) -> None:
        known = rate in self.declared.rates.values() or rate.name in self.declared.symbols
        if not (known or input_rates(rate, self.info.bounds)):
            raise _no_rate(rate.name.removeprefix("rate(").removesuffix(")"))

    def _at(self, call: AppliedUndef, moments: dict[float, bool]) -> Expr:
        name, time = call.name, call.args[0]
        ours = name in self.declared.symbols or name.startswith(("rate(", "force("))
        if not ours or len(call.args) > 1:
            return call
        symbol = plain_symbol(name)
        if self._is_time(time):
            return symbol
        if time.is_number and float(time) in moments and symbol in self.declared.starts:
            return self.declared.starts[symbol] if moments[float(time)] else symbol
        raise FourierControlError(
            f"{call} is {name} at another time, and delays are not supported; approximate a delay "
            "by a chain of first-order lags, or keep a value in a state with guard(..., reset=). "
            "The terminal cost may use model.initial()"
        )

    def _derivative(self, derivative: sympy.Derivative) -> Expr:
        result = self.plain(derivative.expr)
        if result.has(AppliedUndef):
            return derivative
        for variable in derivative.variables:
            is_time = self._is_time(variable)
            result = self.rate(result) if is_time else result.diff(self.plain(variable))
        return result

    def rate(self, expression: Expr) -> Expr:
        """The time derivative of a plain expression, between any jumps that it has."""
        declared = self.declared
        if strangers := sorted(map(str, expression.atoms(AppliedUndef))):
            raise FourierControlError(unmatched(strangers[0]))
        inputs = [*map(plain_symbol, self.info.bounds), *input_rates(expression, self.info.bounds)]
        rates = {u: plain_symbol(rate_name(u.name)) for u in inputs} | declared.rates
        known = {declared.time, *rates, *declared.tables}
        known |= {declared.symbols[name] for name in self.info.parameters}
        if others := sorted(map(str, expression.free_symbols - known)):
            raise _no_rate(others[0])
        if expression.has(sympy.Piecewise, *_STAIRS):
            declared.continuous[expression] = None
        expression = with_floors(expression)
        steps = {step: sympy.Dummy(real=True) for step in expression.atoms(sympy.floor)}
        flat = expression.xreplace(steps)
        total = flat.diff(declared.time) + sum(flat.diff(x) * v for x, v in rates.items())
        # These are partial derivatives, and must not come back as rates.
        total = total.xreplace({d: evaluated(d) for d in total.atoms(sympy.Derivative, sympy.Subs)})
        return total.xreplace({constant: step for step, constant in steps.items()})


def with_floors(expression: Basic) -> Basic:
    """Writes every staircase and sawtooth with floor."""
    if not expression.has(*_STAIRS):
        return expression
    return (
        expression.replace(sympy.ceiling, lambda x: -sympy.floor(-x))
        .replace(sympy.frac, lambda x: x - sympy.floor(x))
        .replace(sympy.Mod, lambda x, period: x - period * sympy.floor(x / period))
    )


def unmatched(function: str) -> str:
    return (
        f"{function} matches no name of the model; declare it with state(), coordinate() or "
        "input() before it is used"
    )


def _no_rate(name: str) -> FourierControlError:
    return FourierControlError(
        f"cannot take the rate of {name}: only states, inputs and time have one, "
        "and of the states only a coordinate has a second"
    )
