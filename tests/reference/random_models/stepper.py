"""Hands a description to stepper.cpp."""

import ctypes
import functools
import hashlib
import math
import os
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import sympy

from .description import MODE, Description, Friction, Link, Stop, normal, symbol, t, traction, u
from .program import Program

SAMPLES = 32
NONE = -1
_INPUT_SHIFT = symbol("input_shift")
_COST = symbol("cost")
_STOP, _LINK, _FRICTION = range(3)
_COUNTS = (
    *("positions", "driven", "instruction_count"),
    *("contact_count", "guard_count", "column_count"),
)
_ARRAYS = (
    *("registers", "inverse_mass", "instructions", "forces"),
    *("contacts", "gradients", "directions", "guards", "columns"),
)


class _System(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int) for name in _COUNTS] + [
        (name, ctypes.c_void_p) for name in _ARRAYS
    ]


class _Sightings(ctypes.Structure):
    _fields_ = (
        ("fastest", ctypes.c_void_p),
        ("trap_time", ctypes.c_double),
        ("overlap", ctypes.c_double),
    )


@dataclass(frozen=True)
class Motion:
    start: np.ndarray  # [column], two steps after t0
    path: np.ndarray  # [sample, column], at SAMPLES even times after t0; NaN after a trap
    fastest: np.ndarray  # [stop]: the speed at which it was approached
    trap_time: float  # when a stop appeared with a body inside it, or infinity
    overlap: float  # by how much


@functools.cache
def _library() -> ctypes.CDLL:
    """Compiled once for each version of the source, and kept beside Python's own bytecode."""
    source = Path(__file__).with_suffix(".cpp")
    command = [
        *shlex.split(os.environ.get("CXX", "g++")),
        *("-std=c++17", "-O2", "-shared", "-fPIC"),
        *shlex.split(os.environ.get("CXXFLAGS", "")),
    ]
    code = "".join(path.read_text() for path in sorted(source.parent.glob("*.?pp")))
    version = hashlib.sha256(f"{command}{code}".encode()).hexdigest()[:16]
    library = source.parent / "__pycache__" / f"stepper-{version}.so"
    if not library.exists():
        library.parent.mkdir(exist_ok=True)
        unfinished = library.with_suffix(f".{os.getpid()}")  # other processes may compile too
        subprocess.run([*command, source, "-o", unfinished], check=True)
        unfinished.replace(library)
    return ctypes.CDLL(str(library))


def _input(description: Description) -> sympy.Expr:
    a0, *rest = description.coefficients
    waves = enumerate(zip(rest[::2], rest[1::2], strict=True), start=1)
    return a0 / 2 + sum(
        math.hypot(a, b) * sympy.cos(k * description.omega * t - math.atan2(b, a))
        for k, (a, b) in waves
    )


def _solved_unknowns(description: Description) -> list[tuple[sympy.Symbol, sympy.Expr]]:
    if not description.unknowns:
        return []
    names = [unknown.z for unknown in description.unknowns]
    residuals = sympy.Matrix([unknown.residual for unknown in description.unknowns])
    offsets = residuals.xreplace(dict.fromkeys(names, sympy.S.Zero))
    return list(zip(names, residuals.jacobian(names).LUsolve(-offsets), strict=True))


def _engaged(mode: int | None) -> sympy.Expr:
    return {None: sympy.S.One, 0: 1 - MODE, 1: MODE}[mode]


