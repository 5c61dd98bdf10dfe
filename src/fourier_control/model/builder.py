"""The public way to write a model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from ..errors import FourierControlError, unknown
from ..files import Names, file_names
from ..numbers import Bounds, Interval, finite_number, interval
from .access import Origin
from .declarations import Declarations, Friction, Guard, Impact
from .functions import Lookup, by_mode, flag, repeats_each_turn
from .hints import MODEL_SYMBOLS
from .info import ModelInfo
from .symbols import TIME, Symbols, plain_symbol, rate_name
from .table import Table

_SEVERAL = list | tuple | sympy.MatrixBase | np.ndarray


def _expression(value: Any) -> Expr:
    try:
        expression = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        expression = None
    if not isinstance(expression, Expr) or expression.is_Matrix:
        hint = "; write Piecewise((1, condition), (0, True))"
        raise FourierControlError(
            f"expected a number or a SymPy expression, not {' '.join(repr(value).split())}"
            + (hint if isinstance(expression, Boolean) else "")
        )
    return expression


def _column(side: Any) -> list[Expr]:
    entries = side.flat if isinstance(side, np.ndarray) else side
    return [_expression(entry) for entry in (entries if isinstance(side, _SEVERAL) else [side])]


def _slip_velocity(velocity: Any) -> Expr:
    if not isinstance(velocity, _SEVERAL):
        if isinstance(velocity, sympy.Abs):
            raise FourierControlError("friction takes the velocity with its sign; leave out Abs")
        if not (velocity.is_Pow and velocity.exp == sympy.S.Half and velocity.is_nonnegative):
            return velocity
    raise FourierControlError(
        "friction in two dimensions is not supported; write one friction() per direction, or "
        "smooth it as limit * vx / sqrt(vx**2 + vy**2 + creep**2) with a small creep speed"
    )


class Model:
    """A controlled system, written in SymPy. docs/models.md describes each method.

    `time` names `model.t` in tables. A `label` is shown in figures and may hold $math$.
    """

    def __init__(
        self,
        name: str,
        *,
        horizon: Interval,
        time: str = "t",
        time_label: str | None = None,
        files: Names = (),
    ) -> None:
        self._info = ModelInfo(str(name), interval(horizon, "the horizon"), time)
        self._files = file_names(files)
        self.t = TIME
        # With brackets, so that a state may share its name.
        self._declared = Declarations(plain_symbol(f"[{time}]"))
        self._origin = Origin()
        if time_label:
            self._info.labels[time] = time_label

    @property
    def _symbols(self) -> Symbols:
        return Symbols(self._declared, self._info.time, self._info.parameters)

    def _plain(self, value: Any) -> Expr:
        return self._symbols.plain(_expression(value))

    def _note_angles(self, *expressions: Basic) -> None:
        """Of expressions that become part of the model."""
        for name in self._info.bounds:
            u = self._declared.symbols[name]
            for expression in (part for part in expressions if part.has(u)):
                known = self._info.angles.get(name, True)
                self._info.angles[name] = known and repeats_each_turn(expression, u)

    def _claim(self, name: str, label: str | None) -> Symbol:
        if not isinstance(name, str) or not name.strip():
            raise FourierControlError(f"a name must be text, not {name!r}")
        if name in self._declared.symbols:
            raise FourierControlError(f"the name {name!r} is used twice in the model")
        if label:
            self._info.labels[name] = label
        return self._declared.symbols.setdefault(name, plain_symbol(name))

    def parameter(self, name: str, value: float, *, label: str | None = None) -> Symbol:
        """A constant that a config can change without compiling again."""
        symbol = self._claim(name, label)
        self._info.parameters[name] = finite_number(value, f"the parameter {name}")
        MODEL_SYMBOLS.add(symbol)
        return symbol

    def input(self, name: str, bounds: Bounds = None, *, label: str | None = None) -> Symbol:
        """A control input, optimized within `bounds`. It may have none, or one as in (0, None)."""
        symbol = self._claim(name, label)
        self._info.bounds[name] = interval(bounds, f"the bounds of {name}", may_be_open=True)
        return self._symbols.public(symbol)

    def state(self, name: str, initial: float = 0.0, *, label: str | None = None) -> Symbol:
        """A state with an equation of first order.

        If its rate is in no equation it is an algebraic unknown, and its start is computed.
        """
        symbol = self._claim(name, label)
        self._info.initial[name] = finite_number(initial, f"the initial value of {name}")
        self._declared.rates[symbol] = plain_symbol(rate_name(name))
        self._declared.starts[symbol] = plain_symbol(f"initial({name})")
        return self._symbols.public(symbol)

    def coordinate(
        self, name: str, initial: float = 0.0, velocity: float = 0.0, *, label: str | None = None
    ) -> Symbol:
        """A position with an equation of second order. Adds the states `name` and `name_dot`."""
        position = self._plain(self.state(name, initial, label=label))
        primed = label and f"{label}′"
        speed = self.state(f"{name}_dot", velocity, label=primed)
        self._declared.rates[position] = self._plain(speed)
        self._info.velocities[name] = f"{name}_dot"
        return self._symbols.public(position)

    def rate(self, expression: Any, order: int = 1) -> Any:
        """The time derivative of a state, of an expression of states and time, or of a column."""
        if isinstance(expression, _SEVERAL):
            return sympy.Matrix(expression).applyfunc(lambda entry: self.rate(entry, order))
        result = self._plain(expression)
        for _ in range(order):
            result = self._symbols.rate(result)
        return self._symbols.public(result)

    def initial(self, state: Symbol) -> Symbol:
        """A state's value at t0, for use in outputs and in the terminal cost."""
        return self._declared.starts[self._known_state(state)]

    def _known_state(self, state: Symbol) -> Symbol:
        plain = self._symbols.plain(state) if isinstance(state, Expr) else state
        if plain not in self._declared.rates:
            raise unknown("state", str(state), self._info.initial)
        return plain

    def equation(self, left: Any, right: Any = 0, *, mode: str | None = None) -> None:
        """left = right, for expressions or columns of them, linear in the highest derivatives.

        Symbols and functions of time from elsewhere stand for the model's own of the same name.
        """
        lefts, rights = _column(left), _column(right)
        if rights == [0] and not isinstance(right, _SEVERAL):
            rights *= len(lefts)
        if len(lefts) != len(rights):
            hint = "; multiply a mass matrix by the column of the rates" * (
                len(lefts) == len(rights) ** 2
            )
            raise FourierControlError(
                f"an equation has {len(lefts)} rows on the left and {len(rights)} on the right"
                + hint
            )
        index = None if mode is None else self._mode(mode)
        for a, b in [tuple(map(self._plain, sides)) for sides in zip(lefts, rights, strict=True)]:
            if a != b:  # as x′ = x′, which a full mass matrix has for each coordinate
                self._declared.equations.append((index, a - b))
                self._declared.sides.append((a, b))
                self._note_angles(a, b)

    def modes(self, *names: str) -> None:
        """Declares modes for `equation`, `guard` and `by_mode`. The system starts in the first."""
        if self._declared.modes or not names or len(set(names)) < len(names):
            raise FourierControlError("declare the modes once, each with a name of its own")
        self._declared.modes = [str(name) for name in names]

    def _mode(self, name: str) -> int:
        names = self._declared.modes
        if name not in names:
            raise unknown("mode", name, names)
        return names.index(name)

    def by_mode(self, values: Mapping[str, Any]) -> Expr:
        """An expression with one value per mode."""
        given = {self._mode(name): self._plain(value) for name, value in values.items()}
        if not given or len(given) < len(self._declared.modes):
            raise FourierControlError("by_mode needs a value for every mode")
        last = given.pop(len(given) - 1)
        return self._symbols.public(by_mode(0, dict(sorted(given.items())), last))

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
        if not isinstance(condition, Boolean) or isinstance(condition, Symbol):
            raise FourierControlError(
                "a condition must be one inequality such as x < 0, or several joined by &, | and "
                f"~, not {condition}"
            )
        if not self._declared.modes and mode is None and to is None:
            self.modes("flow")
        target = None if to is None else self._mode(to)
        only = None if mode is None else self._mode(mode)
        jumps = {self._known_state(x): self._plain(new) for x, new in (reset or {}).items()}
        condition = self._symbols.plain(condition)
        self._declared.guards.append(Guard(condition, only, target, jumps))
        self._note_angles(condition, *jumps.values())

    def friction(
        self, velocity: Expr, limit: Any, *, static: Any = None, name: str = "friction"
    ) -> Symbol:
        """A Coulomb force: `limit` times the sign of `velocity`, or what it takes to stick.

        Subtract it from the forces that drive `velocity`. Sticking holds up to `static`.
        """
        name, force = self._contact_force(name)
        velocity = _slip_velocity(
            velocity if isinstance(velocity, _SEVERAL) else self._plain(velocity)
        )
        limit = self._plain(limit)
        static = limit if static is None else self._plain(static)
        if (static - limit).is_negative:
            raise FourierControlError(f"{name}: static ({static}) is below the limit ({limit})")
        self._declared.contacts.append(Friction(name, force, velocity, limit, static))
        self._note_angles(velocity, limit, static)
        return self._symbols.public(force)

    def impact(
        self, gap: Expr, restitution: Any, *, rest_speed: float | None = None, name: str = "impact"
    ) -> Symbol:
        """A rigid stop that keeps `gap` >= 0. Add its force to the forces that open the gap.

        A rebound slower than `rest_speed` ends in lasting contact. By default that is a millionth
        of the fastest impact so far.
        """
        name, force = self._contact_force(name)
        restitution = self._plain(restitution)
        if restitution.is_negative:
            raise FourierControlError(f"{name}: the restitution {restitution} is negative")
        if rest_speed is not None:
            rest_speed = finite_number(rest_speed, "rest_speed")
        gap = self._plain(gap)
        self._declared.contacts.append(Impact(name, force, gap, restitution, rest_speed))
        self._note_angles(gap, restitution)
        return self._symbols.public(force)

    def table(
        self, x: Expr, points: Any, values: Any, *, kind: str = "linear", outside: str = "hold"
    ) -> Expr:
        """A "linear" or "cubic" curve through measured `values` at `points`, taken at `x`.

        `outside` the points it will "hold" its end value, "extend" its end slope, or stop the run
        with an "error".
        """
        x, tables = _expression(x), self._declared.tables
        symbol = flag(f"table{len(tables)}")
        tables[symbol] = Table.through(points, values, kind, outside)
        return Lookup(symbol, 0, x)

    def _contact_force(self, name: str) -> tuple[str, Symbol]:
        if name in ["mode", *(contact.name for contact in self._declared.contacts)]:
            name = f"{name} {len(self._declared.contacts) + 1}"
        return name, plain_symbol(f"force({name})")

    def output(
        self, name: str, value: Any, *, label: str | None = None, negative: str | None = None
    ) -> None:
        """A quantity to report, plot and constrain.

        If `negative` names what a negative value means, tables give the share of time spent so.
        """
        self._claim(name, label)
        self._info.outputs[name] = negative
        self._declared.outputs.append(self._plain(value))
        self._note_angles(self._declared.outputs[-1])

    def minimize(self, terminal: Any = 0, running: Any = 0) -> None:
        """The cost: `terminal` at tf plus the integral of `running`."""
        if self._declared.cost:
            raise FourierControlError("the model has two objectives; add them up into one")
        moments = dict(zip(self._info.horizon, (True, False), strict=True))
        self._declared.cost = (
            self._symbols.plain(_expression(terminal), moments),
            self._plain(running),
        )
        self._note_angles(*self._declared.cost)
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
        scales: Mapping[Symbol | str, tuple[str, Mapping[str, float]]],
    ) -> None:
        """For exports: the SI column of time, each input and each signal that is fed back, and its
        unit as powers of `constants`. A coordinate's velocity follows from it."""
        self._info.si_constants = dict(constants)
        for symbol, (column, powers) in scales.items():
            symbol = self._symbols.plain(symbol) if isinstance(symbol, Expr) else symbol
            is_time = symbol == self._declared.time
            name = self._info.time if is_time else str(symbol)
            if not is_time and name not in (known := [*self._info.bounds, *self._info.quantities]):
                raise unknown("input, state or output", name, known)
            if missing := sorted(powers.keys() - constants.keys()):
                raise unknown("SI constant", missing[0], constants)
            self._info.si_scales[name] = column, dict(powers)
