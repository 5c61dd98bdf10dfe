"""Hands a description to stepper.cpp."""

import ctypes
import functools
import hashlib
import math
import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import sympy

from .description import MODE, Description, Friction, Stop, symbol, t, u
from .program import Program

SAMPLES = 32
NONE = -1
_INPUT_SHIFT = symbol("input_shift")
_COUNTS = ("positions", "driven", "instruction_count", "contact_count", "guard_count")
_ARRAYS = (
    *("registers", "inverse_mass", "instructions", "forces"),
    *("contacts", "gradients", "directions", "guards"),
)


class _System(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int) for name in _COUNTS] + [
        (name, ctypes.c_void_p) for name in _ARRAYS
    ]


@functools.cache
def _library() -> ctypes.CDLL:
    """Compiled once for each version of the source, and kept beside Python's own bytecode."""
    source = Path(__file__).with_suffix(".cpp")
    command = [
        *shlex.split(os.environ.get("CXX", "g++")),
        *("-std=c++17", "-O2", "-shared", "-fPIC"),
        *shlex.split(os.environ.get("CXXFLAGS", "")),
    ]
    code = source.read_text() + source.with_name("interpreter.hpp").read_text()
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


class Stepper:
    def __init__(self, description: Description) -> None:
        self.description = description
        program = Program([t, MODE, *description.variables, _INPUT_SHIFT], description.tables)
        program.define(u, _input(description) + _INPUT_SHIFT)
        self._add = add = program.add
        sides = [c.force for c in description.coordinates] + [s.rate for s in description.states]
        rows = [*map(self._stop, description.stops), *map(self._friction, description.frictions)]
        guards = [
            [
                add(guard.condition),
                *(NONE if mode is None else mode for mode in (guard.mode, guard.to)),
                *(map(add, guard.reset) if guard.reset else (NONE, NONE)),
            ]
            for guard in description.guards
        ]
        tables = {
            "forces": [add(side) for side in sides],
            "contacts": [contact for contact, _, _ in rows],
            "gradients": [list(map(add, gradient)) for _, gradient, _ in rows],
            "directions": [list(map(add, direction)) for _, _, direction in rows],
            "guards": guards,
            "instructions": program.instructions,
        }
        positions, driven = len(description.coordinates), len(description.driven)
        mass = np.eye(driven)
        mass[:positions, :positions] = description.masses
        self._arrays = {name: np.array(table, dtype=np.intc) for name, table in tables.items()}
        self._arrays["inverse_mass"] = np.ascontiguousarray(np.linalg.inv(mass))
        self._counts = positions, driven, len(program.instructions), len(rows), len(guards)
        self._registers = program.registers

    def _stop(self, stop: Stop) -> tuple[list, list, list]:
        motion = sum(stop.gap.diff(c.x) * c.v for c in self.description.coordinates)
        rate = motion + stop.gap.diff(t)
        gradient = [rate.diff(variable) for variable in self.description.driven]
        law = [self._add(stop.gap), self._add(stop.restitution), NONE, NONE, NONE]
        return [*law, self._add(rate)], gradient, gradient

    def _friction(self, friction: Friction) -> tuple[list, list, list]:
        driven = self.description.driven
        gradient = [friction.slip.diff(variable) for variable in driven]
        direction = list(gradient)
        if friction.meter is not None:
            direction[driven.index(friction.meter)] = -1 / friction.limit
        engaged = {None: 1, 0: 1 - MODE, 1: MODE}[friction.mode]
        holding = friction.limit if friction.static is None else friction.static
        limits = [self._add(engaged * limit) for limit in (friction.limit, holding)]
        normal = NONE if friction.stop is None else friction.stop
        return [NONE, NONE, *limits, normal, self._add(friction.slip)], gradient, direction

    def run(self, steps_per_sample: int, nudge: float = 0.0) -> np.ndarray:
        """The variables at SAMPLES even times after t0.

        `nudge` shifts the input and scales the start, so that what starts at rest still does.
        Positions stay as they are if there is a stop, since they may start on it.
        """
        description = self.description
        start = np.array(description.start, dtype=float)
        start[len(description.coordinates) if description.stops else 0 :] *= 1 + nudge
        registers = np.array(self._registers, dtype=float)
        registers[: len(start) + 3] = 0, 0, *start, nudge
        arrays = self._arrays | {"registers": registers}
        system = _System(*self._counts, *(arrays[name].ctypes.data for name in _ARRAYS))
        path = np.empty((SAMPLES, len(start)))
        _library().integrate(
            ctypes.byref(system),
            ctypes.c_double(description.horizon),
            SAMPLES,
            steps_per_sample,
            ctypes.c_void_p(path.ctypes.data),
        )
        return path
