"""Ingredients with set-valued forces: frictions, sliding relays and rigid stops."""

import math
from dataclasses import replace

from sympy import Abs, Expr, Piecewise, exp, sqrt

from .description import FORCE, LENGTH, SPEED, TIME, Friction, Stop, Table, lookup, u
from .draft import Draft, require


def add_frictions(draft: Draft, *added: Friction) -> None:
    """A static limit must be alone on its bodies, but for others on the same slip.

    Otherwise the motion could depend on which friction is taken to break away first.
    """
    frictions = [*draft.frictions, *added]
    require(not draft.watches_rest or all(f.spelling == "friction" for f in added))
    require(not any(draft.weighed & draft.positions_in(f.slip) for f in added))
    for sticky in (f for f in frictions if f.static is not None):
        bodies = draft.positions_in(sticky.slip)
        require(not draft.coupling)
        for other in frictions:
            alike = (other.slip, other.spelling, other.mode) == (sticky.slip, "friction", None)
            require(alike or not bodies & draft.positions_in(other.slip))
        for stop in draft.stops:
            require(_may_meet(bodies, draft.positions_in(stop.gap)))
    draft.frictions = frictions


def _may_meet(sticky: set, struck: set) -> bool:
    """Whether a static friction on some bodies is safe from the last small bounces of a stop."""
    return not sticky & struck or len(sticky | struck) == 1


def add_stops(draft: Draft, *gaps: Expr, mode: int | None = None) -> None:
    """No impact may reach another stop at once: the outcome would be a matter of convention."""
    struck = draft.positions_in(gaps[0])
    require(not draft.watches_rest and not (draft.coupling and draft.stops))
    require(not any(struck & draft.positions_in(stop.gap) for stop in draft.stops))
    for sticky in (f for f in draft.frictions if f.static is not None):
        require(_may_meet(draft.positions_in(sticky.slip), struck))
    for gap in gaps:
        draft.stops.append(Stop(gap, 0.0 if draft.chance(0.2) else draft.between(0.05, 0.9), mode))


def friction_limit(draft: Draft) -> Expr:
    return draft.between(0.2, 1.5) * FORCE


def speed_law(draft: Draft, slip: Expr) -> Expr:
    """A factor on a limit. It only ever jumps down with speed, or the slip could slide on it."""
    speed, knee = slip / SPEED, draft.spread(0.1, 1.5)

    def measured() -> Expr:
        values = tuple(draft.between(0.5, 1.3) for _ in range(4))
        draft.tables.append(Table((0, knee / 2, knee, 3 * knee), values, "linear", "hold"))
        return lookup(len(draft.tables) - 1, Abs(speed))

    return draft.pick(
        lambda: 0.7 + 0.6 * exp(-((speed / knee) ** 2)),  # Stribeck
        lambda: 1 + draft.signed(0.02, 0.04) * speed,
        lambda: 0.7 + draft.between(0.05, 0.2) * Abs(speed),
        lambda: 1.3 / (1 + Abs(speed) / knee),
        lambda: Piecewise((1.2, Abs(speed) < knee), (0.7, True)),
        measured,
    )()


def _slip(draft: Draft) -> Expr:
    if len(draft.bodies) > 1 and draft.chance(0.4):
        a, b = draft.distinct_bodies(2)
        return a.v - b.v
    return draft.body().v


def _belt(draft: Draft) -> Expr:
    return draft.body().v - draft.signed(0.1, 0.8) * SPEED * draft.pick(1, draft.wave())


def ground_friction(draft: Draft) -> None:
    add_frictions(draft, Friction(draft.body().v, friction_limit(draft)))


def belt_friction(draft: Draft) -> None:
    add_frictions(draft, Friction(_belt(draft), 2 * friction_limit(draft)))


def mutual_friction(draft: Draft) -> None:
    a, b = draft.distinct_bodies(2)
    add_frictions(draft, Friction(a.v - b.v, friction_limit(draft)))


def varying_friction(draft: Draft) -> None:
    slip = _slip(draft)
    stribeck = exp(-((slip / (draft.spread(0.02, 0.5) * SPEED)) ** 2))
    limit = friction_limit(draft) * (1 + 0.5 * draft.pick(stribeck, draft.wave()))
    add_frictions(draft, Friction(slip, limit))


def speed_friction(draft: Draft) -> None:
    slip = draft.pick(_slip, _belt)(draft)
    add_frictions(draft, Friction(slip, friction_limit(draft)))
    plain = draft.frictions[-1]
    draft.frictions[-1] = replace(plain, limit=plain.limit * speed_law(draft, slip))


def static_friction(draft: Draft) -> None:
    slip, limit = draft.pick(_slip, _belt)(draft), friction_limit(draft)
    add_frictions(draft, Friction(slip, limit, static=draft.between(1.1, 2) * limit))


def twin_frictions(draft: Draft) -> None:
    slip, first, second = _slip(draft), friction_limit(draft) / 2, friction_limit(draft) / 2
    static = 1.5 * first if draft.chance(0.25) else None
    add_frictions(draft, Friction(slip, first, static), Friction(slip, second))


def friction_loop(draft: Draft) -> None:
    a, b, *rest = (body.v for body in draft.distinct_bodies(max(2, len(draft.bodies))))
    third = rest[0] if rest and draft.chance(0.5) else 0
    slips = (a - b, b - third, a - third)
    add_frictions(draft, *(Friction(slip, friction_limit(draft)) for slip in slips))


def sign_friction(draft: Draft) -> None:
    slip = draft.pick(_slip, _slip, _belt)(draft)
    add_frictions(draft, Friction(slip, friction_limit(draft), spelling="sign"))


