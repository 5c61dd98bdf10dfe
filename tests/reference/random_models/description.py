"""A hybrid model as plain data, from which both the product's model and the reference are made.

Expressions carry their units as the symbols LENGTH, TIME and MASS. Numbers outside expressions are
in those units, in which every state is of order one.
"""

from dataclasses import dataclass, fields
from typing import Literal

import sympy
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean


def symbol(name: str) -> Symbol:
    return Symbol(name, real=True)


LENGTH, TIME, MASS = map(symbol, ("length", "time", "mass"))
SPEED = LENGTH / TIME
FORCE = MASS * LENGTH / TIME**2
ENERGY = FORCE * LENGTH
ONE = sympy.S.One

t, u = symbol("t"), symbol("u")  # the input is a force
MODE = symbol("mode")  # 0 or 1
lookup = sympy.Function("lookup", real=True)  # (index into the tables, argument without a unit)


def normal(stop: int) -> Symbol:
    """A stop's force. Rates and costs are linear in the forces of contacts."""
    return symbol(f"normal{stop}")


def traction(friction: int) -> Symbol:
    """A friction's force, with the sign of its slip."""
    return symbol(f"traction{friction}")


@dataclass(frozen=True)
class Units:
    length: float = 1.0
    time: float = 1.0
    mass: float = 1.0

    def of(self, unit: Expr) -> float:
        return float(unit.subs({LENGTH: self.length, TIME: self.time, MASS: self.mass}))

    def __str__(self) -> str:
        return f"L={self.length:g} T={self.time:g} M={self.mass:g}"


@dataclass(frozen=True)
class Coordinate:
    x: Symbol
    v: Symbol
    position: float
    velocity: float
    force: Expr  # all but frictions, stops and links


@dataclass(frozen=True)
class State:
    z: Symbol
    initial: float
    unit: Expr
    rate: Expr


@dataclass(frozen=True)
class Friction:
    """limit * sign(slip), acting against the gradient of `slip` in the velocities and states."""

    slip: Expr
    limit: Expr  # with `stop` or `link`, the ratio to the size of its force
    static: Expr | None = None
    spelling: Literal["friction", "sign", "Heaviside", "Piecewise"] = "friction"
    stop: int | None = None
    link: int | None = None
    mode: int | None = None
    meter: Symbol | None = None  # a state that integrates the same sign

    @property
    def is_pressed(self) -> bool:
        """By another contact, so that it has an impulse in an impact."""
        return self.stop is not None or self.link is not None


@dataclass(frozen=True)
class Stop:
    gap: Expr
    restitution: float
    mode: int | None = None

    @property
    def comes_and_goes(self) -> bool:
        return self.mode is not None or self.gap.has(sympy.Piecewise)


@dataclass(frozen=True)
class Link:
    """Keeps a length or a speed at zero, by a force along its gradient: index 3 or 2."""

    multiplier: Symbol
    constraint: Expr


@dataclass(frozen=True)
class Unknown:
    """Of index 1. The residuals have no unit, and are linear in all unknowns together."""

    z: Symbol
    unit: Expr
    residual: Expr


@dataclass(frozen=True)
class Cost:
    running: Expr
    unit: Expr  # of its integral
    also_a_state: bool = False


@dataclass(frozen=True)
class Base:
    """A motion from rest at zero. The model is tried again in coordinates relative to it."""

    motion: Expr
    is_smooth: bool = True


@dataclass(frozen=True)
class Guard:
    condition: Boolean
    mode: int | None = None
    to: int | None = None
    reset: tuple[Symbol, Expr] | None = None  # of a velocity or a first-order state


@dataclass(frozen=True)
class Table:
    points: tuple[float, ...]
    values: tuple[float, ...]
    kind: Literal["linear", "cubic"]
    outside: Literal["hold", "extend"]

    def __repr__(self) -> str:
        span = f"{len(self.points)} points from {self.points[0]:g} to {self.points[-1]:g}"
        return f"Table({self.kind}, {span}, {self.outside})"


@dataclass(frozen=True)
class Description:
    horizon: float
    coordinates: tuple[Coordinate, ...] = ()
    masses: tuple[tuple[float, ...], ...] = ()
    states: tuple[State, ...] = ()
    frictions: tuple[Friction, ...] = ()
    stops: tuple[Stop, ...] = ()
    links: tuple[Link, ...] = ()
    unknowns: tuple[Unknown, ...] = ()
    guards: tuple[Guard, ...] = ()
    tables: tuple[Table, ...] = ()
    omega: float = 1.0
    coefficients: tuple[float, ...] = (0.0, 0.0, 0.0)  # of the input: a0, a1, b1, ...
    cost: Cost | None = None
    base: Base | None = None
    integrates_work: bool = False  # of the forces that have no impulse
    integrates_contact_work: bool = False  # of the others
    diff_for: Literal["speeds", "all rates"] | None = None  # x.diff(model.t) for model.rate(x)
    ingredients: tuple[str, ...] = ()

    @property
    def driven(self) -> list[Symbol]:
        """What forces and rates change: the velocities, then the first-order states."""
        return [c.v for c in self.coordinates] + [s.z for s in self.states]

    @property
    def variables(self) -> list[Symbol]:
        return [c.x for c in self.coordinates] + self.driven

    @property
    def algebraic(self) -> list[Symbol]:
        return [unknown.z for unknown in self.unknowns] + [link.multiplier for link in self.links]

    @property
    def names(self) -> list[str]:
        """Of the product's states."""
        return [variable.name for variable in self.variables + self.algebraic]

    @property
    def columns(self) -> list[str]:
        """Of the reference's samples."""
        return self.names + (["cost"] if self.cost else [])

    @property
    def start(self) -> list[float]:
        return (
            [c.position for c in self.coordinates]
            + [c.velocity for c in self.coordinates]
            + [s.initial for s in self.states]
        )

    @property
    def units(self) -> list[Expr]:
        """Of the columns."""
        count = len(self.coordinates)
        units = [LENGTH] * count + [SPEED] * count + [s.unit for s in self.states + self.unknowns]
        return units + [FORCE] * len(self.links) + ([self.cost.unit] if self.cost else [])

    def speed_of(self, quantity: Expr) -> Expr:
        """The rate of a length. A speed stays as it is."""
        if quantity.has(*(c.v for c in self.coordinates)):
            return quantity
        return sum(quantity.diff(c.x) * c.v for c in self.coordinates) + quantity.diff(t)

    def __str__(self) -> str:
        lines = []
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, tuple) and value and not isinstance(value[0], float | str):
                lines += [f"{field.name}:", *(f"  {item}" for item in value)]
            elif value not in ((), None, False):
                lines.append(f"{field.name}: {value}")
        return "\n".join(lines)
