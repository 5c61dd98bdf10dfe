"""The public way to write a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy
from sympy import Expr, Symbol

from ..errors import FourierControlError, unknown
from .contacts import Friction, Impact
from .info import Interval, ModelInfo, finite_number, interval
from .switches import Guard, Switch, margin_of


@dataclass
class Declarations:
    """A model's equations as they were written."""

    time: Symbol
    symbols: dict[str, Symbol] = field(default_factory=dict)
    rates: dict[Symbol, Symbol] = field(default_factory=dict)  # by state: a velocity or an unknown
    starts: dict[Symbol, Symbol] = field(default_factory=dict)
    equations: list[tuple[int | None, Expr]] = field(default_factory=list)  # mode, residual
    modes: Switch | None = None
    contacts: list[Friction | Impact] = field(default_factory=list)
    outputs: list[Expr] = field(default_factory=list)
    cost: tuple[Expr, Expr] | None = None  # terminal, running


def _expression(value: Any) -> Expr:
    try:
        expression = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        expression = None
    if not isinstance(expression, Expr) or expression.is_Matrix:
        raise FourierControlError(f"expected a number or a SymPy expression, not {value!r}")
    return expression


def _column(side: Any) -> list[Expr]:
    several = isinstance(side, list | tuple | sympy.MatrixBase)
    return [_expression(entry) for entry in (side if several else [side])]


