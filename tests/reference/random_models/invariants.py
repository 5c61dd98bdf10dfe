"""What must hold on any trajectory, however sensitive it is. Each check yields its findings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .description import Description

GAP = 1e-7
SLIPPING = 1e-6
FORCE_ERROR = 1e-6
ENERGY_ERROR = 1e-6
RESIDUAL = 1e-6
COST_ERROR = 1e-6


def _beyond(what: str, excess: pd.Series, allowed: float, frame: pd.DataFrame) -> Iterator[str]:
    excess = excess.fillna(np.inf)
    if excess.max() > allowed:
        yield f"{what} by {excess.max():.1e} at t = {frame['t'][excess.idxmax()]:.6g}"


def _between_switches(frame: pd.DataFrame) -> pd.DataFrame:
    """At a switch the forces may belong to a mode that lasts no time."""
    return frame[~frame["t"].duplicated(keep=False) & (frame["t"] > 0)]


def _energy(description: Description, frame: pd.DataFrame) -> Iterator[str]:
    """`work` leaves out the contacts that have impulses. Those at rest can only take energy."""
    velocities = [c.v for c in description.coordinates]
    kicked = any(guard.reset and guard.reset[0] in velocities for guard in description.guards)
    if not description.integrates_work or kicked:
        return
    v = frame[[velocity.name for velocity in velocities]].to_numpy()
    kinetic = np.einsum("ri,ij,rj->r", v, description.masses, v) / 2
    scale = max(kinetic.max(), 0.1)
    # Not the first row, which comes after any impact at the start.
    start = np.array([c.velocity for c in description.coordinates])
    surplus = (kinetic - start @ description.masses @ start / 2 - frame["work"]) / scale
    pressed = [friction.slip for friction in description.frictions if friction.is_pressed]
    if description.integrates_contact_work:
        unexplained = surplus - frame["contact_work"] / scale
        yield from _beyond("the energy audit is off", unexplained.abs(), ENERGY_ERROR, frame)
    held = [s.gap for s in description.stops] + [link.constraint for link in description.links]
    at_rest = dict.fromkeys(velocities, 0)
    if any(description.speed_of(quantity).subs(at_rest) != 0 for quantity in held + pressed):
        return
    if description.stops or pressed:
        yield from _beyond("energy grows", surplus - surplus.cummin(), ENERGY_ERROR, frame)
    else:
        yield from _beyond("energy is off", surplus.abs(), ENERGY_ERROR, frame)


def _cones(description: Description, frame: pd.DataFrame) -> Iterator[str]:
    frame = _between_switches(frame)
    for index, friction in enumerate(description.frictions):
        if friction.spelling == "friction":
            slip, force, limit, static = (
                frame[f"{name}{index}"] for name in ("slip", "force", "limit", "static")
            )
            allowed = FORCE_ERROR * max(static.max(), 1)
            yield from _beyond(
                f"force{index} leaves its cone", force.abs() - static, allowed, frame
            )
            wrong = (force - limit * np.sign(slip)).abs()[slip.abs() > SLIPPING]
            yield from _beyond(f"force{index} misses its limit in slip", wrong, allowed, frame)


def _stops(description: Description, frame: pd.DataFrame) -> Iterator[str]:
    steady = _between_switches(frame)
    for index in range(len(description.stops)):
        yield from _beyond(f"gap{index} is negative", -frame[f"gap{index}"], GAP, frame)
        normal, is_open = steady[f"normal{index}"], steady[f"gap{index}"] > 10 * GAP
        yield from _beyond(f"stop {index} pulls", -normal, FORCE_ERROR, frame)
        yield from _beyond(f"stop {index} acts while open", normal[is_open], FORCE_ERROR, frame)


def _constraints(description: Description, frame: pd.DataFrame) -> Iterator[str]:
    allowed = {"drift": GAP, "creep": RESIDUAL, "residual": RESIDUAL}
    for name in frame:
        if limit := allowed.get(name.rstrip("0123456789")):
            yield from _beyond(f"{name} is off zero", frame[name].abs(), limit, frame)


def _positions(description: Description, frame: pd.DataFrame) -> Iterator[str]:
    at_once = frame["t"].diff() == 0
    for c in description.coordinates:
        yield from _beyond(f"{c.x} jumps", frame[c.x.name].diff().abs()[at_once], GAP, frame)


def violations(description: Description, frame: pd.DataFrame) -> Iterator[str]:
    if frame.empty:
        return
    for check in (_energy, _cones, _stops, _constraints, _positions):
        yield from check(description, frame)


def final_violations(description: Description, end: pd.Series) -> Iterator[str]:
    """From what `simulate` reports. Its extremes also cover the times between samples."""
    if description.cost and description.cost.also_a_state:
        cost, integral = end["cost"], end["integral"]
        if not abs(cost - integral) <= COST_ERROR * max(abs(integral), 1):
            yield f"the cost is {cost:.9g}, but {integral:.9g} as a state"
    for index in range(len(description.stops)):
        if not (smallest := end[f"min_gap{index}"]) >= -GAP:
            yield f"min_gap{index} is {smallest:.1e}"
