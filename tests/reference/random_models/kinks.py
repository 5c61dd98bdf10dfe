"""Ingredients with kinks, jumps, roots and tables, none of which slides."""

import math

from sympy import Abs, Expr, Heaviside, Max, Min, Mod, Piecewise, ceiling, floor, sign, sqrt

from .description import FORCE, LENGTH, ONE, SPEED, TIME, Table, lookup, t, u
from .draft import Draft, require


def absolute(draft: Draft) -> None:
    body = draft.any_coordinate()
    drag = -body.v * Abs(body.v) / SPEED**2
    draft.apply(
        draft.between(0.3, 1.5) * draft.pick(drag, Abs(body.x - draft.level()) / LENGTH), body
    )


def one_sided(draft: Draft) -> None:
    body, side = draft.any_coordinate(), draft.pick(Max, Min)
    stretch = side(body.x - draft.level(), 0) / LENGTH
    draft.apply(-draft.spread(1, 30) * draft.pick(stretch, side(body.v, 0) / SPEED / 5), body)


def saturation(draft: Draft) -> None:
    limit = draft.between(0.3, 1.5) * FORCE
    draft.apply(Max(-limit, Min(u, limit)) / FORCE)


def backlash(draft: Draft) -> None:
    bodies = draft.distinct_bodies(min(2, len(draft.bodies)) or 1)
    stretch = bodies[0].x - sum(other.x for other in bodies[1:])
    play = draft.spread(0.01, 0.4) * LENGTH
    depth = Max(stretch - play, 0) + Min(stretch + play, 0)
    force = draft.spread(3, 50) * FORCE * depth / LENGTH
    for body, direction in zip(bodies, (-1, 1), strict=False):
        draft.push(body, direction * force)


# A force that jumps with position always pushes away from its jump here. One that pulls towards it
# from both sides would, with friction, cross it infinitely often in a finite time.


def heaviside(draft: Draft) -> None:
    body = draft.any_coordinate()
    argument = draft.pick(body.x - draft.level(), t - draft.moment(), draft.wave())
    draft.apply(draft.between(0.5, 2) * Heaviside(argument), body)


def piecewise(draft: Draft) -> None:
    body = draft.any_coordinate()
    beyond, on, late = body.x > draft.level(), draft.wave() >= 0, t > draft.moment()
    height = draft.between(0.5, 2)
    condition, inside, outside = draft.pick(
        (beyond & on, height, 0),
        (beyond | on, height, 0),
        (~(beyond & on), 0, height),
        ((beyond & late) | (on & ~late), height, 0),
    )
    draft.apply(Piecewise((inside, condition), (outside, True)), body)


def timer(draft: Draft) -> None:
    above = draft.any_coordinate().x > draft.level()
    slow = Abs(draft.any_coordinate().v) <= draft.between(0.1, 0.6) * SPEED
    condition = draft.pick(above, slow, above & slow, above | (u > 0), ~(above | slow))
    draft.add_state(0.0, TIME, Piecewise((1, condition), (0, True)))


def _at_zero(draft: Draft, value):
    """A rate that tells resting on zero from either side of it."""
    condition = draft.pick(value > 0, value >= 0, value < 0, value <= 0)
    indicator = Piecewise((1, condition), (0, True))
    return draft.pick(indicator, indicator, Heaviside(value), sign(value))


def resting_slip(draft: Draft) -> Expr:
    """A slip whose rest may be told from a tiny speed."""
    # With a stop the time would depend on where the bounces are cut off, and with a sliding kink
    # on Filippov's combination.
    require(draft.base is None and not draft.links)
    require(not draft.stops and all(f.spelling == "friction" for f in draft.frictions))
    slip = draft.pick(*(f.slip for f in draft.frictions if f.mode is None and not f.slip.has(t)))
    draft.watches_rest = True
    return slip


def slip_timer(draft: Draft) -> None:
    draft.add_state(0.0, TIME, _at_zero(draft, resting_slip(draft)))


def resting_state(draft: Draft) -> None:
    z = draft.add_state(0.0, LENGTH, draft.signed(0.3, 1) * SPEED * Heaviside(t - draft.moment()))
    draft.add_state(0.0, TIME, _at_zero(draft, z))


def hertz(draft: Draft) -> None:
    body, side = draft.any_coordinate(), draft.pick(-1, 1)
    wall = (body.position - side * draft.between(0.05, 0.5)) * LENGTH
    depth = Max(side * (wall - body.x), 0) / LENGTH
    draft.push(body, side * draft.spread(1e2, 1e5) * FORCE * depth**1.5)


def _inflow(draft: Draft):
    """None, or one that pauses long enough for a level to settle."""
    pumped = Max(u - draft.between(0.3, 1.5) * FORCE, 0) / FORCE
    return draft.between(0.2, 0.8) * draft.pick(0, pumped, Heaviside(t - draft.moment()))