class Model:
    """A controlled system, written in SymPy. docs/models.md describes each method.

    `time` names the symbol `model.t`. A `label` is shown in figures and may hold $math$.
    """

    def __init__(
        self, name: str, *, horizon: Interval, time: str = "t", time_label: str | None = None
    ) -> None:
        self._info = ModelInfo(str(name), interval(horizon, "the horizon"), time)
        self.t = Symbol(f"[{time}]", real=True)
        self._declared = Declarations(self.t)
        if time_label:
            self._info.labels[time] = time_label

    @property
    def _revision(self) -> object:
        """Changes with every declaration, since those only ever add."""
        declared = self._declared
        guards = len(declared.modes.guards) if declared.modes else None
        return repr(self._info), len(declared.equations), len(declared.contacts), guards

    def _claim(self, name: str, label: str | None) -> Symbol:
        if not isinstance(name, str) or not name.strip():
            raise FourierControlError(f"a name must be text, not {name!r}")
        if name in self._declared.symbols:
            raise FourierControlError(f"the name {name!r} is used twice in the model")
        if label:
            self._info.labels[name] = label
        return self._declared.symbols.setdefault(name, Symbol(name, real=True))

    def parameter(self, name: str, value: float, *, label: str | None = None) -> Symbol:
        """A constant that a config can change without compiling again."""
        symbol = self._claim(name, label)
        self._info.parameters[name] = finite_number(value, f"the parameter {name}")
        return symbol

    def input(self, name: str, bounds: Interval, *, label: str | None = None) -> Symbol:
        """A control input, optimized within `bounds`."""
        symbol = self._claim(name, label)
        self._info.bounds[name] = interval(bounds, f"the bounds of {name}")
        return symbol

    def state(self, name: str, initial: float = 0.0, *, label: str | None = None) -> Symbol:
        """A state with an equation of first order."""
        symbol = self._claim(name, label)
        self._info.initial[name] = finite_number(initial, f"the initial value of {name}")
        self._declared.rates[symbol] = Symbol(f"rate({name})", real=True)
        self._declared.starts[symbol] = Symbol(f"initial({name})", real=True)
        return symbol

    def coordinate(
        self, name: str, initial: float = 0.0, velocity: float = 0.0, *, label: str | None = None
    ) -> Symbol:
        """A position with an equation of second order. Adds the states `name` and `name_dot`."""
        position = self.state(name, initial, label=label)
        primed = label and f"{label}′"
        self._declared.rates[position] = self.state(f"{name}_dot", velocity, label=primed)
        self._info.velocities[name] = f"{name}_dot"
        return position

    def rate(self, expression: Expr, order: int = 1) -> Expr:
        """The time derivative of a state, or of an expression of states and time."""
        result = _expression(expression)
        rates, symbols = self._declared.rates, self._declared.symbols
        known = {self.t, *rates, *(symbols[name] for name in self._info.parameters)}
        for _ in range(order):
            if others := sorted(map(str, result.free_symbols - known)):
                raise FourierControlError(
                    f"cannot take the rate of {others[0]}: only states and time have one, "
                    "and only a coordinate has a second"
                )
            result = result.diff(self.t) + sum(result.diff(x) * rate for x, rate in rates.items())
        return result

    def initial(self, state: Symbol) -> Symbol:
        """A state's value at t0, for use in the terminal cost."""
        return self._declared.starts[self._known_state(state)]

    def _known_state(self, state: Symbol) -> Symbol:
        if state not in self._declared.rates:
            raise unknown("state", str(state), self._info.initial)
        return state

    def equation(self, left: Any, right: Any, *, mode: str | None = None) -> None:
        """left = right, for expressions or columns of them, linear in the highest derivatives."""
        lefts, rights = _column(left), _column(right)
        if len(lefts) != len(rights):
            raise FourierControlError(
                f"an equation has {len(lefts)} rows on the left and {len(rights)} on the right"
            )
        index = None if mode is None else self._mode(mode)
        self._declared.equations += [(index, a - b) for a, b in zip(lefts, rights, strict=True)]

    def modes(self, *names: str) -> None:
        """Declares modes for `equation`, `guard` and `by_mode`. The system starts in the first."""
        if self._declared.modes or not names or len(set(names)) < len(names):
            raise FourierControlError("declare the modes once, each with a name of its own")
        self._declared.modes = Switch("mode", [str(name) for name in names])

    def _mode(self, name: str) -> int:
        names = self._declared.modes.modes if self._declared.modes else []
        if name not in names:
            raise unknown("mode", name, names)
        return names.index(name)

    def by_mode(self, values: Mapping[str, Any]) -> Expr:
        """An expression with one value per mode."""
        given = {self._mode(name): _expression(value) for name, value in values.items()}
        switch = self._declared.modes
        if not switch or len(given) < len(switch.modes):
            raise FourierControlError("by_mode needs a value for every mode")
        return switch.by_mode([given[index] for index in sorted(given)])

    def guard(
        self,
        condition: Any,
        *,
        mode: str | None = None,
        to: str | None = None,
        reset: Mapping[Symbol, Any] | None = None,
    ) -> None:
        """When `condition` comes true in `mode` (default: any), applies `reset` and goes `to`."""
        if to is None and not reset:
            raise FourierControlError(f"the guard {condition} needs `to`, `reset` or both")
        if self._declared.modes is None and mode is None and to is None:
            self.modes("flow")
        target = None if to is None else self._mode(to)
        only = None if mode is None else self._mode(mode)
        jumps = {self._known_state(x): _expression(new) for x, new in (reset or {}).items()}
        switch = self._declared.modes
        assert switch
        for source in range(len(switch.modes)):
            if source == only or (only is None and (source != target or jumps)):
                following = source if target is None else target
                switch.guards.append(Guard(source, margin_of(condition), following, jumps))

    def friction(self, velocity: Expr, limit: Any, *, name: str = "friction") -> Symbol:
        """A Coulomb force: `limit` times the sign of `velocity`, or what it takes to stick.

        Subtract it from the forces that drive `velocity`.
        """
        name, force = self._contact_force(name)
        velocity = _expression(velocity)
        acceleration = self.rate(velocity)
        self._declared.contacts.append(
            Friction(name, force, velocity, acceleration, _expression(limit))
        )
        return force

    def impact(
        self, gap: Expr, restitution: Any, *, rest_speed: float = 1e-4, name: str = "impact"
    ) -> Symbol:
        """A rigid stop that keeps `gap` >= 0. Add its force to the forces that open the gap.

        A rebound slower than `rest_speed` ends in lasting contact.
        """
        name, force = self._contact_force(name)
        rates = self.rate(gap), self.rate(gap, 2)
        rest_speed = finite_number(rest_speed, "rest_speed")
        self._declared.contacts.append(
            Impact(name, force, _expression(gap), *rates, _expression(restitution), rest_speed)
        )
        return force

    def _contact_force(self, name: str) -> tuple[str, Symbol]:
        if name in ["mode", *(contact.name for contact in self._declared.contacts)]:
            name = f"{name} {len(self._declared.contacts) + 1}"
        return name, Symbol(f"force({name})", real=True)

    def output(
        self, name: str, value: Any, *, label: str | None = None, negative: str | None = None
    ) -> None:
        """A quantity to report, plot and constrain.

        If `negative` names what a negative value means, tables give the share of time spent so.
        """
        self._claim(name, label)
        self._info.outputs[name] = negative
        self._declared.outputs.append(_expression(value))

    def minimize(self, terminal: Any = 0, running: Any = 0) -> None:
        """The cost: `terminal` at tf plus the integral of `running`."""
        if self._declared.cost:
            raise FourierControlError("the model has two objectives; add them up into one")
        self._declared.cost = _expression(terminal), _expression(running)
        self._info.has_objective = True
        self._info.cost_states = [
            x.name for x in self._declared.rates if any(part.has(x) for part in self._declared.cost)
        ]

    def maximize(
        self, terminal: Any = 0, running: Any = 0, *, name: str = "score", label: str | None = None
    ) -> None:
        """Minimizes the negative. Tables and figures show the value itself, as `name`."""
        if name in ("cost", "method", "K", "trial", "omega", "status", "evaluations", "feasible"):
            raise FourierControlError(f"{name!r} is a column of runs.csv; give another name")
        self.minimize(-_expression(terminal), -_expression(running))
        self._info.score = name
        if label:
            self._info.labels[name] = label

    def si_units(
        self,
        constants: Mapping[str, float | None],
        scales: Mapping[Symbol, tuple[str, Mapping[str, float]]],
    ) -> None:
        """For exports: time's and each input's SI column, and its unit as powers of `constants`."""
        self._info.si_constants = dict(constants)
        for symbol, (column, powers) in scales.items():
            name = self._info.time if symbol == self.t else str(symbol)
            if symbol != self.t and name not in self._info.bounds:
                raise unknown("input", name, self._info.bounds)
            if missing := sorted(powers.keys() - constants.keys()):
                raise unknown("SI constant", missing[0], constants)
            self._info.si_scales[name] = column, dict(powers)
