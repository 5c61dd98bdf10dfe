"""Ingredients with the user's own modes and guards."""

from .contacts import add_frictions, friction_limit
from .description import FORCE, LENGTH, MODE, ONE, SPEED, TIME, Friction, Guard, u
from .draft import Draft, require


def _has_modes(draft: Draft) -> bool:
    return any(guard.to is not None for guard in draft.guards)


def _switch_on_position(draft: Draft, resets: bool) -> None:
    body, middle, band = draft.any_coordinate(), draft.level(), draft.spread(0.02, 0.3) * LENGTH
    reset = (body.v, draft.between(0.3, 0.9) * body.v) if resets else None
    draft.guards += [
        Guard(body.x > middle + band, mode=0, to=1, reset=reset),
        Guard(body.x < middle - band, mode=1, to=0),
    ]


def hysteresis(draft: Draft) -> None:
    require(not _has_modes(draft))
    _switch_on_position(draft, resets=draft.chance(0.5))
    draft.apply(draft.signed(0.5, 2) * MODE)


def thermostat(draft: Draft) -> None:
    require(not _has_modes(draft))
    z, heating = draft.next_state(), SPEED * (1.2 * (1 - MODE) + 0.05 * u / FORCE)
    draft.add_state(draft.between(0, 1), LENGTH, draft.between(1, 3) * (heating - z / TIME))
    draft.guards += [
        Guard(z > draft.between(0.6, 0.9) * LENGTH, mode=0, to=1),
        Guard(z < draft.between(0.2, 0.5) * LENGTH, mode=1, to=0),
    ]
    draft.push(draft.any_coordinate(), draft.signed(0.5, 2) * FORCE * MODE)


def clutch(draft: Draft) -> None:
    add_frictions(draft, Friction(draft.body().v, friction_limit(draft), mode=draft.pick(0, 1)))
    if not _has_modes(draft):
        _switch_on_position(draft, resets=False)


def counter(draft: Draft) -> None:
    body, count = draft.any_coordinate(), draft.add_state(0.0, ONE, 0)
    fast = body.v > draft.between(0.1, 0.6) * SPEED
    condition = draft.pick(body.x > draft.level(), body.x < draft.level(), fast, draft.wave() > 0.5)
    draft.guards.append(Guard(condition, reset=(count, count + 1)))


def integrate_and_fire(draft: Draft) -> None:
    charging = SPEED * (draft.between(0.5, 1.5) + 0.2 * u / FORCE)
    z = draft.add_state(draft.between(0, 0.5), LENGTH, charging)
    drop = draft.between(0.3, 0.6) * LENGTH
    draft.guards.append(Guard(z > draft.between(0.6, 1) * LENGTH, reset=(z, z - drop)))
    draft.feed_back(z)


INGREDIENTS = {hysteresis: 2, thermostat: 1.5, clutch: 2, counter: 2, integrate_and_fire: 1}
