"""Ingredients with a stop that comes and goes, and so may appear with a body inside it."""

from sympy import Expr, Piecewise

from .contacts import add_stops, point_mass, room_for_point_mass
from .description import FORCE, LENGTH, Friction, Guard, t
from .draft import Draft
from .modes import has_modes


def _wall(draft: Draft) -> Expr:
    body, side = draft.body(), draft.pick(-1, 1)
    return side * (body.x - (body.position - side * draft.between(0.05, 0.5)) * LENGTH)


def latch(draft: Draft) -> None:
    add_stops(draft, _wall(draft), mode=draft.pick(0, 1))
    if not has_modes(draft):
        wave = draft.wave()
        draft.guards += draft.pick(
            [Guard(t > draft.moment(), mode=0, to=1)],
            [Guard(wave > 0.3, mode=0, to=1), Guard(wave < -0.3, mode=1, to=0)],
        )


def trapdoor(draft: Draft) -> None:
    is_open = draft.pick(t > draft.moment(), t < draft.moment(), draft.wave() > 0)
    gap = _wall(draft)
    add_stops(draft, gap + Piecewise((draft.between(0.2, 1) * LENGTH, is_open), (0, True)))
    if draft.chance(0.5):
        [body] = (c for c in draft.coordinates if gap.has(c.x))
        draft.push(body, -gap.diff(body.x) * draft.between(1, 4) * FORCE)


def stepped_floor(draft: Draft) -> None:
    room_for_point_mass(draft)
    x, y = point_mass(draft, (0.0, draft.between(0.2, 1)), moving=True)
    beyond = draft.pick(-1, 1) * x.x > draft.between(0.1, 0.6) * LENGTH
    height = draft.pick(-1, -1, 1) * draft.between(0.1, 0.5) * LENGTH
    add_stops(draft, y.x - Piecewise((height, beyond), (0, True)))
    if draft.chance(0.4):
        draft.frictions.append(Friction(x.v, draft.between(0.05, 0.3), stop=len(draft.stops) - 1))


INGREDIENTS = {latch: 2.5, trapdoor: 2, stepped_floor: 2.5}
