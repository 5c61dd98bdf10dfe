"""From a seed to a description, and to the units in which it is tried."""

import random

from . import (
    algebraic,
    contact_forces,
    contacts,
    kinks,
    modes,
    passing_stops,
    rewritings,
    smooth_terms,
)
from .description import FORCE, LENGTH, Description, Units, u
from .draft import DoesNotFit, Draft

FAMILIES = (
    smooth_terms,
    kinks,
    contacts,
    modes,
    contact_forces,
    passing_stops,
    algebraic,
    rewritings,
)
WEIGHTS = {add: weight for family in FAMILIES for add, weight in family.INGREDIENTS.items()}
INGREDIENTS = ["mass_matrix", *(add.__name__ for add in WEIGHTS)]


def _add_chain(draft: Draft) -> None:
    """Bodies joined by springs, the first of them driven."""
    for index in range(draft.pick(1, 1, 2, 2, 3)):
        velocity = 0.0 if draft.chance(0.4) else draft.between(-1, 1)
        position = 0.0 if draft.chance(0.2) else draft.between(-0.6, 0.6)
        body = draft.add_coordinate(draft.between(0.5, 2), position, velocity)
        draft.bodies.append(index)
        stiffness = draft.between(1, 5) * FORCE / LENGTH
        if index == 0:
            draft.push(body, u - (stiffness * body.x if draft.chance(0.8) else 0))
        else:
            previous = draft.coordinates[index - 1]
            draft.push(body, stiffness * (previous.x - body.x))
            draft.push(previous, stiffness * (body.x - previous.x))
    if len(draft.bodies) > 1 and draft.chance(0.3):
        draft.coupling = draft.signed(0.1, 0.25)  # below half of any mass: positive definite


def _mass_matrix(draft: Draft) -> tuple[tuple[float, ...], ...]:
    def entry(i: int, j: int) -> float:
        if i == j:
            return draft.masses[i]
        return draft.coupling if abs(i - j) == 1 and {i, j} <= set(draft.bodies) else 0.0

    indices = range(len(draft.masses))
    return tuple(tuple(entry(i, j) for j in indices) for i in indices)


def describe(seed: int) -> Description:
    draft = Draft(seed)
    _add_chain(draft)
    names, wanted = ["mass_matrix"] if draft.coupling else [], draft.random.randint(3, 7)
    while len(names) < wanted:
        [add] = draft.random.choices(list(WEIGHTS), list(WEIGHTS.values()))
        if add.__name__ not in names:
            try:
                add(draft)
            except DoesNotFit:
                continue
            names.append(add.__name__)
    harmonics = range(1, draft.pick(1, 2, 3) + 1)
    waves = [draft.signed(0.5 / k, 2.5 / k) for k in harmonics for _ in "ab"]
    # Not always, since one more state can shorten the steps and so hide a fault.
    integrates_work = draft.chance(0.7)
    has_impulses = bool(draft.stops or draft.links)
    return Description(
        horizon=draft.horizon,
        coordinates=tuple(draft.coordinates),
        masses=_mass_matrix(draft),
        states=tuple(draft.states),
        frictions=tuple(draft.frictions),
        stops=tuple(draft.stops),
        links=tuple(draft.links),
        unknowns=tuple(draft.unknowns),
        guards=tuple(draft.guards),
        tables=tuple(draft.tables),
        omega=draft.between(1, 3),
        coefficients=(draft.between(-1, 1), *waves),
        cost=draft.cost,
        base=draft.base,
        integrates_work=integrates_work,
        integrates_contact_work=integrates_work and has_impulses and draft.chance(0.7),
        diff_for=draft.diff_for,
        ingredients=tuple(names),
    )


def random_units(seed: int) -> list[Units]:
    draw = random.Random(f"units {seed}")

    def scale() -> float:
        return float(f"{10 ** draw.uniform(-9, 6):.3g}")

    return [Units(length=scale(), time=scale(), mass=scale()) for _ in range(2)]
