"""The mode logic of dry friction and of impacts."""

from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol

from ..errors import FourierControlError
from .switches import Guard, Reset, Switch


def _onto_zero(expression: Expr, states: list[Symbol]) -> Reset:
    """One Newton step to expression = 0, so that the error of locating a switch is not kept."""
    gradient = {x: expression.diff(x) for x in states if expression.has(x)}
    norm = sum(slope**2 for slope in gradient.values())
    return {x: x - expression * slope / norm for x, slope in gradient.items()}


@dataclass(frozen=True)
class Friction:
    name: str
    force: Symbol
    velocity: Expr
    acceleration: Expr
    limit: Expr

    def law(self, velocities: list[Symbol]) -> tuple[Switch, Expr]:
        """The switch, and the equation that determines the force."""
        stick, forward, backward = range(3)
        halt = _onto_zero(self.velocity, velocities)
        switch = Switch(
            self.name,
            ["stick", "slip forward", "slip backward"],
            guards=[
                Guard(stick, self.limit - self.force, forward),
                Guard(stick, self.limit + self.force, backward),
                # A reversal passes through stick, whose guards then fire at once.
                Guard(forward, self.velocity, stick, halt),
                Guard(backward, -self.velocity, stick, halt),
            ],
            entry_guards=[
                *(Guard(mode, -self.velocity, forward) for mode in (stick, backward)),
                *(Guard(mode, self.velocity, backward) for mode in (stick, forward)),
            ],
        )
        laws = [self.acceleration, self.force - self.limit, self.force + self.limit]
        return switch, switch.by_mode(laws)


@dataclass(frozen=True)
class Impact:
    name: str
    force: Symbol
    gap: Expr
    speed: Expr  # of opening
    acceleration: Expr
    restitution: Expr
    rest_speed: float

    def law(self, states: list[Symbol], response: dict[Symbol, Expr]) -> tuple[Switch, Expr]:
        """`response` is the jump of each state under a unit impulse of the contact force."""
        mobility = sum(self.speed.diff(x) * jump for x, jump in response.items())
        if mobility == 0:
            raise FourierControlError(
                f"the force of {self.name!r} does not act on its gap {self.gap}; "
                "add it to the equations of motion"
            )
        approach = sympy.Min(self.speed, 0)
        bounce = sympy.Piecewise(
            (self.restitution, -self.restitution * self.speed > self.rest_speed), (0, True)
        )
        reset = _onto_zero(self.gap, states)
        for x, jump in response.items():
            if jump != 0:
                reset[x] = reset.get(x, x) - (1 + bounce) * approach * jump / mobility
        free, contact = range(2)
        switch = Switch(
            self.name,
            ["free", "contact"],
            # Every impact ends in contact, which a rebound then leaves on entry.
            guards=[Guard(free, self.gap, contact, reset), Guard(contact, self.force, free)],
            entry_guards=[Guard(contact, -sympy.Abs(self.speed), free)],
        )
        return switch, switch.by_mode([self.force, self.acceleration])
