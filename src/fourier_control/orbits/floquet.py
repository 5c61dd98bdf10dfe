"""Whether a periodic orbit attracts, and whether the motion from the start finds it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..simulation.engines import Engine
from ..simulation.lanes import Lanes
from ..support.numbers import Floats, finite_or_none
from .report import Orbit
from .shooting import Orbits, Shooting

_NEUTRAL = 1e-5  # a multiplier this near the unit circle counts as on it
_REACHED = 1e-4  # of each state's range
_FEWEST_PERIODS, _MOST_PERIODS = 256, 16_384


def _multipliers(shooting: Shooting, orbit: Orbits, engine: Engine) -> Floats:
    """A drift's own multiplier, 1, is left out."""
    engine = replace(engine, abs_tol=min(engine.abs_tol, 1e-13))
    end, ranges = shooting.ranged(orbit.lanes, engine)
    # A state that rests on the orbit, such as the speed of a stuck body, has no range of its own.
    scale = np.where(ranges > 0, np.maximum(ranges, orbit.scale), 1e-3)
    slopes = shooting.monodromy(orbit.lanes, end, scale, engine, [1e-6, -1e-6])[0]
    identity = np.eye(len(slopes))
    if shooting.drifts.any():
        _, sizes, directions = np.linalg.svd((slopes - identity)[:, shooting.drifts])
        drifts = directions[sizes < 1e-4] @ identity[shooting.drifts]
        across = np.linalg.eigh(identity - drifts.T @ drifts)[1][:, len(drifts) :]
        slopes = across.T @ slopes @ across
    values = np.linalg.eigvals(slopes).astype(complex)
    return values[np.argsort(-np.abs(values), kind="stable")]


def approach(
    shooting: Shooting, lane: Lanes, orbit: Orbits, engine: Engine
) -> Iterator[tuple[int, float, float]]:
    """From the start on: periods gone, distance from the orbit, and the latest cost per time."""
    on_orbit = shooting.plain.run(orbit.lanes, engine).state - orbit.lanes.initial
    gone = 0
    while True:
        count = int(np.clip(gone // 4, 1, 128))
        periods = lane.periods(count)
        found = shooting.plain.run(periods, engine)
        gone += count
        if found.cause[0]:
            yield gone, np.inf, np.inf
            return
        drift = (found.state - lane.initial) / count - on_orbit
        gaps = np.where(shooting.drifts, drift, found.state - orbit.lanes.initial) / orbit.scale
        yield gone, float(np.abs(gaps).max()), float(shooting.cost_rate(periods, found, engine)[0])
        lane = found.beginning(lane)


def orbit_report(shooting: Shooting, lane: Lanes, engine: Engine) -> Orbit:
    """For one lane, which has an orbit."""
    orbit = shooting.orbits(lane, engine)
    multipliers = _multipliers(shooting, orbit, engine)
    radius = float(np.abs(multipliers).max(initial=0))
    stable = radius < 1 - _NEUTRAL
    needed = -30 / np.log(max(radius, 0.1)) if stable else 0
    limit = np.clip(needed, _FEWEST_PERIODS, _MOST_PERIODS)
    for periods, distance, cost in approach(shooting, lane, orbit, engine):  # noqa: B007
        if distance < _REACHED or periods >= limit:
            break
    pairs = [(float(value.real), float(value.imag)) for value in multipliers]
    return Orbit(pairs, stable, distance < _REACHED, periods, finite_or_none(cost))
