"""Turns kinks, conditions and tables into switches with smooth branches."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import ITE, And, Not, Or, Xor

from ..model.functions import Lookup, Select, flag
from ..model.interpolant import Interpolant
from .surfaces import is_defined_everywhere, is_whole, roots_vanish, surface_of, without_poles
from .switches import NEGATIVE, ONE, POSITIVE, RESTING, ZERO, Switch, Switches, any_of, support
from .vocabulary import as_written

# The columns of a table's piece, as in native/model/equations.hpp; its coefficients follow.
LOW, HIGH, HAS_LOW, HAS_HIGH, ORIGIN, FIRST_COEFFICIENT = range(6)
_REACH = sympy.Rational(3, 4)  # integer_reach, likewise


def _integer(switch: Switch) -> Symbol:
    return flag(f"double(mode[{switch.index}])")


@dataclass
class Kinks:
    """`within` is always the condition under which the expression at hand is used."""

    switches: Switches
    tables: Mapping[Symbol, Interpolant]
    explicit: set[Symbol]  # time, the states and the inputs
    hidden: bool = False  # for the conditions of guards, which show only when they fire
    known_sides: dict[Expr, int] = field(default_factory=dict)  # by surface
    nonnegative: set[Expr] = field(default_factory=set)  # bases of powers, by construction
    by_surface: dict[Basic, Switch] = field(default_factory=dict)
    _uses: dict[Switch, list[Expr]] = field(default_factory=dict)

    def remove(self, expression: Expr, within: Expr = ONE) -> Expr:
        if not expression.args:
            return expression
        if expression.is_Mul:
            return self._product(expression, within)
        if isinstance(expression, sympy.Piecewise):
            return self._piecewise(expression.args, within)
        if isinstance(expression, Select):
            condition, a, b = expression.args
            a, b = self.remove(a, within * condition), self.remove(b, within * (1 - condition))
            return Select(condition, a, b)
        if isinstance(expression, sympy.atan2):
            return self._angle(expression.args[0], expression.args[1], within)
        if isinstance(expression, sympy.floor):
            return self._floor(expression, within)
        if isinstance(expression, Lookup):
            return self._piece(expression, within)
        if isinstance(expression, sympy.sign | sympy.Heaviside):
            step = isinstance(expression, sympy.Heaviside)
            above, at = self._sides(expression.args[0], within)
            middle = self.remove(expression.args[1], within) if step else ZERO
            return Select(above, 1, Select(at, middle, 0 if step else -1))
        if isinstance(expression, sympy.Abs):
            return self._larger(expression.args[0], -expression.args[0], expression.args[0], within)
        if isinstance(expression, sympy.Max | sympy.Min):
            a, b = expression.args[0], expression.func(*expression.args[1:])
            return self._larger(a, b, a - b if isinstance(expression, sympy.Max) else b - a, within)
        arguments = [self.remove(argument, within) for argument in expression.args]
        if expression.is_Pow and not is_whole(expression.exp) and expression.base.is_nonnegative:
            self.nonnegative.add(arguments[0])
        return expression.func(*arguments)

    def condition(self, test: Basic, within: Expr) -> Expr:
        """1 where the test holds, else 0."""
        if test in (sympy.true, sympy.false):
            return ONE if test else ZERO
        if isinstance(test, ITE | Xor):
            return self.condition(test.to_nnf(simplify=False), within)
        if isinstance(test, And | Or | Not):
            parts = [self.condition(part, within) for part in test.args]
            if isinstance(test, Not):
                return 1 - parts[0]
            return sympy.Mul(*parts) if isinstance(test, And) else any_of(parts)
        above, at = self._sides(test.lhs - test.rhs, within)
        outcomes = {">": above, ">=": above + at, "==": at}
        opposites = {"<=": ">", "<": ">=", "!=": "=="}
        return (
            outcomes[test.rel_op]
            if test.rel_op in outcomes
            else 1 - outcomes[opposites[test.rel_op]]
        )

    def finish(self) -> None:
        """Switches off each surface wherever it is unused and might not be defined."""
        for switch, uses in self._uses.items():
            table = self.tables.get(switch.table)
            strict = table is not None and table.outside == "error"
            if self.hidden or strict or not is_defined_everywhere(switch.level):
                idle = ONE if table is None else table.points[:2].mean()
                switch.level = Select(any_of(uses), switch.level, idle)
            if switch.kind == "integer":
                offset = switch.level - _integer(switch)
                switch.guards = [_REACH + offset, _REACH - offset]
            if table is not None:
                low, high, has_low, has_high = (self._column(switch, j) for j in range(4))
                switch.guards = [
                    Select(has_low, switch.level - low, 1),
                    Select(has_high, high - switch.level, 1),
                ]

    def _product(self, product: Expr, within: Expr) -> Expr:
        factors = list(product.args)
        # sign(d) * sqrt(Abs(d)) does not jump, so it is a kink, on which nothing slides.
        for step in (f for f in factors if isinstance(f, sympy.sign | sympy.Heaviside)):
            rest = sympy.Mul(*(f for f in factors if f is not step))
            if roots_vanish([rest], step.args[0]):
                below = -rest if isinstance(step, sympy.sign) else ZERO
                return self._larger(rest, below, step.args[0], within)
        # In Heaviside(x) * sqrt(x), the step says where the root is used.
        steps = [f for f in factors if isinstance(f, sympy.Heaviside | sympy.Piecewise)]
        gate = sympy.Mul(*(self.remove(step, within) for step in steps))
        within *= support(gate)
        return gate * sympy.Mul(*(self.remove(f, within) for f in factors if f not in steps))

    def _piecewise(self, cases: tuple[tuple[Expr, Basic], ...], within: Expr) -> Expr:
        (value, test), *others = cases
        if len(others) == 1 and getattr(test, "rel_op", "") in ("<", "<=", ">", ">="):
            margin, otherwise = test.gts - test.lts, others[0][0]
            if roots_vanish([value, otherwise], margin):
                return self._larger(value, otherwise, margin, within)
        holds = self.condition(test, within)
        if holds == 1:
            return self.remove(value, within)
        return Select(
            holds,
            self.remove(value, within * holds),
            self._piecewise(tuple(others), within * (1 - holds)),
        )

    def _angle(self, y: Expr, x: Expr, within: Expr) -> Expr:
        """Half-angle formulas, each smooth across both ends of its half plane."""
        above, at = self._sides(y, within)
        right = sum(self._sides(x, within))
        x, y = self.remove(x, within), self.remove(y, within)
        radius = sympy.sqrt(x**2 + y**2)
        upper, lower = (sympy.pi / 2 - 2 * sympy.atan(x / (radius + side)) for side in (y, -y))
        return Select(above, upper, Select(at, Select(right, 0, sympy.pi), -lower))

    def _floor(self, step: Expr, within: Expr) -> Expr:
        """The floor of x is k or k - 1, for a whole number k near x. Which of them is an ordinary
        jump, on which a motion can rest or slide. Its level changes sign only at the steps."""
        x = self.remove(step.args[0], within)
        if (key := sympy.Tuple(x)) not in self.by_surface:
            self.by_surface[key] = self.switches.add(
                "integer", f"the argument of {as_written(step)}"
            )
            self.by_surface[key].level = x
        near = self.by_surface[key]
        self._uses.setdefault(near, []).append(within)
        k, parity = _integer(near), flag(f"parity(mode[{near.index}])")
        level = parity * (x - k)
        if level not in self.by_surface:
            switch = self.by_surface[level] = self.switches.add("jump", as_written(step))
            switch.level = level
            switch.shown = (
                {} if self.hidden else {POSITIVE: "even", NEGATIVE: "odd", RESTING: "whole"}
            )
        switch = self.by_surface[level]
        self._uses.setdefault(switch, []).append(within)
        even, odd = k - (1 - parity) / 2, k - (1 + parity) / 2
        return Select(switch.flag(POSITIVE), even, Select(switch.flag(RESTING), k, odd))

    def require_continuous(self, expression: Expr, name: str, within: Expr = ONE) -> None:
        """A jump in it would be a kick in its rate, so the run fails there."""
        level = self.remove(expression, within)
        if not any(
            s.kind == "continuous" and (s.level, s.live) == (level, within) for s in self.switches
        ):
            switch = self.switches.add("continuous", name)
            switch.level, switch.live = level, within

    def _switch(self, margin: Expr, within: Expr) -> tuple[Switch | int, bool]:
        """The margin's switch, or its side if that is known; and whether it has the other sign."""
        surface, flipped = surface_of(margin)
        if surface.is_number:
            side = RESTING if surface.is_zero else POSITIVE if surface > 0 else NEGATIVE
            return side, flipped
        if surface in self.known_sides:
            return self.known_sides[surface], flipped
        level = self.remove(without_poles(surface, self.explicit), within)
        if level not in self.by_surface:
            name = f"{'surface' if self.hidden else 'sign of'} {-margin if flipped else margin}"
            switch = self.by_surface[level] = self.switches.add("kink", name)
            switch.level = level
            switch.shown = {} if self.hidden else {POSITIVE: "positive", NEGATIVE: "negative"}
        self._uses.setdefault(self.by_surface[level], []).append(within)
        return self.by_surface[level], flipped

    def _sides(self, margin: Expr, within: Expr) -> tuple[Expr, Expr]:
        """The conditions that a margin is positive and that it is zero."""
        switch, flipped = self._switch(margin, within)
        if isinstance(switch, int):
            above, at = (ONE if switch == side else ZERO for side in (POSITIVE, RESTING))
        else:
            switch.kind = "jump"
            above, at = switch.flag(POSITIVE), switch.flag(RESTING)
        return 1 - above - at if flipped else above, at

    def _larger(self, a: Expr, b: Expr, margin: Expr, within: Expr) -> Expr:
        """a where the margin is positive, else b. They are equal where it is zero."""
        switch, flipped = self._switch(margin, within)
        # A flag of its own, so that sliding does not blend what has no jump.
        if isinstance(switch, int):
            above = ZERO if switch == NEGATIVE else ONE
        else:
            above = flag(f"is_not(mode[{switch.index}], {NEGATIVE})")
        a, b = self.remove(a, within), self.remove(b, within)
        return Select(above, b, a) if flipped else Select(above, a, b)

    @staticmethod
    def _column(switch: Switch, column: int) -> Symbol:
        return flag(f"{switch.table}[mode[{switch.index}]][{column}]")

    def _piece(self, lookup: Lookup, within: Expr) -> Expr:
        """The polynomial of the piece that the argument is in: the piece is the mode."""
        table, order, argument = lookup.args
        x = self.remove(argument, within)
        if (key := sympy.Tuple(table, x)) not in self.by_surface:
            switch = self.by_surface[key] = self.switches.add(
                "table", f"the table of {as_written(argument)}"
            )
            switch.level, switch.table = x, table
        switch = self.by_surface[key]
        self._uses.setdefault(switch, []).append(within)
        if order > 1:
            name = (
                f"{'slope' if order == 2 else 'curvature'} of the table of {as_written(argument)}"
            )
            self.require_continuous(Lookup(table, order - 1, argument), f"the {name}", within)
        distance = x - self._column(switch, ORIGIN)
        return sympy.Add(
            *(
                sympy.ff(power, order)
                * self._column(switch, FIRST_COEFFICIENT + power)
                * distance ** (power - order)
                for power in range(int(order), self.tables[table].coefficients.shape[1])
            )
        )
