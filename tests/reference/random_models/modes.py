"""Ingredients with the user's own modes and guards."""

from sympy import sin

from .contacts import add_frictions, friction_limit
from .description import FORCE, LENGTH, MODE, SPEED, TIME, Friction, Guard, t, u
from .draft import Draft, require
from .kinks import resting_slip


def has_modes(draft: Draft) -> bool:
    return any(guard.to is not None for guard in draft.guards)


def _switch_on_position(draft: Draft, resets: bool) -> None:
    body, middle, band = draft.any_coordinate(), draft.level(), draft.spread(0.02, 0.3) * LENGTH
    resets &= not any(link.constraint.has(body.x, body.v) for link in draft.links)
    reset = (body.v, draft.between(0.3, 0.9) * body.v) if resets else None
    draft.guards += [
        Guard(body.x > middle + band, mode=0, to=1, reset=reset),
        Guard(body.x < middle - band, mode=1, to=0),
    ]


def hysteresis(draft: Draft) -> None:
    require(not has_modes(draft))
    _switch_on_position(draft, resets=draft.chance(0.5))
    draft.apply(draft.signed(0.5, 2) * MODE)


def thermostat(draft: Draft) -> None:
    require(not has_modes(draft))
    z, heating = draft.next_state(), SPEED * (1.2 * (1 - MODE) + 0.05 * u / FORCE)
    draft.add_state(draft.between(0, 1), LENGTH, draft.between(1, 3) * (heating - z / TIME))
    draft.guards += [
        Guard(z > draft.between(0.6, 0.9) * LENGTH, mode=0, to=1),
        Guard(z < draft.between(0.2, 0.5) * LENGTH, mode=1, to=0),
    ]
    draft.push(draft.any_coordinate(), draft.signed(0.5, 2) * FORCE * MODE)


def clutch(draft: Draft) -> None:
    add_frictions(draft, Friction(draft.body().v, friction_limit(draft), mode=draft.pick(0, 1)))
    if not has_modes(draft):
        _switch_on_position(draft, resets=False)


def counter(draft: Draft) -> None:
    body = draft.any_coordinate()
    fast = body.v > draft.between(0.1, 0.6) * SPEED
    condition = draft.pick(body.x > draft.level(), body.x < draft.level(), fast, draft.wave() > 0.5)
    draft.add_counter(condition)


def _count_departures(draft: Draft, value, rest) -> None:
    for condition in draft.pick([value > rest], [value < rest], [value > rest, value < rest]):
        draft.add_counter(condition)


def body_leaves_rest(draft: Draft) -> None:
    """Guards on its starting position, which it leaves at second or third order."""
    require(len(draft.coordinates) < 4)
    offset = draft.pick(0.0, draft.signed(0.1, 2))
    body = draft.add_coordinate(draft.between(0.5, 2), offset, 0.0)
    drive = draft.pick(u, draft.signed(0.5, 2) * FORCE * sin(draft.between(2.5, 4) * t / TIME))
    draft.push(body, drive - draft.between(1, 3) * FORCE * (body.x - offset * LENGTH) / LENGTH)
    _count_departures(draft, body.x, offset * LENGTH)


def state_leaves_rest(draft: Draft) -> None:
    offset, progress = draft.pick(0.0, draft.signed(0.1, 2)), t / (draft.between(1.5, 3) * TIME)
    rate = draft.signed(0.3, 1) * SPEED * progress ** draft.pick(1, 2) * (1 - progress)
    _count_departures(draft, draft.add_state(offset, LENGTH, rate), offset * LENGTH)


def leaves_stick(draft: Draft) -> None:
    slip = resting_slip(draft)
    starts = [
        (c.x, c.position * LENGTH) for c in draft.coordinates if c.v == slip and not c.velocity
    ]
    _count_departures(draft, *draft.pick((slip, 0), *starts))


def integrate_and_fire(draft: Draft) -> None:
    charging = SPEED * (draft.between(0.5, 1.5) + 0.2 * u / FORCE)
    z = draft.add_state(draft.between(0, 0.5), LENGTH, charging)
    drop = draft.between(0.3, 0.6) * LENGTH
    draft.guards.append(Guard(z > draft.between(0.6, 1) * LENGTH, reset=(z, z - drop)))
    draft.feed_back(z)


INGREDIENTS = {
    hysteresis: 2,
    thermostat: 1.5,
    clutch: 2,
    counter: 2,
    body_leaves_rest: 2,
    state_leaves_rest: 1,
    leaves_stick: 8,  # seldom fits
    integrate_and_fire: 1,
}
