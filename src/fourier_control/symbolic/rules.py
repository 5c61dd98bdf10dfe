"""The user's guards, as conditions on the modes of hidden switches."""

from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol

from ..errors import FourierControlError
from ..model.declarations import Guard
from ..model.functions import in_mode
from .impacts import Impacts
from .kinks import Kinks
from .motion import Motion
from .switches import ONE, POSITIVE, RESTING


@dataclass(frozen=True)
class Rule:
    holds: Expr  # a condition on the modes, its own included
    surfaces: list[int]
    target: int | None
    reset: dict[Symbol, Expr]
    own_states: list[int]  # those that it resets, and that its levels or their rates hold
    sets_its_level: bool
    follows_impacts: bool  # it can fire within one

    @classmethod
    def of(cls, guard: Guard, holds: Expr, reset: dict[Symbol, Expr], impacts: Impacts) -> "Rule":
        surfaces = [
            switch
            for switch in impacts.switches
            if switch.kind == "jump" and holds.has(switch.flag(POSITIVE), switch.flag(RESTING))
        ]
        own = set().union(*(s.level.free_symbols | s.trend.free_symbols for s in surfaces))
        changed = {*reset, *(() if guard.target is None else impacts.motion.mode_flags)}
        return cls(
            holds,
            [switch.index for switch in surfaces],
            guard.target,
            reset,
            [i for i, x in enumerate(impacts.motion.rates) if x in reset and x in own],
            any(s.level.has(*reset) for s in surfaces),
            impacts.follows(holds) or impacts.alters_friction(changed),
        )


def condition_of(guard: Guard, motion: Motion, conditions: Kinks) -> Expr:
    within = ONE if guard.mode is None else in_mode(0, guard.mode)
    if guard.target is not None and guard.mode is None and not guard.reset:
        within = 1 - in_mode(0, guard.target)
    return within * conditions.condition(motion.checked(guard.condition, "a guard"), within)


def reset_of(guard: Guard, motion: Motion, conditions: Kinks) -> dict[Symbol, Expr]:
    """A reset often happens just on the step of a floor, so those are switches too."""
    if computed := [x for x in guard.reset if x not in motion.rates]:
        raise FourierControlError(
            f"{computed[0]} cannot be reset: its rate is in no equation, so it follows from them"
        )
    allowed = {*motion.at_an_instant, *motion.inputs, *motion.mode_flags}

    def located(argument: Expr) -> Expr:
        return conditions.remove(sympy.floor(argument.xreplace(motion.defined)))

    values = {x: motion.with_inputs_applied(v, allowed, "a reset") for x, v in guard.reset.items()}
    if any(value.has(*motion.derivatives) for value in values.values()):
        raise FourierControlError(
            "feedback: a reset takes the rate of an input, which the feedback makes depend on an "
            "acceleration; feed back positions alone"
        )
    return {x: value.replace(sympy.floor, located) for x, value in values.items()}