def _spelling(draft: Draft) -> str:
    return draft.pick("sign", "Heaviside", "Piecewise")


def sliding_controller(draft: Draft) -> None:
    body = draft.body()
    surface = body.v + draft.between(0.5, 2) * (body.x - draft.level()) / TIME
    add_frictions(draft, Friction(surface, 2 * friction_limit(draft), spelling=_spelling(draft)))


def relay(draft: Draft) -> None:
    z = draft.next_state()
    target = draft.pick(0, draft.level(), 0.3 * LENGTH * draft.wave(), draft.any_coordinate().x)
    meter = draft.next_state(1) if draft.chance(0.5) else None
    gain = draft.between(0.5, 1.5) * SPEED
    add_frictions(draft, Friction(z - target, gain, spelling=_spelling(draft), meter=meter))
    draft.add_state(draft.signed(0.1, 1), LENGTH, draft.between(0.2, 0.7) * SPEED * u / FORCE)
    if meter is not None:
        draft.add_state(0.0, TIME, 0)
    draft.feed_back(z)


def stop(draft: Draft) -> None:
    body, side = draft.body(), draft.pick(-1, 1)
    clearance = 0 if draft.chance(0.2) else draft.between(0.05, 0.6)
    add_stops(draft, side * (body.x - (body.position - side * clearance) * LENGTH))
    if draft.chance(0.6):  # a weight, so that the bounces come to an end
        draft.push(body, -side * draft.between(1, 6) * FORCE)


def two_stops(draft: Draft) -> None:
    body = draft.body()
    low, high = ((body.position + side * draft.between(0.05, 0.5)) * LENGTH for side in (-1, 1))
    add_stops(draft, body.x - low, high - body.x)


def moving_stop(draft: Draft) -> None:
    body, stroke = draft.body(), draft.between(0.05, 0.3)
    floor = body.position - stroke - draft.between(0.05, 0.4) + stroke * draft.wave()
    add_stops(draft, body.x - floor * LENGTH)
    draft.push(body, -draft.between(1, 6) * FORCE)


def mutual_stop(draft: Draft) -> None:
    a, b = draft.distinct_bodies(2)
    closest = a.position - b.position - draft.between(0.05, 0.5)
    add_stops(draft, a.x - b.x - closest * LENGTH)


def point_mass(draft: Draft, place: tuple[float, float], moving: bool):
    """Two coordinates under gravity, driven sideways and perhaps tied to another body."""
    mass = draft.between(0.5, 2)
    x, y = (draft.add_coordinate(mass, at, draft.between(-1, 1) if moving else 0.0) for at in place)
    draft.push(x, draft.between(0.5, 1.5) * u)
    draft.push(y, -mass * draft.between(2, 8) * FORCE + draft.pick(0, 1) * u)
    if draft.bodies:
        other = draft.body()
        tension = draft.between(0.5, 2) * FORCE * (x.x - other.x) / LENGTH
        draft.push(x, -tension)
        draft.push(other, tension)
    return x, y


def room_for_point_mass(draft: Draft) -> None:
    alone = len(draft.coordinates) == len(draft.bodies) < 3
    require(alone and not draft.watches_rest and not (draft.coupling and draft.stops))


def rough_floor(draft: Draft) -> None:
    room_for_point_mass(draft)
    dropped, slope = draft.chance(0.8), draft.pick(0, draft.signed(0.1, 0.5))
    x, y = point_mass(draft, (0.0, draft.between(0.2, 1) if dropped else 0.0), dropped)
    add_stops(draft, y.x - slope * x.x)
    rough = Friction(x.v + slope * y.v, draft.between(0.1, 0.9), stop=len(draft.stops) - 1)
    draft.frictions.append(rough)


def oblique_impact(draft: Draft) -> None:
    """The limit changes within an impact. With a lever, the slip also changes the rebound."""
    room_for_point_mass(draft)
    x, y = point_mass(draft, (0.0, draft.between(0.2, 1)), moving=True)
    add_stops(draft, y.x)
    belt, lever = draft.pick(0, draft.signed(0.5, 2)), draft.pick(0, draft.signed(0.2, 0.6))
    slip = x.v + lever * y.v - belt * SPEED
    limit = draft.between(0.1, 0.6) * speed_law(draft, slip)
    draft.frictions.append(Friction(slip, limit, stop=len(draft.stops) - 1))


def bowl(draft: Draft) -> None:
    room_for_point_mass(draft)
    on_wall, radius, angle = draft.chance(0.4), draft.between(0.6, 1.5), draft.signed(0.3, 1.4)
    distance = radius if on_wall else radius * draft.between(0.4, 0.9)
    x, y = point_mass(draft, (distance * math.sin(angle), -distance * math.cos(angle)), not on_wall)
    add_stops(draft, radius * LENGTH - sqrt(x.x**2 + y.x**2))
    if draft.chance(0.4):
        along = (x.x * y.v - y.x * x.v) / (radius * LENGTH)
        draft.frictions.append(Friction(along, draft.between(0.05, 0.4), stop=len(draft.stops) - 1))


INGREDIENTS = {
    ground_friction: 3,
    belt_friction: 1.5,
    mutual_friction: 3,
    varying_friction: 1,
    speed_friction: 1,
    static_friction: 2.5,
    twin_frictions: 1.5,
    friction_loop: 3,
    sign_friction: 2,
    sliding_controller: 1,
    relay: 2,
    stop: 3,
    two_stops: 1.5,
    moving_stop: 1,
    mutual_stop: 3,
    rough_floor: 1.5,
    oblique_impact: 5,
    bowl: 1,
}
