"""The public way to write a model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from ..errors import FourierControlError, unknown
from ..support.files import Names, file_names
from ..support.numbers import Bounds, Interval, finite_number, interval
from .access import Origin
from .declarations import Declarations, Friction, Guard, Impact
from .functions import Lookup, by_mode, flag, repeats_each_turn
from .hints import MODEL_SYMBOLS
from .info import ModelInfo
from .interpolant import Interpolant
from .symbols import TIME, Symbols, plain_symbol, rate_name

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
        "friction in two dimensions is not supported; smooth it as "
        "limit * vx / sqrt(vx**2 + vy**2 + creep**2), and likewise in y, with a small creep speed"
    )


class Model:
    """A controlled system, whose equations are written with SymPy.

    Declare its states, inputs and parameters, give its equations, and say what to minimize. Any
    consistent units will do. A name may be any text, and a label may hold $math$.

    Args:
        name: For tables and figures.
        horizon: (t0, tf), the span of time to simulate.
        time: The name of the time in tables.
        time_label: Its label in figures.
        files: The data files that the model reads. A study searches again when one of them changes.

    Attributes:
        t: The symbol of time.

    Example:
        A block slides at a speed of 1, until friction stops it.

        >>> from fourier_control import Model, simulate
        >>> model = Model("Block", horizon=(0, 3))
        >>> x = model.coordinate("x", velocity=1)
        >>> model.equation(model.rate(x, 2), -model.friction(model.rate(x), limit=0.5))
        >>> print(simulate(model).x[0].round(6))
        1.0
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
        return Symbols(self._declared, self._info)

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
        """Declares a constant that the settings can change, without compiling again.

        Args:
            name: Its name in tables and settings.
            value: Its value unless they do.
            label: Its label in figures.

        Returns:
            Its symbol.
        """
        symbol = self._claim(name, label)
        self._info.parameters[name] = finite_number(value, f"the parameter {name}")
        MODEL_SYMBOLS.add(symbol)
        return symbol

    def input(self, name: str, bounds: Bounds = None, *, label: str | None = None) -> Symbol:
        """Declares a control input, which the search chooses as a function of time.

        Args:
            name: Its name in tables and settings.
            bounds: (low, high). None is no bound, at one end as in (0, None), or at both.
            label: Its label in figures.

        Returns:
            Its symbol.
        """
        symbol = self._claim(name, label)
        self._info.bounds[name] = interval(bounds, f"the bounds of {name}", may_be_open=True)
        return self._symbols.public(symbol)

    def state(self, name: str, initial: float = 0.0, *, label: str | None = None) -> Symbol:
        """Declares a state with an equation of first order.

        If its rate appears in no equation it is an algebraic unknown, such as the force in a link,
        and its initial value is computed.

        Args:
            name: Its name in tables and settings.
            initial: Its value at t0.
            label: Its label in figures.

        Returns:
            Its symbol.
        """
        symbol = self._claim(name, label)
        self._info.initial[name] = finite_number(initial, f"the initial value of {name}")
        self._declared.rates[symbol] = plain_symbol(rate_name(name))
        self._declared.starts[symbol] = plain_symbol(f"initial({name})")
        return self._symbols.public(symbol)

    def coordinate(
        self, name: str, initial: float = 0.0, velocity: float = 0.0, *, label: str | None = None
    ) -> Symbol:
        """Declares a position with an equation of second order, and its velocity.

        Args:
            name: The position's name. The velocity is the state `name_dot`.
            initial: The position at t0.
            velocity: The velocity at t0.
            label: Its label in figures.

        Returns:
            The position's symbol. That of the velocity is its `rate`.
        """
        position = self._plain(self.state(name, initial, label=label))
        primed = label and f"{label}′"
        speed = self.state(f"{name}_dot", velocity, label=primed)
        self._declared.rates[position] = self._plain(speed)
        self._info.velocities[name] = f"{name}_dot"
        return self._symbols.public(position)

    def rate(self, expression: Any, order: int = 1) -> Any:
        """Differentiates with respect to time.

        Args:
            expression: An expression of states, inputs and time, or a list or column of these.
            order: How many times to differentiate.

        Returns:
            The derivative; for a list or a column, a SymPy column.
        """
        if isinstance(expression, _SEVERAL):
            return sympy.Matrix(expression).applyfunc(lambda entry: self.rate(entry, order))
        result = self._plain(expression)
        for _ in range(order):
            result = self._symbols.rate(result)
        return self._symbols.public(result)

    def initial(self, state: Symbol | str) -> Symbol:
        """Refers to a state at t0, in an output or in the terminal cost.

        Args:
            state: Its symbol or its name.

        Returns:
            The symbol of its initial value.
        """
        return self._declared.starts[self._known_state(state)]

    def _known_state(self, state: Symbol | str) -> Symbol:
        plain = self._symbols.plain(state) if isinstance(state, Expr) else plain_symbol(str(state))
        if plain not in self._declared.rates:
            raise unknown("state", str(state), self._info.initial)
        return plain

    def equation(self, left: Any, right: Any = 0, *, mode: str | None = None) -> None:
        """Adds the equation left = right, which must be linear in the highest derivatives.

        Symbols and functions of time from elsewhere, as from sympy.physics.mechanics, stand for the
        model's own of the same name. An equation with no unknown in it is a constraint.

        Args:
            left: An expression, or a list or column of them, such as a mass matrix times the
                accelerations.
            right: Likewise.
            mode: The one of the `modes` in which it holds; by default all.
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
        """Declares modes of your own, each with its equations. `guard` switches between them.

        Args:
            *names: The modes. The system starts in the first.

        Example:
            >>> from fourier_control import Model, trajectory
            >>> model = Model("Thermostat", horizon=(0, 2))
            >>> heat = model.state("heat")
            >>> model.modes("on", "off")
            >>> model.equation(model.rate(heat), model.by_mode({"on": 1, "off": -1}))
            >>> model.guard(heat > 0.8, mode="on", to="off")
            >>> model.guard(heat < 0.2, mode="off", to="on")
            >>> [round(float(time), 6) for time in trajectory(model).attrs["switch_times"]]
            [0.8, 1.4]
        """
        if self._declared.modes or not names or len(set(names)) < len(names):
            raise FourierControlError("declare the modes once, each with a name of its own")
        self._declared.modes = [str(name) for name in names]

    def _mode(self, name: str) -> int:
        names = self._declared.modes
        if name not in names:
            raise unknown("mode", name, names)
        return names.index(name)

    def by_mode(self, values: Mapping[str, Any]) -> Expr:
        """Writes an expression that depends on the present mode.

        Args:
            values: A number or an expression for each of the `modes`.

        Returns:
            The expression.
        """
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
        reset: Mapping[Any, Any] | None = None,
    ) -> None:
        """Adds an event: when a condition comes true, the mode changes or states jump.

        Args:
            condition: An inequality such as x < 0, or several joined by &, | and ~.
            mode: The one of the `modes` in which it is watched; by default all.
            to: The mode to change to.
            reset: The new value of each state that jumps, in terms of the values just before.
        """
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
        """Adds Coulomb friction, which sticks and slips by itself.

        Args:
            velocity: The relative velocity of the two surfaces, with its sign.
            limit: The size of the force in slip. It may be an expression, such as mu * normal.
            static: The largest force while it sticks; by default `limit`.
            name: Its name in tables and messages.

        Returns:
            The force. Subtract it from the forces that drive `velocity`.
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
        """Adds a rigid stop, with rebounds and lasting contact.

        Args:
            gap: The expression that the stop keeps from going negative.
            restitution: From 0 for no rebound to 1 for an elastic one.
            rest_speed: A slower rebound ends in lasting contact. By default it is a millionth of
                the fastest impact so far.
            name: Its name in tables and messages.

        Returns:
            The force of the stop. Add it to the forces that open the gap.

        Example:
            >>> from fourier_control import Model, simulate
            >>> model = Model("Ball", horizon=(0, 1.5))
            >>> y = model.coordinate("y", initial=1)
            >>> model.equation(model.rate(y, 2), -2 + model.impact(gap=y, restitution=0.5))
            >>> print(simulate(model).y[0].round(6))  # at the top of its first rebound
            0.25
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
        """Writes a curve through measured data as an expression.

        Args:
            x: The expression at which the curve is taken.
            points: The values of x in the data, in order.
            values: The data at those points.
            kind: "linear"; "cubic", a spline, which may overshoot the data; or "pchip", which does
                not, but whose curvature jumps at the points.
            outside: Beyond the points, "hold" keeps the end value, "extend" keeps the end slope,
                and "error" ends the run.

        Returns:
            The expression.
        """
        x, tables = _expression(x), self._declared.tables
        symbol = flag(f"table{len(tables)}")
        tables[symbol] = Interpolant.through(points, values, kind, outside)
        return Lookup(symbol, 0, x)

    def _contact_force(self, name: str) -> tuple[str, Symbol]:
        if name in ["mode", *(contact.name for contact in self._declared.contacts)]:
            name = f"{name} {len(self._declared.contacts) + 1}"
        return name, plain_symbol(f"force({name})")

    def output(
        self, name: str, value: Any, *, label: str | None = None, negative: str | None = None
    ) -> None:
        """Declares a quantity to report, plot, constrain or feed back.

        Args:
            name: Its name in tables and settings.
            value: Its expression.
            label: Its label in figures.
            negative: What a negative value means, such as "lift_off". Tables then give the share of
                time that is spent so.
        """
        self._claim(name, label)
        self._info.outputs[name] = negative
        self._declared.outputs.append(self._plain(value))
        self._note_angles(self._declared.outputs[-1])

    def minimize(self, terminal: Any = 0, running: Any = 0) -> None:
        """Sets the cost. minimize(model.t) asks for the least time.

        Args:
            terminal: An expression that is taken at tf.
            running: An expression that is integrated from t0 to tf, and added.
        """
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
        """Sets a score to maximize. The cost is its negative, but tables show the score.

        Args:
            terminal: An expression that is taken at tf.
            running: An expression that is integrated from t0 to tf, and added.
            name: The score's name in tables.
            label: Its label in figures.
        """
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
        """Says how to convert a dimensionless model to SI units, for `Result.to_csv` and `to_c`.

        Args:
            constants: The physical constants by name, each with a default value or None.
            scales: For the time, each input and each signal that is fed back: its name in SI units,
                and its unit as powers of the constants. A velocity follows from its coordinate.

        Example:
            >>> from fourier_control import Model
            >>> model = Model("Pendulum", horizon=(0, 10))
            >>> seconds = ("t_s", {"length": 0.5, "g": -0.5})
            >>> model.si_units({"length": None, "g": 9.81}, {model.t: seconds})
        """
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
