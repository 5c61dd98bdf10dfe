"""The laws and guards of dry friction and of stops."""

from dataclasses import dataclass
from itertools import compress

from sympy import Dummy, Expr, Symbol, factor_terms

from ..errors import FourierControlError
from ..model.declarations import Declarations, Friction, Impact
from ..model.info import ModelInfo
from .equations import SMALL_MASS
from .kinks import Kinks
from .linear import can_be_solved, linear_terms
from .motion import Motion
from .surfaces import surface_of
from .switches import (
    ABSENT,
    HELD,
    NEGATIVE,
    ONE,
    POSITIVE,
    RESTING,
    STRAINED_NEGATIVE,
    STRAINED_POSITIVE,
    ZERO,
    Switch,
    any_of,
    support,
)

_RESTS = [RESTING, STRAINED_POSITIVE, STRAINED_NEGATIVE]


def may_drive(friction: Friction, declared: Declarations, info: ModelInfo) -> bool:
    """Whether its limit can be negative with no output of the model's to report that."""
    pushes = {c.force: Dummy(nonnegative=True) for c in declared.contacts if isinstance(c, Impact)}
    constants = {declared.symbols[name] for name in info.parameters}
    return not friction.limit.xreplace(pushes).is_nonnegative and not any(
        factor_terms(friction.limit / output).free_symbols <= constants
        for output in compress(declared.outputs, info.outputs.values())
    )


@dataclass
class Contacts:
    motion: Motion
    kinks: Kinks
    equations: list[Expr]  # without kinks

    def law(self, contact: Friction | Impact, switch: Switch, alone: bool) -> Expr:
        """Fills in the switch, and returns the equation that determines its force."""
        weights = [linear_terms(row, [contact.force]).get(contact.force) for row in self.equations]
        if all(weight is None for weight in weights):
            raise FourierControlError(f"the force of {contact.name!r} appears in no equation")
        switch.force = contact.force
        switch.live = any_of([support(weight) for weight in weights if weight is not None])
        if isinstance(contact, Friction):
            law = self._friction(contact, switch, alone)
        else:
            law = self._stop(contact, switch)
        if switch.live != 1:
            switch.shown[ABSENT] = "absent"
        return law

    def _smooth(self, expression: Expr, switch: Switch) -> Expr:
        return self.kinks.remove(self.motion.checked(expression, repr(switch.name)), switch.live)

    def _acts_on(self, force: Symbol, trend: Expr) -> bool:
        unknowns = {*self.motion.derivatives, *self.motion.algebraic, force}
        return can_be_solved([row.free_symbols & unknowns for row in (*self.equations, trend)])

    def _limits(self, limit: Expr, friction: Friction, switch: Switch) -> list[Expr]:
        """Forward and backward: a limit may ask which way the slip goes, or is about to go."""
        surface, flipped = surface_of(friction.velocity.xreplace(self.motion.kinematic))
        limits = []
        for side in (NEGATIVE, POSITIVE) if flipped else (POSITIVE, NEGATIVE):
            self.kinks.known_sides = {surface: side}
            limits.append(self._smooth(limit, switch))
        self.kinks.known_sides = {}
        return limits

    def _friction(self, friction: Friction, switch: Switch, alone: bool) -> Expr:
        motion, force = self.motion, friction.force
        switch.level = self._smooth(friction.velocity, switch)
        if motion.is_implicit(switch.level):
            raise FourierControlError(
                f"the velocity of {switch.name!r}, {friction.velocity}, must be made of states, "
                "inputs and time; declare the body with coordinate(), or pass its velocity's "
                f"state. If it has no mass, {SMALL_MASS}"
            )
        switch.trend = motion.rate(switch.level)
        switch.holdable = self._acts_on(force, switch.trend)
        switch.may_rest = not (alone and switch.holdable and switch.live == 1)
        switch.drifts = not motion.is_plane(switch.level)
        switch.shown = {HELD: "stick", POSITIVE: "slip forward", NEGATIVE: "slip backward"}

        forward, backward = self._limits(friction.limit, friction, switch)
        ahead, behind = self._limits(friction.static, friction, switch)
        laws = {HELD: switch.trend} if switch.holdable else {}
        laws |= {POSITIVE: force - forward}
        if not switch.may_rest:
            switch.guards = [
                switch.by_mode({HELD: ahead - force, POSITIVE: switch.level}, -switch.level),
                switch.by_mode({HELD: behind + force}),
            ]
            return switch.by_mode(laws, force + backward)
        switch.shown |= dict.fromkeys(_RESTS, "stick")
        switch.guards = switch.surface_guards((ahead - force, behind + force), _RESTS)
        laws |= {
            NEGATIVE: force + backward,
            STRAINED_POSITIVE: force - ahead,
            STRAINED_NEGATIVE: force + behind,
        }
        return switch.by_mode(laws, force)

    def _stop(self, impact: Impact, switch: Switch) -> Expr:
        motion = self.motion
        switch.gap = self._smooth(impact.gap, switch)
        if motion.is_implicit(switch.gap) or motion.is_implicit(speed := motion.rate(switch.gap)):
            raise FourierControlError(
                f"the gap of {switch.name!r}, {impact.gap}, must be made of positions; declare "
                "them with coordinate(), or limit a state of first order with Piecewise"
            )
        switch.level, switch.trend = speed, motion.rate(speed)
        if switch.trend == ZERO or not self._acts_on(impact.force, switch.trend):
            raise FourierControlError(
                f"the force of {switch.name!r} does not act on its gap {impact.gap}; "
                "add it to the equations of motion"
            )
        switch.restitution = self._smooth(impact.restitution, switch)
        if motion.is_implicit(switch.restitution):
            raise FourierControlError(
                f"the restitution of {switch.name!r} may depend on states, but not on "
                "accelerations or forces"
            )
        switch.rest_speed, switch.holdable = impact.rest_speed, True
        switch.drifts = not (motion.is_plane(switch.gap) and motion.is_plane(speed))
        switch.shown = {POSITIVE: "free", HELD: "contact"}
        switch.guards = [switch.by_mode({POSITIVE: switch.gap, HELD: impact.force}, ONE)]
        return switch.by_mode({HELD: switch.trend}, impact.force)