def tank(draft: Draft) -> None:
    level = draft.next_state()
    outflow = draft.between(0.8, 2) * sqrt(Max(level, 0) / LENGTH)
    draft.add_state(draft.between(0.2, 1), LENGTH, SPEED * (_inflow(draft) - outflow))
    draft.feed_back(level)


def orifice(draft: Draft) -> None:
    a, b = draft.next_state(), draft.next_state(1)
    flow = draft.between(0.4, 1.2) * sign(a - b) * sqrt(Abs(a - b) / LENGTH)
    draft.add_state(draft.between(0.1, 1), LENGTH, -SPEED * flow)
    draft.add_state(draft.between(0.1, 1), LENGTH, SPEED * (flow + _inflow(draft)))
    draft.feed_back(a)


def reversing_root(draft: Draft) -> None:
    """The drive passes through zero, and the root's argument with it, with no slope."""
    z, gain = draft.next_state(), draft.spread(2, 20)
    drive, target = draft.pick(
        (1 - t / draft.moment(), 0), (draft.wave(), 0), (0, draft.between(0.3, 1) * draft.wave())
    )
    head = target - z / LENGTH
    rate = SPEED * (drive + gain * sign(head) * sqrt(Abs(head)))
    draft.add_state(draft.pick(0.0, draft.signed(0.1, 1)), LENGTH, rate)
    draft.feed_back(z)


def clock(draft: Draft) -> None:
    period = draft.spread(0.1, 1.5)
    turns = t / (period * TIME) + draft.pick(0, draft.between(0, 1))
    pulse = Piecewise(
        (1, Mod(t, period * TIME) < draft.between(0.1, 0.9) * period * TIME), (0, True)
    )
    stairs = draft.pick(floor, ceiling)(turns) * period / draft.horizon
    draft.apply(
        draft.signed(0.5, 2) * draft.pick(pulse, Mod(turns, 1), stairs, Mod(floor(turns), 2))
    )


def quantizer(draft: Draft) -> None:
    body, pitch = draft.any_coordinate(), draft.spread(0.15, 1)
    teeth = (body.x - draft.level()) / (pitch * LENGTH)
    whole = draft.pick(floor, ceiling)
    shape = draft.pick(
        whole(teeth) - teeth, 0.5 - Mod(teeth, 1), pitch * whole(u / (pitch * FORCE))
    )
    draft.apply(draft.between(0.3, 1) * shape, body)


def cam(draft: Draft) -> None:
    """A phase that turns at a speed of its own."""
    phase = draft.add_state(
        draft.pick(0.0, draft.signed(0.1, 2)),
        ONE,
        draft.signed(0.5, 2) * (1 + 0.5 * draft.wave()) / TIME,
    )
    lift = Mod(phase, draft.between(0.5, 1.5))
    draft.apply(
        draft.signed(0.5, 2) * draft.pick(lift, Heaviside(lift - 0.3), ceiling(phase) - phase)
    )


def table(draft: Draft) -> None:
    body, count = draft.any_coordinate(), draft.pick(4, 7, 30, 1000)
    argument, low, high = draft.pick(
        (body.x / LENGTH, -draft.between(0.3, 1), draft.between(0.3, 1)),
        (t / TIME, draft.between(-0.5, 1), draft.horizon + draft.between(-1, 0.5)),
    )
    shares = [(index + draft.between(-0.3, 0.3)) / (count - 1) for index in range(count)]
    turns, phase = draft.between(2, 8), draft.between(0, 6)
    values = [math.sin(turns * share + phase) + draft.between(-2, 2) / count for share in shares]
    if count == 1000 and draft.chance(0.5):
        values[draft.random.randrange(100, 900)] += 20  # a spike one point wide
    kind = draft.pick("linear", "cubic")
    # Only a line has one obvious extension. In position it could be an unstable spring.
    extends = kind == "linear" and argument.has(t) and draft.chance(0.6)
    points = tuple(low + (high - low) * share for share in shares)
    draft.tables.append(Table(points, tuple(values), kind, "extend" if extends else "hold"))
    draft.apply(lookup(len(draft.tables) - 1, argument), body)


INGREDIENTS = {
    absolute: 1,
    one_sided: 1,
    saturation: 1,
    backlash: 1,
    heaviside: 1,
    piecewise: 1.5,
    timer: 1,
    slip_timer: 8,  # seldom fits
    resting_state: 1,
    hertz: 1.5,
    tank: 1.5,
    orifice: 1.5,
    reversing_root: 2,
    clock: 2,
    quantizer: 2,
    cam: 1,
    table: 2,
}
