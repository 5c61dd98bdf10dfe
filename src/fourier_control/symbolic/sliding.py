"""The guards of kinks, and Filippov's sliding on those that jump.

While a switch slides, its flags give the negative side. An expression then gains its jump across
the surface times a share between 0 and 1, the one that keeps the motion on the surface.
"""

from dataclasses import dataclass, field

import sympy
from sympy import Expr, Symbol

from ..model.functions import Select
from .linear import can_be_solved
from .motion import Motion
from .switches import HELD, NEGATIVE, ONE, POSITIVE, RESTING, ZERO, Switch


def jump(expression: Expr, switch: Switch) -> Expr:
    """The positive side less the negative, leaving out the terms that they share."""
    above, at = switch.flag(POSITIVE), switch.flag(RESTING)
    if not expression.has(above, at):
        return ZERO
    if expression.is_Add:
        return sympy.Add(*(jump(term, switch) for term in expression.args))
    if expression.is_Mul:
        factor, rest = expression.as_independent(above, at, as_Add=False)
        if factor != 1:
            return factor * jump(rest, switch)
    if isinstance(expression, Select) and not expression.args[0].has(above, at):
        return Select(expression.args[0], *(jump(branch, switch) for branch in expression.args[1:]))
    return expression.xreplace({above: ONE, at: ZERO}) - expression.xreplace(
        {above: ZERO, at: ZERO}
    )


@dataclass
class Sliding:
    motion: Motion
    rows: list[Expr]  # the equations and the contacts' laws; the sliding laws are added
    _shares: dict[Switch, Expr] = field(default_factory=dict)

    def follow(self, kinks: list[Switch], sliders: list[Switch]) -> None:
        """Completes the switches of all `kinks`, and lets the `sliders` slide where they can."""
        for switch in kinks:
            switch.implicit = self.motion.is_implicit(switch.level)
            if switch.implicit or switch.kind == "jump":
                switch.trend = switch.level if switch.implicit else self.motion.rate(switch.level)
        rows = list(self.rows)
        held = {switch: self._hold(switch, rows) for switch in sliders if switch.kind == "jump"}
        for switch in kinks:
            if switch.kind == "kink":
                switch.guards = [switch.by_mode({NEGATIVE: -switch.level}, switch.level)]
                continue
            switch.may_rest = True
            switch.guards = switch.surface_guards(held.get(switch, (ONE, ONE)), [RESTING])
            if switch.shown:
                switch.shown.setdefault(RESTING, "zero")
                switch.shown |= {HELD: "sliding"} if switch.holdable else {}
        for row in rows:
            self.blended(row)

    def blended(self, expression: Expr) -> Expr:
        """Also notes the switches whose jumps multiply, for which Filippov's rule is not unique."""
        total = expression
        for switch, share in self._shares.items():
            step = jump(expression, switch)
            total += Select(switch.flag(HELD), share * step, 0)
            for other in self._shares:
                if other is not switch and step.has(other.flag(POSITIVE), other.flag(RESTING)):
                    switch.entangled = sorted({*switch.entangled, other.index})
        return total

    def _hold(self, switch: Switch, rows: list[Expr]) -> tuple[Expr, Expr]:
        """Adds the unknown that holds the surface, if there can be one. Returns its guards."""
        motion = self.motion
        if switch.implicit or not motion.is_implicit(switch.trend):
            return ONE, ONE
        jumps = [jump(row, switch) for row in rows]
        # A jump that holds unknowns, as in mu * N * sign(v), makes share times jump the unknown.
        scale = next(filter(motion.is_implicit, jumps), ONE)
        jumps = jumps if scale == 1 else [sympy.cancel(step / scale) for step in jumps]
        force = Symbol(f"share({switch.index})", real=True, finite=True, algebraic=True)
        unknowns = set(motion.unknowns)
        pattern = [
            (row.free_symbols & unknowns) | ({force} if step != 0 else set())
            for row, step in zip(rows, jumps, strict=True)
        ]
        if any(map(motion.is_implicit, jumps)) or not can_be_solved(
            [*pattern, switch.trend.free_symbols & unknowns]
        ):
            return ONE, ONE
        for i, step in enumerate(jumps):
            self.rows[i] += Select(switch.flag(HELD), force * step, 0)
        self.rows.append(switch.by_mode({HELD: switch.trend}, force))
        motion.forces.append(force)
        switch.force, switch.holdable = force, True
        switch.drifts = not motion.is_plane(switch.level)
        self._shares[switch] = force / scale
        return (scale - force) * scale, force * scale
