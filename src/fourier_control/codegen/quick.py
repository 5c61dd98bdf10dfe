"""What native/taylor/quick_switches.hpp needs to take a simple model's switches by itself."""

from dataclasses import dataclass, field

from sympy import Expr

from ..symbolic.linear import solve_explicit
from ..symbolic.switches import HELD, ONE, POSITIVE, ZERO
from ..symbolic.system import System


def is_simple(system: System) -> bool:
    """Whether it has only kinks and at most one friction, none of which looks at another."""
    motion = system.motion
    plain = {motion.time, *motion.rates, *motion.inputs, *motion.parameters}
    return not system.rules and all(
        switch.kind in ("kink", "friction")
        and not (switch.may_rest or switch.drifts)
        and switch.level.free_symbols <= plain
        for switch in system.switches
    )


@dataclass(frozen=True)
class Stop:
    """The end of a slip."""

    guard: int = -2  # the friction's first
    state: int = 0  # the velocity that takes up the error of locating it
    values: list[Expr] = field(default_factory=list)  # that velocity, and the guards of sticking

    @classmethod
    def of(cls, system: System) -> "Stop":
        motion = system.motion
        owners = [switch for switch in system.switches for _ in switch.guards]
        friction = next((switch for switch in owners if switch.kind == "friction"), None)
        if friction is None:
            return cls()
        unknown = friction.trend.free_symbols.intersection(motion.derivatives)
        velocity = next(x for x, rate in motion.rates.items() if rate in unknown)
        halted = -friction.level.xreplace({velocity: ZERO}) / friction.level.diff(velocity)
        stuck = {friction.flag(HELD): ONE, friction.flag(POSITIVE): ZERO}
        rows = [row.xreplace(stuck) for row in system.residuals]
        solved, left, _ = solve_explicit(motion.unknowns, rows)
        guards = [guard.xreplace(stuck).xreplace(solved) for guard in friction.guards]
        # If they need a matrix, the next step is left to find them.
        guards = [ONE if guard.has(*left) else system.made_safe(guard) for guard in guards]
        return cls(owners.index(friction), list(motion.rates).index(velocity), [halted, *guards])
