"""A model's equations as they were written."""

from dataclasses import dataclass, field

from sympy import Basic, Expr, Symbol

from .interpolant import Interpolant


@dataclass(frozen=True)
class Friction:
    name: str
    force: Symbol
    velocity: Expr
    limit: Expr
    static: Expr


@dataclass(frozen=True)
class Impact:
    name: str
    force: Symbol
    gap: Expr
    restitution: Expr
    rest_speed: float | None


@dataclass(frozen=True)
class Guard:
    condition: Basic
    mode: int | None
    target: int | None
    reset: dict[Symbol, Expr]


@dataclass
class Declarations:
    time: Symbol
    symbols: dict[str, Symbol] = field(default_factory=dict)
    rates: dict[Symbol, Symbol] = field(default_factory=dict)  # by state: a velocity or an unknown
    starts: dict[Symbol, Symbol] = field(default_factory=dict)
    equations: list[tuple[int | None, Expr]] = field(default_factory=list)  # mode, residual
    sides: list[tuple[Expr, Expr]] = field(default_factory=list)  # of each, for messages
    continuous: dict[Expr, None] = field(default_factory=dict)  # must be, as their rate is taken
    modes: list[str] = field(default_factory=list)
    guards: list[Guard] = field(default_factory=list)
    contacts: list[Friction | Impact] = field(default_factory=list)
    tables: dict[Symbol, Interpolant] = field(default_factory=dict)
    outputs: list[Expr] = field(default_factory=list)
    cost: tuple[Expr, Expr] | None = None  # terminal, running
