"""Ingredients in which a state, the cost or a guard takes the force of a contact."""

from dataclasses import replace

from sympy import Abs, Expr

from . import contacts
from .description import (
    ENERGY,
    FORCE,
    LENGTH,
    TIME,
    Cost,
    Guard,
    normal,
    t,
    traction,
    u,
)
from .draft import Draft, require

IMPULSE = FORCE * TIME
HARD_IMPACT = 1e4 * FORCE  # far above any lasting force


def _a_stop(draft: Draft) -> int:
    if not draft.stops:
        draft.pick(contacts.stop, contacts.moving_stop, contacts.oblique_impact)(draft)
    return draft.random.randrange(len(draft.stops))


def _weighed_stop(draft: Draft) -> int:
    """A friction that could share its load would leave a stop's force undetermined."""
    rubbed = {x for f in draft.frictions if not f.is_pressed for x in draft.positions_in(f.slip)}
    require(draft.stops or not rubbed)
    index = _a_stop(draft)
    struck = draft.positions_in(draft.stops[index].gap)
    require(not struck & rubbed)
    draft.weighed |= struck
    return index


def _rough_contact(draft: Draft) -> int:
    if not any(friction.stop is not None for friction in draft.frictions):
        draft.pick(contacts.rough_floor, contacts.oblique_impact)(draft)
    return draft.pick(*(i for i, f in enumerate(draft.frictions) if f.stop is not None))


# Each of these gives a rate and the unit of its integral.


def _impulse(draft: Draft) -> tuple[Expr, Expr]:
    return normal(_weighed_stop(draft)) * draft.pick(1, 1, 1 + 0.5 * draft.wave()), IMPULSE


def _stop_power(draft: Draft) -> tuple[Expr, Expr]:
    index = _a_stop(draft)
    gap = draft.stops[index].gap
    opening = sum(gap.diff(c.x) * c.v for c in draft.coordinates) + gap.diff(t)
    return normal(index) * draft.pick(opening, opening, Abs(opening)), ENERGY


def _friction_impulse(draft: Draft) -> tuple[Expr, Expr]:
    return traction(_rough_contact(draft)), IMPULSE


def _wear(draft: Draft) -> tuple[Expr, Expr]:
    """Archard's law."""
    friction = draft.frictions[_rough_contact(draft)]
    return normal(friction.stop) * Abs(friction.slip) / (10 * FORCE), LENGTH


def _heat(draft: Draft) -> tuple[Expr, Expr]:
    index = draft.pick(*(i for i, f in enumerate(draft.frictions) if f.spelling == "friction"))
    return traction(index) * draft.frictions[index].slip, ENERGY


def _effort(draft: Draft) -> tuple[Expr, Expr]:
    return (u / FORCE) ** 2 + Abs(draft.any_coordinate().x / LENGTH), TIME


def force_integral(draft: Draft) -> None:
    rate, unit = draft.pick(_impulse, _stop_power, _friction_impulse, _wear, _heat)(draft)
    total = draft.add_state(draft.pick(0.0, draft.between(0.1, 1)), unit, rate)
    if draft.chance(0.5):
        draft.push(draft.any_coordinate(), draft.signed(0.02, 0.1) * FORCE * total / unit)


def running_cost(draft: Draft) -> None:
    integrands = _impulse, _impulse, _stop_power, _friction_impulse, _wear, _heat, _effort
    draft.cost = Cost(*draft.pick(*integrands)(draft), also_a_state=draft.chance(0.5))


def fading_friction(draft: Draft) -> None:
    """Its own heat weakens it, also within an impact."""
    index, heat = _rough_contact(draft), draft.next_state()
    friction = draft.frictions[index]
    cooling = draft.between(0.2, 2) * heat / TIME
    draft.add_state(0.0, ENERGY, traction(index) * friction.slip - cooling)
    fade = 1 + draft.spread(0.2, 3) * heat / ENERGY
    draft.frictions[index] = replace(friction, limit=friction.limit / fade)


def load_cell(draft: Draft) -> None:
    """A filter whose reading rises more slowly as it fills, so an impact is not linear in it."""
    force, reading = normal(_weighed_stop(draft)), draft.next_state()
    filling = draft.between(0.2, 1) * force * (1 - reading / LENGTH) * LENGTH / IMPULSE
    draft.add_state(0.0, LENGTH, filling - draft.between(0.5, 3) * reading / TIME)
    draft.feed_back(reading)


def impulse_meter(draft: Draft) -> None:
    """It tips each time that it is full, which may be more than once in an impact."""
    held = draft.add_state(0.0, IMPULSE, normal(_weighed_stop(draft)))
    full = draft.between(1, 4) * IMPULSE
    draft.guards.append(Guard(held > full, reset=(held, held - full)))


def impact_counter(draft: Draft) -> None:
    """On a stop that is plastic, or so lively that its bounces seldom pile up."""
    body, side = draft.body(), draft.pick(-1, 1)
    wall = (body.position - side * draft.between(0.05, 0.4)) * LENGTH
    contacts.add_stops(draft, side * (body.x - wall))
    draft.stops[-1] = replace(draft.stops[-1], restitution=draft.pick(0.0, draft.between(0.9, 1)))
    draft.add_counter(normal(len(draft.stops) - 1) > HARD_IMPACT)


INGREDIENTS = {
    force_integral: 5,
    running_cost: 6,
    fading_friction: 2,
    load_cell: 2,
    impulse_meter: 1.5,
    impact_counter: 3,
}
