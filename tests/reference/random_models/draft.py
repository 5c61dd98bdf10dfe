"""A description in the making, with the random draws that ingredients share."""

import math
import random
from dataclasses import replace

import sympy
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean

from .description import (
    FORCE,
    LENGTH,
    ONE,
    TIME,
    Base,
    Coordinate,
    Cost,
    Friction,
    Guard,
    Link,
    State,
    Stop,
    Table,
    Unknown,
    symbol,
    t,
)


class DoesNotFit(Exception):
    """The ingredient would make this model ill-posed. Raised before the draft is changed."""


def require(condition: object) -> None:
    if not condition:
        raise DoesNotFit


class Draft:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.horizon = self.between(3, 6)
        self.coordinates: list[Coordinate] = []
        self.masses: list[float] = []
        self.coupling = 0.0  # off the mass matrix's diagonal, between neighbours
        self.bodies: list[int] = []  # the coordinates that are not part of a planar point mass
        self.states: list[State] = []
        self.frictions: list[Friction] = []
        self.stops: list[Stop] = []
        self.links: list[Link] = []
        self.unknowns: list[Unknown] = []
        self.guards: list[Guard] = []
        self.tables: list[Table] = []
        self.cost: Cost | None = None
        self.base: Base | None = None
        self.diff_for: str | None = None
        self.watches_rest = False  # a timer or a guard tells v = 0 from a tiny v
        self.weighed: set[Symbol] = set()  # positions on a stop whose force must be determined

    def between(self, low: float, high: float) -> float:
        return float(f"{self.random.uniform(low, high):.4g}")

    def spread(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return float(f"{math.exp(self.random.uniform(math.log(low), math.log(high))):.4g}")

    def signed(self, low: float, high: float) -> float:
        return self.pick(-1, 1) * self.between(low, high)

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def pick(self, *options):
        require(options)
        return self.random.choice(options)

    def level(self) -> Expr:
        """A position that a body is likely to pass."""
        return self.between(-0.5, 0.5) * LENGTH

    def moment(self) -> Expr:
        return self.between(0.1 * self.horizon, 0.9 * self.horizon) * TIME

    def wave(self) -> Expr:
        return sympy.sin(self.between(1, 4) * t / TIME + self.between(0.1, 3))

    def any_coordinate(self) -> Coordinate:
        return self.pick(*self.coordinates)

    def body(self) -> Coordinate:
        return self.coordinates[self.pick(*self.bodies)]

    def distinct_bodies(self, count: int) -> list[Coordinate]:
        require(len(self.bodies) >= count)
        return [self.coordinates[index] for index in self.random.sample(self.bodies, count)]

    def positions_in(self, expression: Expr) -> set[Symbol]:
        """Also through their velocities."""
        return {c.x for c in self.coordinates if expression.has(c.x, c.v)}

    def add_coordinate(self, mass: float, position: float, velocity: float) -> Coordinate:
        name = f"x{len(self.coordinates)}"
        added = Coordinate(symbol(name), symbol(f"{name}_dot"), position, velocity, sympy.S.Zero)
        self.coordinates.append(added)
        self.masses.append(mass)
        return added

    def push(self, coordinate: Coordinate, force: Expr) -> None:
        index = [c.x for c in self.coordinates].index(coordinate.x)
        current = self.coordinates[index]
        self.coordinates[index] = replace(current, force=current.force + force)

    def next_state(self, ahead: int = 0) -> Symbol:
        return symbol(f"z{len(self.states) + ahead}")

    def add_state(self, initial: float, unit: Expr, rate: Expr) -> Symbol:
        self.states.append(State(self.next_state(), initial, unit, sympy.sympify(rate)))
        return self.states[-1].z

    def add_counter(self, condition: Boolean) -> None:
        count = self.add_state(0.0, ONE, 0)
        self.guards.append(Guard(condition, reset=(count, count + 1)))

    def apply(self, shape: Expr, coordinate: Coordinate | None = None) -> None:
        """Makes a term without a unit a force, or the whole rate of a state of its own.

        The second is the harder for an integrator: nothing else in that rate hints at the term.
        """
        if self.chance(0.7):
            self.push(coordinate or self.any_coordinate(), shape * FORCE)
        else:
            self.add_state(0.0, LENGTH, shape * LENGTH / TIME)

    def feed_back(self, level: Expr) -> None:
        """Often lets a first-order state, as a length, push a body."""
        if self.chance(0.6):
            self.push(self.any_coordinate(), self.signed(0.5, 2) * FORCE * level / LENGTH)