class Stepper:
    def __init__(self, description: Description) -> None:
        self.description = d = description
        # The right side for each driven variable. The cost is one more state.
        self._sides = {c.v: c.force for c in d.coordinates} | {s.z: s.rate for s in d.states}
        self._sides |= {_COST: d.cost.running} if d.cost else {}
        self._sides = {name: sympy.sympify(side) for name, side in self._sides.items()}
        forces = [
            *map(normal, range(len(d.stops))),
            *(link.multiplier for link in d.links),
            *map(traction, range(len(d.frictions))),
        ]
        positions = [c.x for c in d.coordinates]
        program = Program([t, MODE, *positions, *self._sides, *forces, _INPUT_SHIFT], d.tables)
        program.define(u, _input(d) + _INPUT_SHIFT)
        for name, value in _solved_unknowns(d):
            program.define(name, value)
        self._add = add = program.add

        laws = [*map(self._stop, d.stops), *map(self._link, d.links)]
        laws += map(self._friction, d.frictions)
        rows = [self._row(force, *law) for force, law in zip(forces, laws, strict=True)]
        guards = [
            [
                add(guard.condition),
                *(NONE if mode is None else mode for mode in (guard.mode, guard.to)),
                *(map(add, guard.reset) if guard.reset else (NONE, NONE)),
                guard.condition.has(*forces, *(s.z for s in d.states)),
            ]
            for guard in d.guards
        ]
        no_contact = dict.fromkeys(forces, sympy.S.Zero)
        tables = {
            "forces": [add(side.xreplace(no_contact)) for side in self._sides.values()],
            "contacts": [contact for contact, _, _ in rows],
            "gradients": [list(map(add, gradient)) for _, gradient, _ in rows],
            "directions": [list(map(add, direction)) for _, _, direction in rows],
            "guards": guards,
            "columns": [add(symbol(name)) for name in d.columns],
            "instructions": program.instructions,
        }
        self._arrays = {name: np.array(table, dtype=np.intc) for name, table in tables.items()}
        masses = np.reshape(d.masses, (len(positions), len(positions)))
        self._arrays["inverse_mass"] = np.ascontiguousarray(np.linalg.inv(masses))
        counted = positions, self._sides, program.instructions, rows, guards, d.columns
        self._counts = [len(items) for items in counted]
        self._shift = add(_INPUT_SHIFT)
        self._registers = program.registers

    def _row(
        self, force: sympy.Symbol, kind: int, rate: sympy.Expr, law: list[int], meters: dict
    ) -> tuple[list, list, list]:
        """A `Contact`, its gradient, and what its impulse does to each driven variable."""
        gradient = [rate.diff(name) for name in self._sides]
        sense = -1 if kind == _FRICTION else 1  # traction opposes the impulse
        direction = [
            meters.get(name, slope) + sense * side.diff(force)
            for slope, (name, side) in zip(gradient, self._sides.items(), strict=True)
        ]
        return [kind, self._add(force), self._add(rate), *law], gradient, direction

    def _stop(self, stop: Stop) -> tuple:
        gap = sympy.Piecewise((stop.gap, _engaged(stop.mode) > 0), (1, True))
        law = [self._add(gap), self._add(stop.restitution), NONE, NONE, NONE]
        return _STOP, self.description.speed_of(stop.gap), law, {}

    def _link(self, link: Link) -> tuple:
        return _LINK, self.description.speed_of(link.constraint), [NONE] * 5, {}

    def _friction(self, friction: Friction) -> tuple:
        holding = friction.limit if friction.static is None else friction.static
        limits = [self._add(_engaged(friction.mode) * limit) for limit in (friction.limit, holding)]
        pressed_by = NONE if friction.stop is None else friction.stop
        if friction.link is not None:
            pressed_by = len(self.description.stops) + friction.link
        meters = {} if friction.meter is None else {friction.meter: -1 / friction.limit}
        return _FRICTION, friction.slip, [NONE, NONE, *limits, pressed_by], meters

    def _nudged_start(self, nudge: float) -> np.ndarray:
        """Scaled, so that what starts at rest still does, but not off a surface."""
        d = self.description
        start = dict(zip(d.variables, d.start, strict=True))
        positions = [c.x for c in d.coordinates]
        kept = set(positions if d.stops or d.links else ())
        kept |= {name for g in d.guards for name in g.condition.free_symbols}
        return np.array([x * (1 if name in kept else 1 + nudge) for name, x in start.items()])

    def run(self, steps_per_sample: int, nudge: float = 0.0) -> Motion:
        """`nudge` shifts the input and the start."""
        description = self.description
        start = self._nudged_start(nudge)
        registers = np.array(self._registers, dtype=float)
        registers[2 : 2 + len(start)] = start
        registers[self._shift] = nudge
        arrays = self._arrays | {"registers": registers}
        system = _System(*self._counts, *(arrays[name].ctypes.data for name in _ARRAYS))
        rows = np.full((SAMPLES + 1, len(description.columns)), np.nan)
        fastest = np.zeros(len(description.stops))
        seen = _Sightings(fastest.ctypes.data, math.inf, 0)
        _library().integrate(
            ctypes.byref(system),
            ctypes.c_double(description.horizon),
            SAMPLES,
            steps_per_sample,
            ctypes.c_void_p(rows.ctypes.data),
            ctypes.byref(seen),
        )
        return Motion(rows[0], rows[1:], fastest, seen.trap_time, seen.overlap)
