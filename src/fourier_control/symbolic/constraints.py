"""Equations that hold no unknown. Each is differentiated until it does, and becomes a switch that
is always held, so that the engines keep it without drift as they keep a lasting contact."""

import random
from dataclasses import dataclass

import numpy as np
import sympy
from sympy import Expr

from ..errors import FourierControlError
from ..model.declarations import Declarations
from ..model.functions import Select, in_mode
from .equations import Row, in_which_mode
from .linear import linear_terms
from .motion import Motion
from .switches import ONE, ZERO, Switches
from .vocabulary import as_written


@dataclass(frozen=True)
class Constraints:
    declared: Declarations
    motion: Motion
    switches: Switches

    def solvable(self, rows: list[Row]) -> list[Expr]:
        """The rows, which have no kinks, as equations that fix the unknowns in every mode."""
        residuals = [self._with_unknowns(row, place) for place, row in enumerate(rows)]
        for mode in range(len(self.declared.modes) or 1):
            self._check_regular([self._in_mode(row, mode) for row in residuals], mode)
        return residuals

    def _in_mode(self, residual: Expr, mode: int) -> Expr:
        own = in_mode(0, mode)
        return residual.xreplace({f: ONE if f == own else ZERO for f in self.motion.mode_flags})

    def _with_unknowns(self, row: Row, place: int) -> Expr:
        residual = row.residual
        if residual.free_symbols.isdisjoint(self.motion.mode_flags):
            is_constraint = not self.motion.is_implicit(residual)
            return self._hold(residual, row.sources[0], place, ONE) if is_constraint else residual
        for mode, source in enumerate(row.sources):
            if not self.motion.is_implicit(own := self._in_mode(row.residual, mode)):
                live = in_mode(0, mode)
                residual = Select(live, self._hold(own, source, place, live), residual)
        return residual

    def _hold(self, constraint: Expr, source: int, place: int, live: Expr) -> Expr:
        """Adds its switch, and returns the derivative that holds unknowns."""
        motion = self.motion
        name = "{} = {}".format(*map(as_written, self.declared.sides[source]))
        gap, level = ZERO, constraint
        if not motion.is_implicit(motion.rate(level)):
            gap, level = level, motion.rate(level)
        if not motion.is_implicit(trend := motion.rate(level)):
            raise FourierControlError(
                f"the equations are not independent, or no unknown acts on {name} within two "
                "derivatives; a constraint needs an algebraic unknown as its force, in the "
                "equations of the bodies that it ties"
            )
        switch = self.switches.add("constraint", name)
        switch.gap, switch.level, switch.trend = gap, level, trend
        switch.live, switch.law, switch.holdable = live, place, True
        switch.drifts = not (motion.is_plane(gap) and motion.is_plane(level))
        return trend

    def _check_regular(self, rows: list[Expr], mode: int) -> None:
        """A matrix that is singular at an arbitrary point is singular everywhere."""
        unknowns = [*self.motion.derivatives, *self.motion.algebraic]
        terms = [linear_terms(row, unknowns) for row in rows]
        matrix = sympy.Matrix([[row.get(y, ZERO) for y in unknowns] for row in terms])
        if matrix.has(Select):
            return
        draw = random.Random(0)
        point = {symbol: draw.uniform(0.2, 0.8) for symbol in sorted(matrix.free_symbols, key=str)}
        values = np.array(matrix.xreplace(point).evalf(), dtype=complex)
        if not np.isfinite(values).all():
            return
        for axis in (1, 0) * 20:  # takes out the units of rows and columns
            values /= np.sqrt(np.abs(values).max(axis=axis, keepdims=True).clip(1e-300))
        if np.linalg.matrix_rank(values) < len(rows):
            raise FourierControlError(
                f"the equations{in_which_mode(self.declared.modes, mode)} are not independent, so "
                f"do not fix {', '.join(map(str, unknowns))}; if some of them combine to one with "
                "no rate, write that one in place of another"
            )
