"""Ingredients with states whose rates appear in no equation."""

import math

from sympy import Expr, Symbol, sin

from .contacts import add_stops, friction_limit, point_mass, room_for_point_mass
from .description import (
    FORCE,
    LENGTH,
    SPEED,
    TIME,
    Coordinate,
    Friction,
    Link,
    Unknown,
    symbol,
    t,
    u,
)
from .draft import Draft


def _next_unknown(draft: Draft, ahead: int = 0) -> Symbol:
    return symbol(f"w{len(draft.unknowns) + ahead}")


def motor(draft: Draft) -> None:
    """A current with no inductance. It jumps with the speed."""
    body, current = draft.any_coordinate(), _next_unknown(draft)
    resistance = draft.between(0.5, 2) * (
        1 + draft.pick(0, draft.wave() / 2, (body.x / LENGTH) ** 2)
    )
    back_emf = draft.between(0.3, 1.5) * body.v / SPEED
    residual = resistance * current / FORCE + back_emf - u / FORCE
    draft.unknowns.append(Unknown(current, FORCE, residual))
    draft.push(body, draft.between(0.3, 1) * current)


def resistor_network(draft: Draft) -> None:
    """Two nodes between the input and a capacitor."""
    a, b, stored = _next_unknown(draft), _next_unknown(draft, 1), draft.next_state()
    source, middle, load = (draft.spread(0.3, 3) for _ in range(3))
    between = middle * (a - b) / LENGTH
    charging = load * (b - stored) / LENGTH
    draft.unknowns += [
        Unknown(a, LENGTH, source * (u / FORCE - a / LENGTH) - between),
        Unknown(b, LENGTH, between - charging),
    ]
    draft.add_state(draft.between(-1, 1), LENGTH, SPEED * charging)
    draft.feed_back(b)


def _add_link(draft: Draft, constraint: Expr) -> int:
    draft.links.append(Link(symbol(f"multiplier{len(draft.links)}"), constraint))
    return len(draft.links) - 1


def variator(draft: Draft) -> None:
    """A ratio of two speeds, which changes with time or with a position."""
    room_for_point_mass(draft)
    ratio, speed = draft.signed(0.5, 1.5), draft.pick(0.0, draft.between(-1, 1))
    a, b = (draft.add_coordinate(draft.between(0.5, 2), 0.0, v) for v in (speed, ratio * speed))
    draft.push(a, u - draft.between(1, 5) * FORCE * a.x / LENGTH)
    draft.push(b, draft.between(0.5, 2) * FORCE * (draft.body().x - b.x) / LENGTH)
    change = sin(draft.between(1, 3) * draft.pick(t / TIME, a.x / LENGTH))
    link = _add_link(draft, b.v - ratio * (1 + change / 2) * a.v)
    match draft.pick("free", "stop", "friction", "pressed"):
        case "stop":
            add_stops(draft, a.x + draft.between(0.05, 0.4) * LENGTH)
        case "friction":
            draft.frictions.append(Friction(a.v, friction_limit(draft)))
        case "pressed":
            draft.frictions.append(Friction(a.v, draft.between(0.05, 0.2), link=link))


def _hang(draft: Draft, pivot: tuple[Expr, Expr]) -> tuple[Coordinate, Coordinate, Expr]:
    """A point mass on a rod, from a pivot that starts at rest at the origin; and the length."""
    length, angle = draft.between(0.6, 1.5), draft.between(0.3, 1.4)
    x, y = point_mass(draft, (length * math.sin(angle), -length * math.cos(angle)), moving=False)
    squared = (x.x - pivot[0]) ** 2 + (y.x - pivot[1]) ** 2
    _add_link(draft, (squared - (length * LENGTH) ** 2) / (2 * length * LENGTH))
    return x, y, length * LENGTH


def pendulum(draft: Draft) -> None:
    room_for_point_mass(draft)
    variant = draft.pick("free", "shaken", "wall", "bearing")
    stroke = draft.between(0.05, 0.3) * LENGTH * sin(draft.between(1, 2) * t / TIME) ** 2
    x, y, length = _hang(draft, (stroke if variant == "shaken" else 0, 0))
    if variant == "wall":
        add_stops(draft, x.x - draft.between(-0.3, 0.2) * length)
    if variant == "bearing":
        along = (x.x * y.v - y.x * x.v) / length
        draft.frictions.append(Friction(along, draft.between(0.02, 0.3), link=len(draft.links) - 1))


def trolley(draft: Draft) -> None:
    """A pendulum on a slider, which the rod's force presses into its guide."""
    room_for_point_mass(draft)
    slider = draft.add_coordinate(draft.between(0.5, 2), 0.0, 0.0)
    draft.push(slider, -draft.between(1, 5) * FORCE * slider.x / LENGTH)
    x, _, length = _hang(draft, (slider.x, 0))
    if draft.chance(0.7):
        add_stops(draft, x.x - draft.between(-0.3, 0.2) * length)
    if draft.chance(0.7):
        link = len(draft.links) - 1
        draft.frictions.append(Friction(slider.v, draft.between(0.05, 0.4), link=link))


def dumbbell(draft: Draft) -> None:
    """One end falls on a floor, and the other swings below it."""
    room_for_point_mass(draft)
    x, y = point_mass(draft, (0.0, 0.0), moving=False)
    _hang(draft, (x.x, y.x))
    add_stops(draft, y.x + draft.between(0.05, 0.4) * LENGTH)
    if draft.chance(0.7):
        draft.frictions.append(Friction(x.v, draft.between(0.1, 0.6), stop=len(draft.stops) - 1))


INGREDIENTS = {motor: 2, resistor_network: 1.5, variator: 3, pendulum: 4, trolley: 3, dumbbell: 2}
