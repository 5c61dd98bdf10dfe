"""What changes within an impact, which decides how much of it the engines must follow."""

import re
from dataclasses import dataclass, field

import sympy
from sympy import Expr, Symbol

from ..errors import FourierControlError
from .linear import linear_terms
from .motion import Motion
from .switches import ONE, Switch


@dataclass
class Impacts:
    motion: Motion
    switches: list[Switch]
    rows: list[Expr]  # the equations and the laws
    speeds: set[Symbol]  # of the coordinates
    _impulsive: set[Symbol] = field(init=False)  # the unknowns that an impact can make unbounded
    _changing: set[Symbol] = field(init=False)  # the states

    def __post_init__(self) -> None:
        self._impulsive = {s.force for s in self.switches if s.kind == "stop"}
        coupled = [row.free_symbols.intersection(self.motion.unknowns) for row in self.rows]
        while more := [y for y in coupled if y & self._impulsive and y - self._impulsive]:
            self._impulsive.update(*more)
        self._changing = {x for x, rate in self.motion.rates.items() if rate in self._impulsive}
        # A state of first order is a speed too, if a contact takes it as one.
        contacts = [s for s in self.switches if s.kind in ("stop", "friction", "constraint")]
        self.speeds = self.speeds.union(*(s.level.free_symbols for s in contacts))

    def _sources(self, expression: Expr) -> set[Symbol]:
        """Its symbols, and those that decide the sides of its kinks."""
        found: set[Symbol] = set()
        pending = set(expression.free_symbols)
        while pending:
            found.add(symbol := pending.pop())
            for index in re.findall(r"mode\[(\d+)]", symbol.name) if symbol.is_algebraic else ():
                if (switch := self.switches[int(index)]).force is None:
                    pending |= switch.level.free_symbols - found
        return found

    def _changes(self, expression: Expr) -> bool:
        return not self._sources(expression).isdisjoint(self._changing)

    def follows(self, expression: Expr) -> bool:
        """Whether it is more than positions and speeds, which are judged before and after."""
        followed = self._impulsive | (self._changing - self.speeds)
        return not self._sources(expression).isdisjoint(followed)

    def is_linear(self, expression: Expr) -> bool:
        try:
            linear_terms(expression, self._impulsive)
        except FourierControlError:
            return False
        return True

    def _has_constant_weights(self, expression: Expr) -> bool:
        """Whether its part that grows with the force stays the same throughout an impact."""
        if not self.is_linear(expression):
            return not self._changes(expression)
        terms = linear_terms(expression, self._impulsive)
        return not any(self._changes(weight) for y, weight in terms.items() if y != ONE)

    def are_linear(self, driving: list[Expr], watched: list[Expr]) -> bool:
        """Whether the states change in proportion to the impulse, and the two ends of that show
        all that happens to the `watched` outputs and conditions."""
        return all(map(self._has_constant_weights, driving)) and all(
            y in self._changing or not self._changes(y) for y in watched
        )

    def alters_friction(self, changed: set[Symbol]) -> bool:
        """Whether a friction within an impact depends on these states or flags."""
        for switch in self.switches:
            if switch.kind == "friction" and switch.law is not None:
                law = self.rows[switch.law]
                acts_in_impacts = len(law.free_symbols & self._impulsive) > 1
                sources = self._sources(sympy.Tuple(law, switch.live))
                if acts_in_impacts and sources & (changed - self.speeds):
                    return True
        return False
