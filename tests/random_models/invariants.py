"""What must hold on any trajectory, however sensitive it is. Each check yields its findings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .description import Description, t

GAP = 1e-7
SLIPPING = 1e-6
FORCE_ERROR = 1e-6
ENERGY_ERROR = 1e-6


def _beyond(what: str, excess: pd.Series, allowed: float, frame: pd.DataFrame) -> Iterator[str]:
    excess = excess.fillna(np.inf)
    if excess.max() > allowed:
        yield f"{what} by {excess.max():.1e} at t = {frame['t'][excess.idxmax()]:.6g}"


def _between_switches(frame: pd.DataFrame) -> pd.DataFrame:
    """At a switch the forces may belong to a mode that lasts no time."""
    return frame[~frame["t"].duplicated(keep=False) & (frame["t"] > 0)]


def _energy(description: Description, frame: pd.DataFrame) -> Iterator[str]:
    """`work` leaves out only the stops and their frictions, which can only take energy."""
    velocities = [c.v for c in description.coordinates]
    kicked = any(guard.reset and guard.reset[0] in velocities for guard in description.guards)
    if not description.integrates_work or kicked or any(s.gap.has(t) for s in description.stops):
        return
    v = frame[[velocity.name for velocity in velocities]].to_numpy()
    kinetic = np.einsum("ri,ij,rj->r", v, description.masses, v) / 2
    surplus = (kinetic - kinetic[0] - frame["work"]) / max(kinetic.max(), 0.1)
    if description.stops:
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


def violations(description: Description, frame: pd.DataFrame) -> Iterator[str]:
    for check in (_energy, _cones, _stops):
        yield from check(description, frame)


def penetrations(description: Description, end: pd.Series) -> Iterator[str]:
    """From the extremes that `simulate` reports, which also cover the times between samples."""
    for index in range(len(description.stops)):
        if not (smallest := end[f"min_gap{index}"]) >= -GAP:
            yield f"min_gap{index} is {smallest:.1e}"
