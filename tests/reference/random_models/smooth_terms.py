"""Ingredients without a switch, many of them narrow."""

from sympy import Expr, atan2, cos, cosh, exp, log, sin, tanh

from .description import FORCE, LENGTH, SPEED, TIME, t, u
from .draft import Draft


def _link(draft: Draft, law) -> None:
    """A force law(stretch, its rate) to the ground or between two bodies."""
    if len(draft.bodies) > 1 and draft.chance(0.5):
        a, b = draft.distinct_bodies(2)
        force = law(a.x - b.x, a.v - b.v)
        draft.push(b, force)
    else:
        a = draft.any_coordinate()
        force = law(a.x, a.v)
    draft.push(a, -force)


def spring(draft: Draft) -> None:
    _link(draft, lambda x, _: draft.spread(1, 30) * FORCE * x / LENGTH)


def damper(draft: Draft) -> None:
    _link(draft, lambda _, v: draft.spread(0.05, 3) * FORCE * v / SPEED)


def cubic_spring(draft: Draft) -> None:
    _link(draft, lambda x, _: draft.spread(0.5, 10) * FORCE * (x / LENGTH) ** 3)


def lag(draft: Draft) -> None:
    z = draft.next_state()
    draft.add_state(draft.between(-1, 1), FORCE, (u - z) / (draft.spread(0.02, 1) * TIME))
    draft.push(draft.any_coordinate(), draft.signed(0.3, 1) * z)


def _pulse(draft: Draft, shape) -> None:
    """Its height grows as it narrows, so that missing it always shows."""
    if draft.chance(0.5):
        width = draft.spread(1e-3 * draft.horizon, 0.1 * draft.horizon)
        argument = (t - draft.moment()) / (width * TIME)
        draft.apply(draft.signed(0.2, 0.6) / width * shape(argument))
    else:
        body, width = draft.any_coordinate(), draft.spread(2e-3, 0.2)
        argument = (body.x - draft.level()) / (width * LENGTH)
        draft.apply(draft.signed(0.03, 0.15) / width * shape(argument), body)


def gaussian(draft: Draft) -> None:
    _pulse(draft, lambda s: exp(-(s**2)))


def lorentzian(draft: Draft) -> None:
    _pulse(draft, lambda s: 1 / (1 + s**2))


def sech_squared(draft: Draft) -> None:
    _pulse(draft, lambda s: 1 / cosh(s) ** 2)


def _step(draft: Draft, shape) -> None:
    body = draft.any_coordinate()
    if draft.chance(0.5):
        argument = (t - draft.moment()) / (draft.spread(1e-3 * draft.horizon, 0.5) * TIME)
    else:
        argument = (body.x - draft.level()) / (draft.spread(2e-3, 0.2) * LENGTH)
    draft.apply(draft.signed(0.5, 2) * shape(argument), body)


def tanh_step(draft: Draft) -> None:
    _step(draft, tanh)


def logistic(draft: Draft) -> None:
    _step(draft, lambda s: 1 / (1 + exp(s)))


def tanh_friction(draft: Draft) -> None:
    width = draft.spread(2e-3, 0.1)
    _link(draft, lambda _, v: draft.between(0.3, 1.5) * FORCE * tanh(v / (width * SPEED)))


def softplus(draft: Draft) -> None:
    body, width = draft.any_coordinate(), draft.spread(2e-3, 0.1)
    depth = width * log(1 + exp((body.x - draft.level()) / (width * LENGTH)))
    draft.apply(-draft.spread(2, 20) * depth, body)


def high_power(draft: Draft) -> None:
    # With no phase, the series at t0 is zero up to the power's order.
    base = draft.pick(sin(draft.between(0.7, 3) * t / TIME), draft.wave())
    draft.apply(draft.signed(1, 3) * base ** draft.pick(8, 14, 15, 30, 60))


def angle(draft: Draft) -> None:
    body, phase = draft.any_coordinate(), draft.between(1, 4) * t / TIME
    step: Expr = atan2(body.x - draft.level(), draft.spread(2e-3, 0.5) * LENGTH)
    sawtooth: Expr = atan2(sin(phase), draft.between(0.5, 2) * cos(phase))
    draft.apply(draft.signed(0.2, 0.7) * draft.pick(step, sawtooth), body)


INGREDIENTS = {
    spring: 1,
    damper: 2,
    cubic_spring: 1,
    lag: 1,
    gaussian: 1.5,
    lorentzian: 1,
    sech_squared: 1,
    tanh_step: 1,
    logistic: 1,
    tanh_friction: 1,
    softplus: 1,
    high_power: 1,
    angle: 1,
}
