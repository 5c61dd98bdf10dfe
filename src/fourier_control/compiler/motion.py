"""A model's equations of motion, checked and merged over its modes, and rates along them."""

import random
from dataclasses import dataclass, field

import numpy as np
import sympy
from sympy import Basic, Expr, Symbol

from ..errors import FourierControlError
from ..model.declarations import Declarations
from ..model.functions import Lookup, Select, by_mode, flag, in_mode
from ..model.info import ModelInfo
from .linear import linear_terms
from .switches import NEGATIVE, ONE, ZERO, Switch
from .vocabulary import KINKED, checked


@dataclass
class Motion:
    time: Symbol
    rates: dict[Symbol, Symbol]  # by state: a velocity or an unknown
    inputs: list[Symbol]
    parameters: list[Symbol]
    derivatives: list[Symbol]  # the unknown rates
    forces: list[Symbol]
    at_an_instant: set[Symbol]  # what the terminal cost and resets may use
    mode_flags: set[Symbol]
    equations: list[Expr] = field(default_factory=list)
    # As x′ = v. Replaced wherever they are used, so that x and v act as a coordinate does.
    kinematic: dict[Symbol, Expr] = field(default_factory=dict)
    clipped: dict[Symbol, Expr] = field(default_factory=dict)  # by input
    signals: list[Symbol] = field(default_factory=list)  # the inputs, then their rates as needed

    @classmethod
    def of(cls, declared: Declarations, info: ModelInfo, clips: list[Switch]) -> "Motion":
        """`clips` has two switches for each input, if the inputs are clipped."""
        if not declared.rates:
            raise FourierControlError(
                "the model has no state; add one with state() or coordinate()"
            )
        inputs = [declared.symbols[name] for name in info.bounds]
        parameters = [declared.symbols[name] for name in info.parameters]
        motion = cls(
            declared.time,
            declared.rates,
            inputs,
            parameters,
            derivatives=[rate for rate in declared.rates.values() if rate not in declared.rates],
            forces=[contact.force for contact in declared.contacts],
            at_an_instant={declared.time, *declared.rates, *parameters, *declared.tables},
            mode_flags={in_mode(0, mode) for mode in range(len(declared.modes))},
            signals=list(inputs),
        )
        motion._clip(clips)
        rows = [(mode, motion.checked(row, "an equation")) for mode, row in declared.equations]
        motion._take(_merged(rows, declared.modes, motion.derivatives))
        return motion

    @property
    def unknowns(self) -> list[Symbol]:
        return [*self.derivatives, *self.forces]

    @property
    def varying(self) -> set[Symbol]:
        return {self.time, *self.rates, *self.signals, *self.unknowns}

    def checked(self, expression: Basic, place: str) -> Basic:
        allowed = {*self.at_an_instant, *self.inputs, *self.unknowns, *self.mode_flags}
        return checked(expression, allowed, place).xreplace(self.clipped).xreplace(self.kinematic)

    def _clip(self, clips: list[Switch]) -> None:
        """The limits are further parameters, and reaching one is a kink like any other."""
        for series, bottom, top in zip(self.inputs, clips[::2], clips[1::2], strict=False):
            low, high = (flag(f"p[{len(self.parameters) + i}]") for i in range(2))
            self.parameters += [low, high]
            bottom.level, top.level = series - low, high - series
            inner = top.by_mode({NEGATIVE: high}, series)
            self.clipped[series] = bottom.by_mode({NEGATIVE: low}, inner)

    def _take(self, rows: list[Expr]) -> None:
        defining = {}
        for i, row in enumerate(rows):
            present = row.free_symbols.intersection(self.unknowns)
            if len(present) == 1 and not row.has(*KINKED, Lookup, *self.forces):
                (rate,) = present
                terms = linear_terms(row, present)
                self.kinematic[rate], defining[i] = -terms.get(ONE, ZERO) / terms[rate], row
        self.equations = [
            defining.get(i, row.xreplace(self.kinematic)) for i, row in enumerate(rows)
        ]

    def is_implicit(self, expression: Expr) -> bool:
        return not expression.free_symbols.isdisjoint(self.unknowns)

    def rate(self, smooth: Expr) -> Expr:
        """The time derivative of an expression that has no kinks and is not implicit."""
        rates = {self.time: ONE, **self.rates}
        present = smooth.free_symbols
        if present.intersection(self.signals[len(self.signals) - len(self.inputs) :]):
            count = len(self.signals)
            self.signals += [flag(f"u[{count + i}]") for i in range(len(self.inputs))]
        rates |= zip(self.signals, self.signals[len(self.inputs) :], strict=False)
        total = sympy.Add(*(smooth.diff(x) * rate for x, rate in rates.items() if x in present))
        return total.xreplace(self.kinematic)

    def is_plane(self, level: Expr) -> bool:
        """Whether the level is a constant sum of states, which any integrator keeps exactly."""
        present = level.free_symbols & self.varying
        return present <= self.rates.keys() and not any(
            level.diff(x).free_symbols & self.varying for x in present
        )


def _merged(
    equations: list[tuple[int | None, Expr]], modes: list[str], derivatives: list[Symbol]
) -> list[Expr]:
    """One residual per derivative, each selecting among the modes."""
    per_mode = []
    for index, name in enumerate(modes or [""]):
        rows = [residual for mode, residual in equations if mode in (None, index)]
        where = f" in mode {name!r}" if len(modes) > 1 else ""
        for derivative in derivatives:
            if not any(row.has(derivative) for row in rows):
                raise FourierControlError(f"no equation gives {derivative}{where}")
        if len(rows) != len(derivatives):
            raise FourierControlError(
                f"{len(rows)} equation(s){where} for the {len(derivatives)} unknown(s) "
                + ", ".join(map(str, derivatives))
            )
        _check_regular(rows, derivatives, where)
        # Like rows of different modes line up, so that explicit equations stay explicit.
        per_mode.append(sorted(rows, key=lambda row: [not row.has(d) for d in derivatives]))
    return [by_mode(0, dict(enumerate(row[:-1])), row[-1]) for row in zip(*per_mode, strict=True)]


def _check_regular(rows: list[Expr], derivatives: list[Symbol], where: str) -> None:
    """A mass matrix that is singular at an arbitrary point is singular everywhere."""
    try:
        terms = [linear_terms(row, derivatives) for row in rows]
    except FourierControlError:
        return  # it may yet be linear between its kinks
    matrix = sympy.Matrix([[row.get(d, ZERO) for d in derivatives] for row in terms])
    if matrix.has(*KINKED, Select, Lookup):
        return
    draw = random.Random(0)
    point = {symbol: draw.uniform(0.2, 0.8) for symbol in sorted(matrix.free_symbols, key=str)}
    values = np.array(matrix.xreplace(point).evalf(), dtype=complex)
    if not np.isfinite(values).all():
        return
    for axis in (1, 0) * 20:  # takes out the units of rows and columns
        values /= np.sqrt(np.abs(values).max(axis=axis, keepdims=True).clip(1e-300))
    if np.linalg.matrix_rank(values) < len(rows):
        names = ", ".join(map(str, derivatives))
        raise FourierControlError(
            f"the equations{where} are not independent, so do not fix {names}"
        )
