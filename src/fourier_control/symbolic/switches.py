"""The discrete side of a model: independent switches, each with its own modes and guards."""

from dataclasses import dataclass, field
from typing import Literal

import sympy
from sympy import Expr, Symbol

from ..model.functions import Select, by_mode, in_mode

ZERO, ONE = sympy.S.Zero, sympy.S.One

# The modes of a surface, as in native/model/equations.hpp, which explains them.
HELD, POSITIVE, NEGATIVE, RESTING, STRAINED_POSITIVE, STRAINED_NEGATIVE, ABSENT = range(7)

Kind = Literal[
    "modes",  # the user's own
    "friction",
    "stop",
    "kink",  # continuous across its surface
    "jump",
    "table",  # its mode is the piece
    "integer",  # its mode is a whole number near its level
    "constraint",  # always held
    "continuous",  # it has no modes, but its level must not jump
]


@dataclass(eq=False)
class Switch:
    index: int
    kind: Kind
    name: str
    shown: dict[int, str] = field(default_factory=dict)  # by mode; empty if it gets no column
    level: Expr = ONE  # zero on the surface: a slip's velocity, a stop's speed, a kink's argument
    trend: Expr = ZERO  # the level's rate, or the level itself if that is implicit
    gap: Expr = ONE
    live: Expr = ONE  # a condition: whether the equations use it in the present modes
    restitution: Expr = ZERO
    rest_speed: float | None = None
    force: Symbol | None = None
    law: int | None = None  # the row of the system that holds it
    table: Symbol | None = None
    guards: list[Expr] = field(default_factory=list)  # each is positive within the mode
    implicit: bool = False  # the level holds accelerations or forces
    holdable: bool = False  # its force can keep the level at zero
    may_rest: bool = False  # the level can stay at zero without that
    drifts: bool = False  # holding its rate at zero does not hold the level to rounding
    may_drive: bool = False  # a friction whose limit may turn negative, unreported
    entangled: list[int] = field(default_factory=list)  # cannot be held together with these

    def flag(self, mode: int) -> Symbol:
        return in_mode(self.index, mode)

    def by_mode(self, values: dict[int, Expr], otherwise: Expr | int = 1) -> Expr:
        return by_mode(self.index, values, otherwise)

    @property
    def mode_names(self) -> list[str]:
        return list(dict.fromkeys(self.shown.values()))

    def surface_guards(self, held: tuple[Expr, Expr], rests: list[int]) -> list[Expr]:
        """Off the surface the first is the way back to it. On it, they lead to either side."""
        up = {POSITIVE: self.level, NEGATIVE: -self.level} | dict.fromkeys(rests, -self.trend)
        down = dict.fromkeys(rests, self.trend)
        if self.holdable:
            up[HELD], down[HELD] = held
        return [self.by_mode(up), self.by_mode(down)]


class Switches(list[Switch]):
    def add(self, kind: Kind, name: str) -> Switch:
        if any(other.name == name for other in self):
            name = f"{name} ({len(self)})"
        self.append(Switch(len(self), kind, name))
        return self[-1]


def any_of(conditions: list[Expr]) -> Expr:
    """Conditions are 0 or 1, so `and` is a product and `not` is a difference from 1."""
    return 1 - sympy.Mul(*(1 - condition for condition in dict.fromkeys(conditions)))


def support(expression: Expr) -> Expr:
    """The condition under which the modes do not make an expression zero."""
    if isinstance(expression, Select):
        condition, a, b = expression.args
        return condition * support(a) + (1 - condition) * support(b)
    if expression.is_Mul:
        return sympy.Mul(*map(support, expression.args))
    if expression.is_Add:
        return any_of([support(term) for term in expression.args])
    return ZERO if expression.is_zero and expression.is_Number else ONE
