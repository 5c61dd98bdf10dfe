"""The states and outputs that are fed back, as expressions of the state alone."""

import sympy
from sympy import Expr

from ..control.feedback import Loop
from ..errors import FourierControlError, unknown
from ..model.declarations import Declarations
from ..model.info import ModelInfo
from .motion import Motion
from .quotients import cancelled

# On these a motion may slide, and the clip of a sliding mean is not the mean of the two clips.
_JUMPS = (sympy.sign, sympy.Heaviside, sympy.Piecewise, sympy.floor)


def signals_of(
    declared: Declarations, info: ModelInfo, loops: tuple[Loop, ...]
) -> dict[Loop, Expr]:
    if not loops:
        return {}
    open_loop, signals = Motion.of(declared, info, [], {}), {}
    written = dict(zip(info.outputs, declared.outputs, strict=True))
    for row, name in loops:
        if name not in info.quantities:
            raise unknown("state or output to feed back", name, info.quantities)
        signal = written.get(name, declared.symbols[name])
        signal = open_loop.substituted(signal, "an output", declared.starts.values())
        if signal.has(*open_loop.signals) or open_loop.is_implicit(signal):
            raise FourierControlError(
                f"feedback: {name} depends on the input itself, directly or through an "
                "acceleration or a force, so the loop would be algebraic; feed back states, or add "
                f"a state for the sensor, with the rate ({name} - state) / lag"
            )
        if signal.has(*_JUMPS):
            raise FourierControlError(
                f"feedback: {name} may jump, which is not supported; write its kinks with Abs, Max "
                "and Min, or feed back a state that follows it with a lag"
            )
        signals[row, name] = cancelled(signal, open_loop.parameters)
    return signals


def can_be_reset(signal: Expr, declared: Declarations, motion: Motion) -> bool:
    """Whether it can jump with no force behind that, so that no rate shows the jump."""
    reset = {x for guard in declared.guards for x in guard.reset}
    return bool(signal.has(sympy.atan2, *reset, *motion.mode_flags))
