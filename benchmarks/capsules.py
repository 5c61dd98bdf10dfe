"""Both capsules written by hand, for the peers. `m` is math, heyoka or casadi.

A mode is two numbers, so that it can be a run-time parameter: the direction of slip (0 in stick),
and 1 in stick or, for the second spring, 1 in contact.
"""

from collections.abc import Sequence
from typing import Any

MU, RHO, NU, MASS = 0.3, 2.5, 1.0, 11.0
XI, BETA, DELTA, GAMMA = 0.05, 12.0, 0.02, 5.0


class Pendulum:
    def dynamics(
        self, m: Any, x: Sequence[Any], u: Any, mode: Sequence[Any]
    ) -> tuple[list[Any], Any, Any]:
        """The rates, the force that drives the capsule, and the friction's limit."""
        theta, spin, _, speed = x
        direction, stuck, _ = mode
        sin, cos, square = m.sin(theta), m.cos(theta), spin * spin
        along = (1 - stuck) / MASS * (cos + MU * direction * sin)
        pull = (1 - stuck) / MASS * square * (sin - MU * direction * cos) + MU * direction
        swing = (sin - RHO * theta - NU * spin + u - cos * pull) / (1 - cos * along)
        contact = MASS - swing * sin - square * cos
        return [spin, swing, speed, swing * along - pull], swing * cos - square * sin, MU * contact

    def other_guards(self, x: Sequence[Any], mode: Sequence[Any]) -> list[Any]:
        return []


class VibroImpact(Pendulum):
    def dynamics(
        self, m: Any, x: Sequence[Any], u: Any, mode: Sequence[Any]
    ) -> tuple[list[Any], Any, Any]:
        x1, v1, x2, v2 = x
        direction, stuck, touching = mode
        force = x1 - x2 + 2 * XI * (v1 - v2) + BETA * touching * (x1 - x2 - DELTA)
        return [v1, u - force, v2, (1 - stuck) / GAMMA * (force - direction)], force, 1.0

    def other_guards(self, x: Sequence[Any], mode: Sequence[Any]) -> list[Any]:
        return [(2 * mode[2] - 1) * (x[0] - x[2] - DELTA)]


CAPSULES = {"pendulum_capsule": Pendulum(), "vibro_impact_capsule": VibroImpact()}


def guards(capsule: Pendulum, m: Any, x: Sequence[Any], u: Any, mode: Sequence[Any]) -> list[Any]:
    """Each is positive within the mode."""
    direction, stuck, _ = mode
    _, drive, limit = capsule.dynamics(m, x, u, mode)
    friction = [stuck * (limit - drive) + direction * x[3], stuck * (limit + drive) + (1 - stuck)]
    return [*friction, *capsule.other_guards(x, mode)]


def at_rest(capsule: Pendulum, m: Any, x: list[float], u: float, touching: float) -> list[float]:
    """The mode of a capsule that has just stopped. Sets its speed."""
    _, drive, limit = capsule.dynamics(m, x, u, (0, 1, touching))
    return _moving(x, 0 if abs(drive) < limit else 1 if drive > 0 else -1, touching)


def _moving(x: list[float], direction: float, touching: float) -> list[float]:
    x[3] = 1e-12 * direction  # off the surface, so that its guard does not fire at once
    return [direction, 1 - abs(direction), touching]


def switch(
    capsule: Pendulum, m: Any, guard: int, x: list[float], u: float, mode: list[float]
) -> list[float]:
    if guard == 2:
        return [*mode[:2], 1 - mode[2]]
    if mode[1]:
        return _moving(x, -1 if guard else 1, mode[2])
    return at_rest(capsule, m, x, u, mode[2])
