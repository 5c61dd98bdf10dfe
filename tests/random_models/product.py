"""A description as the product's model, through its public interface only."""

from typing import Any

import numpy as np
import sympy
from sympy import Expr

from fourier_control import Control, Model

from .description import (
    FORCE,
    LENGTH,
    MASS,
    MODE,
    TIME,
    Description,
    Friction,
    Units,
    lookup,
    t,
    u,
)

MODES = ("first", "second")
INPUT_BOUND = 20.0


class _Builder:
    def __init__(self, description: Description) -> None:
        self.description = description
        self.model = model = Model("random", horizon=(0, description.horizon))
        self.symbols = {unit: model.parameter(unit.name, 1.0) for unit in (LENGTH, TIME, MASS)}
        self.symbols |= {t: model.t, u: model.input("u", (-INPUT_BOUND, INPUT_BOUND))}
        for c in description.coordinates:
            self.symbols[c.x] = model.coordinate(c.x.name, c.position, c.velocity)
            self.symbols[c.v] = model.rate(self.symbols[c.x])
        for state in description.states:
            self.symbols[state.z] = model.state(state.z.name, state.initial)
        if any(guard.to is not None for guard in description.guards):
            model.modes(*MODES)

        # The right side for each velocity and first-order state.
        sides = [c.force for c in description.coordinates] + [s.rate for s in description.states]
        self.sides = dict(zip(description.driven, map(self.own, sides), strict=True))
        self.normals: list[Expr] = []

    def own(self, expression: Any) -> Any:
        """The expression in the model's symbols."""

        def table(index: Expr, argument: Expr) -> Expr:
            data = self.description.tables[int(index)]
            return self.model.table(
                argument, data.points, data.values, kind=data.kind, outside=data.outside
            )

        return sympy.sympify(expression).xreplace(self.symbols).replace(lookup, table)

    def equation(self, left: Expr, right: Expr) -> None:
        if not right.has(MODE):
            self.model.equation(left, right)
            return
        for index, mode in enumerate(MODES):
            self.model.equation(left, right.xreplace({MODE: sympy.Integer(index)}), mode=mode)

    def add_friction(self, index: int, friction: Friction) -> None:
        slip, limit = self.own(friction.slip), self.own(friction.limit)
        if friction.stop is not None:
            limit *= self.normals[friction.stop]
        if friction.spelling == "friction":
            static = {} if friction.static is None else {"static": self.own(friction.static)}
            force = self.model.friction(slip, limit, **static)
            self.report_friction(index, friction, force, limit, static.get("static", limit))
        else:
            direction = {
                "sign": sympy.sign(slip),
                "Heaviside": 2 * sympy.Heaviside(slip) - 1,
                "Piecewise": sympy.Piecewise((1, slip > 0), (-1, True)),
            }[friction.spelling]
            force = limit * direction
            if friction.meter is not None:
                self.sides[friction.meter] += direction
        if friction.mode is not None:
            force *= MODE if friction.mode else 1 - MODE
        for variable in self.sides:
            self.sides[variable] -= force * self.own(friction.slip.diff(variable))

    def report_friction(
        self, index: int, friction: Friction, force: Expr, limit: Expr, static: Expr
    ) -> None:
        self.model.output(f"slip{index}", self.own(friction.slip))
        for name, value in {"force": force, "limit": limit, "static": static}.items():
            if friction.mode is not None:
                value = self.model.by_mode(dict.fromkeys(MODES, 0) | {MODES[friction.mode]: value})
            self.model.output(f"{name}{index}", value)

    def build(self) -> Model:
        description, model, own = self.description, self.model, self.own
        for index, stop in enumerate(description.stops):
            self.normals.append(model.impact(own(stop.gap), stop.restitution))
            model.output(f"gap{index}", own(stop.gap))
            model.output(f"normal{index}", self.normals[-1])

        frictions = list(enumerate(description.frictions))
        for index, friction in frictions:
            if friction.stop is None:
                self.add_friction(index, friction)
        # So far no force has an impulse, and their work can be integrated.
        if description.integrates_work:
            power = sum(own(c.v) * self.sides[c.v] for c in description.coordinates)
            self.equation(model.rate(model.state("work")), power)
        for index, friction in frictions:
            if friction.stop is not None:
                self.add_friction(index, friction)

        accelerations = [model.rate(own(c.x), 2) for c in description.coordinates]
        for c, row in zip(description.coordinates, description.masses, strict=True):
            inertia = sum(mass * rate for mass, rate in zip(row, accelerations, strict=True))
            pushes = zip(self.normals, description.stops, strict=True)
            push = sum(normal * own(stop.gap.diff(c.x)) for normal, stop in pushes)
            self.equation(own(MASS) * inertia, self.sides[c.v] + push)
        for state in description.states:
            self.equation(model.rate(own(state.z)), self.sides[state.z])

        for guard in description.guards:
            options = {} if guard.to is None else {"mode": MODES[guard.mode], "to": MODES[guard.to]}
            if guard.reset is not None:
                options["reset"] = {own(guard.reset[0]): own(guard.reset[1])}
            model.guard(own(guard.condition), **options)
        return model


def build_model(description: Description) -> Model:
    """Its units are parameters, so that one compilation serves them all."""
    return _Builder(description).build()


def control_in(description: Description, units: Units) -> Control:
    coefficients = np.array(description.coefficients) * units.of(FORCE)
    return Control(description.omega / units.time, coefficients)


def settings_in(description: Description, units: Units) -> dict[str, Any]:
    start = zip(description.names, description.start, description.units, strict=True)
    bound = INPUT_BOUND * units.of(FORCE)
    return {
        "horizon": (0, description.horizon * units.time),
        "initial": {name: value * units.of(unit) for name, value, unit in start},
        "parameters": {"length": units.length, "time": units.time, "mass": units.mass},
        "bounds": {"u": (-bound, bound)},
    }
