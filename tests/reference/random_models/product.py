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
    SPEED,
    TIME,
    Coordinate,
    Description,
    Friction,
    Guard,
    Link,
    Stop,
    Units,
    lookup,
    normal,
    t,
    traction,
    u,
)

MODES = ("first", "second")
INPUT_BOUND = 20.0


def _only_in(mode: int | None, force: Expr) -> Expr:
    """A contact is absent in a mode whose equations lack its force."""
    return force if mode is None else force * (MODE if mode else 1 - MODE)


def _relative_name(name: str) -> str:
    return f"relative_{name}"


class _Builder:
    def __init__(self, description: Description, relative: bool) -> None:
        self.description, self.relative = description, relative
        self.model = model = Model("random", horizon=(0, description.horizon))
        self.symbols = {unit: model.parameter(unit.name, 1.0) for unit in (LENGTH, TIME, MASS)}
        self.symbols |= {t: model.t, u: model.input("u", (-INPUT_BOUND, INPUT_BOUND))}
        self.targets: dict[Expr, Expr] = {}  # the state that a reset of each variable changes
        for c in description.coordinates:
            self.add_coordinate(c)
        for state in description.states:
            self.symbols[state.z] = self.targets[state.z] = model.state(state.z.name, state.initial)
        for name in description.algebraic:
            self.symbols[name] = model.state(name.name)
        if any(guard.to is not None for guard in description.guards):
            model.modes(*MODES)
        # What the contacts add to the right side for each velocity and first-order state.
        self.bounded = dict.fromkeys(description.driven, sympy.S.Zero)
        self.impulsive = dict(self.bounded)

    def rate(self, expression: Expr, order: int = 1) -> Expr:
        if self.description.diff_for == "all rates":
            return expression.diff(self.model.t, order)
        return self.model.rate(expression, order)

    def add_coordinate(self, c: Coordinate) -> None:
        name = _relative_name(c.x.name) if self.relative else c.x.name
        declared = self.model.coordinate(name, c.position, c.velocity)
        position = declared + (self.own(self.description.base.motion) if self.relative else 0)
        speed = position.diff(self.model.t) if self.description.diff_for else self.rate(position)
        self.symbols |= {c.x: position, c.v: speed}
        self.targets[c.v] = self.model.rate(declared)
        if self.relative:
            for variable in (c.x, c.v):
                self.model.output(variable.name, self.symbols[variable])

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

    def by_mode(self, value: Expr) -> Expr:
        if not value.has(MODE):
            return value
        cases = {mode: value.xreplace({MODE: sympy.Integer(i)}) for i, mode in enumerate(MODES)}
        return self.model.by_mode(cases)

    def act(self, sides: dict[Expr, Expr], force: Expr, speed: Expr) -> None:
        for variable in sides:
            sides[variable] += force * self.own(speed.diff(variable))

    def add_stop(self, index: int, stop: Stop) -> Expr:
        gap = self.own(stop.gap)
        force = self.model.impact(gap, stop.restitution)
        self.symbols[normal(index)] = present = _only_in(stop.mode, force)
        self.act(self.impulsive, present, self.description.speed_of(stop.gap))
        self.model.output(f"gap{index}", self.by_mode(_only_in(stop.mode, gap)))
        self.model.output(f"normal{index}", self.by_mode(present))
        return force

    def add_link(self, index: int, link: Link) -> None:
        speed = self.description.speed_of(link.constraint)
        self.model.equation(self.own(link.constraint), 0)
        self.act(self.impulsive, self.own(link.multiplier), speed)
        self.model.output(f"creep{index}", self.own(speed / SPEED))
        if speed != link.constraint:
            self.model.output(f"drift{index}", self.own(link.constraint / LENGTH))

    def add_friction(self, index: int, friction: Friction, normals: list[Expr]) -> None:
        slip, limit = self.own(friction.slip), self.own(friction.limit)
        if friction.stop is not None:
            limit *= normals[friction.stop]
        if friction.link is not None:
            limit *= abs(self.own(self.description.links[friction.link].multiplier))
        if friction.spelling == "friction":
            static = {} if friction.static is None else {"static": self.own(friction.static)}
            force = self.model.friction(slip, limit, **static)
            self.model.output(f"slip{index}", slip)
            reported = {"force": force, "limit": limit, "static": static.get("static", limit)}
            for name, value in reported.items():
                self.model.output(f"{name}{index}", self.by_mode(_only_in(friction.mode, value)))
        else:
            direction = {
                "sign": sympy.sign(slip),
                "Heaviside": 2 * sympy.Heaviside(slip) - 1,
                "Piecewise": sympy.Piecewise((1, slip > 0), (-1, True)),
            }[friction.spelling]
            force = limit * direction
            if friction.meter is not None:
                self.bounded[friction.meter] += direction
        self.symbols[traction(index)] = present = _only_in(friction.mode, force)
        self.act(self.impulsive if friction.is_pressed else self.bounded, -present, friction.slip)

    def add_integral(self, name: str, rate: Expr) -> None:
        self.equation(self.rate(self.model.state(name)), rate)

    def add_motion(self) -> None:
        description, own = self.description, self.own
        coordinates = description.coordinates
        bounded = [own(c.force) + self.bounded[c.v] for c in coordinates]
        impulsive = [self.impulsive[c.v] for c in coordinates]
        accelerations = [self.rate(own(c.x), 2) for c in coordinates]
        for row, *forces in zip(description.masses, bounded, impulsive, strict=True):
            inertia = sum(mass * rate for mass, rate in zip(row, accelerations, strict=True))
            self.equation(own(MASS) * inertia, sum(forces))
        for state in description.states:
            self.equation(self.rate(own(state.z)), own(state.rate) + self.bounded[state.z])
        for name, forces, wanted in (
            ("work", bounded, description.integrates_work),
            ("contact_work", impulsive, description.integrates_contact_work),
        ):
            if wanted:
                powers = (own(c.v) * force for c, force in zip(coordinates, forces, strict=True))
                self.add_integral(name, sum(powers))

    def add_guard(self, guard: Guard) -> None:
        options = {} if guard.to is None else {"mode": MODES[guard.mode], "to": MODES[guard.to]}
        if guard.reset is not None:
            variable, value = guard.reset
            target = self.targets[variable]
            options["reset"] = {target: self.own(value) - (self.own(variable) - target)}
        self.model.guard(self.own(guard.condition), **options)

    def build(self) -> Model:
        description, model, own = self.description, self.model, self.own
        normals = [self.add_stop(index, stop) for index, stop in enumerate(description.stops)]
        for index, link in enumerate(description.links):
            self.add_link(index, link)
        for index, friction in enumerate(description.frictions):
            self.add_friction(index, friction, normals)
        for index, unknown in enumerate(description.unknowns):
            model.equation(own(unknown.residual), 0)
            model.output(f"residual{index}", own(unknown.residual))
        self.add_motion()
        for guard in description.guards:
            self.add_guard(guard)
        if cost := description.cost:
            model.minimize(running=self.by_mode(own(cost.running)))
            if cost.also_a_state:
                self.add_integral("integral", own(cost.running))
        return model


def build_model(description: Description, relative: bool = False) -> Model:
    """Its units are parameters, so that one compilation serves them all.

    If its coordinates are `relative` to the base, the absolute ones are outputs.
    """
    return _Builder(description, relative).build()


def control_in(description: Description, units: Units) -> Control:
    coefficients = np.array(description.coefficients) * units.of(FORCE)
    return Control(description.omega / units.time, coefficients)


def settings_in(description: Description, units: Units, relative: bool = False) -> dict[str, Any]:
    names = [variable.name for variable in description.variables]
    if relative:
        moved = slice(2 * len(description.coordinates))
        names[moved] = map(_relative_name, names[moved])
    start = zip(names, description.start, description.units, strict=False)  # the rest is computed
    bound = INPUT_BOUND * units.of(FORCE)
    return {
        "horizon": (0, description.horizon * units.time),
        "initial": {name: value * units.of(unit) for name, value, unit in start},
        "parameters": {"length": units.length, "time": units.time, "mass": units.mass},
        "bounds": {"u": (-bound, bound)},
    }
