"""Ingredients that write the same motion in another way."""

from sympy import Abs, Max, cos, sin

from .description import LENGTH, SPEED, TIME, Base, Table, lookup, t
from .draft import Draft, require


def diff_spelling(draft: Draft) -> None:
    draft.diff_for = draft.pick("speeds", "all rates")


def _room_for_base(draft: Draft) -> None:
    """Relative to a base, rest is the difference of two speeds, and so zero only to rounding."""
    require(draft.base is None and not draft.watches_rest)


def smooth_base(draft: Draft) -> None:
    _room_for_base(draft)
    phase = draft.between(1, 4) * t / TIME
    shape = draft.pick(1 - cos(phase), sin(phase) ** 3, (t / (draft.horizon * TIME)) ** 2)
    draft.base = Base(draft.signed(0.1, 0.5) * LENGTH * shape)


def base_with_corners(draft: Draft) -> None:
    """Its speed jumps, so its acceleration holds an impulse."""
    _room_for_base(draft)
    start, speed = draft.between(0.5, 1.5), draft.signed(0.2, 1)
    late = t - start * TIME
    if draft.chance(0.5):
        motion = speed * SPEED * draft.pick(Max(late, 0), (late + Abs(late)) / 2)
    else:
        points = (-1.0, start, start + 1, draft.horizon + 1)
        draft.tables.append(Table(points, (0.0, 0.0, speed, speed), "linear", "hold"))
        motion = LENGTH * lookup(len(draft.tables) - 1, t / TIME)
    draft.base = Base(motion, is_smooth=False)


INGREDIENTS = {diff_spelling: 2.5, smooth_base: 3, base_with_corners: 1.5}
