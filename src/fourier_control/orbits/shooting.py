"""Periodic orbits by shooting: Newton's method on the map over one period of the control."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..simulation.engines import Engine
from ..simulation.failures import CAUSES
from ..simulation.lanes import Lanes
from ..simulation.linearize import Nudges, linearize
from ..simulation.outcomes import SIDES, Outcomes
from ..simulation.simulator import Simulator
from ..support.numbers import Floats

_NO_ORBIT = list(CAUSES).index("no_orbit")
_WARM_UP = 4  # periods, so that of several orbits it finds the one that the start leads to
_ROUNDS = 24
_INSTANT = 1e-9  # of a period: a span over which the cost is its terminal part alone
_DAMPING = 1e-4  # of Newton's step, whose matrix is singular along any drift
_UNSTABLE = 1.01  # a multiplier that the differences of a search can tell from 1


@dataclass(frozen=True)
class Orbits:
    lanes: Lanes  # each over one period, from a point of its orbit
    scale: Floats  # [lane, state]
    cause: NDArray[np.int32]  # as in Outcomes
    culprit: NDArray[np.int32]
    unstable: NDArray[np.bool_]


class Shooting(Simulator):
    """Runs each lane on its orbit. The cost and the end of a drifting state are per unit time.

    A drifting state need not return, but must gain as much in one period as in the next. That also
    fixes the distance between two bodies that drift together.
    """

    def __init__(self, simulator: Simulator, drifting: Collection[str]) -> None:
        super().__init__(simulator.info, simulator.legend, simulator.libraries)
        self.plain = simulator
        self.drifts = np.array([name in drifting for name in self.info.initial])
        self._states = [(side, name) for name in self.info.initial for side in SIDES]

    def run(
        self,
        lanes: Lanes,
        engine: Engine,
        *,
        track: Collection[tuple[str, str]] = (),
        windows: int = 1,
        threads: int = 1,
        sample_times: Floats | None = None,
    ) -> Outcomes:
        orbits = self.orbits(lanes, engine, threads)
        found = self.plain.run(
            orbits.lanes,
            engine,
            track=track,
            windows=windows,
            threads=threads,
            sample_times=sample_times,
        )
        lost = (orbits.cause != 0) & (found.cause == 0)
        period = np.ptp(orbits.lanes.span, axis=1)
        drifting = len(self.info.outputs) + np.flatnonzero(self.drifts)
        speeds = (found.state - orbits.lanes.initial)[:, self.drifts] / period[:, None]
        found.final[:, drifting] = speeds
        found.extremes[:, :, drifting] = speeds[:, None, :, None]
        return replace(
            found,
            cost=np.where(lost, np.inf, self.cost_rate(orbits.lanes, found, engine)),
            cause=np.where(lost, orbits.cause, found.cause),
            culprit=np.where(lost, orbits.culprit, found.culprit),
            unstable=orbits.unstable,
        )

    def cost_rate(self, lanes: Lanes, found: Outcomes, engine: Engine) -> Floats:
        """How fast the cost of `found` has grown."""
        before = self.plain.run(lanes.until(_INSTANT), engine).cost
        gain = found.cost - np.where(np.isfinite(before), before, 0)
        return gain / ((1 - _INSTANT) * np.ptp(lanes.span, axis=1))

    def ranged(self, lanes: Lanes, engine: Engine, threads: int = 1) -> tuple[Outcomes, Floats]:
        """With the size of each state's motion."""
        found = self.plain.run(lanes, engine, track=self._states, threads=threads)
        extremes = np.nan_to_num(found.extremes[:, 0, len(self.info.outputs) :]).clip(-1e150, 1e150)
        return found, np.ptp(extremes, axis=2) + 1e-5 * np.abs(extremes).max(axis=2)

    def monodromy(
        self, lanes: Lanes, found: Outcomes, scale: Floats, engine: Engine, nudges: list[float]
    ) -> Floats:
        """[lane, state after, state before], in scales. `nudges` are shares of those, by side."""
        steps = Nudges(start=np.multiply.outer(nudges, scale))
        slopes = linearize(self.plain, lanes, engine, steps, outcomes=found).by_start.state
        return np.nan_to_num(slopes * scale[:, None] / scale[..., None]).clip(-1e50, 1e50)

    def _newton(
        self, lanes: Lanes, found: Outcomes, gaps: Floats, scale: Floats, engine: Engine
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """The next starts, and whether the map is unstable here."""
        nudge = 0.1 * max(engine.abs_tol, 1e-10) ** 0.5
        slopes = self.monodromy(lanes, found, scale, engine, [nudge])
        change = slopes - np.eye(len(self.drifts))
        left, sizes, right = np.linalg.svd(np.where(self.drifts[:, None], change @ change, change))
        along = np.einsum("nij,ni->nj", left, gaps / scale) * sizes / (sizes**2 + _DAMPING**2)
        starts = lanes.initial - scale * np.einsum("nij,ni->nj", right, along)
        return starts, np.abs(np.linalg.eigvals(slopes)).max(axis=1) > _UNSTABLE

    def orbits(self, lanes: Lanes, engine: Engine, threads: int = 1) -> Orbits:
        """By Newton's method. Plain simulation serves while it settles fast, and if that fails."""
        lanes, tolerance = lanes.periods(), np.clip(10 * engine.abs_tol, 1e-9, 3e-4)
        first, scale = self.ranged(lanes, engine, threads)
        warm = self.plain.run(first.beginning(lanes.periods(_WARM_UP)), engine, threads=threads)
        # An unstable motion has only moved away.
        ran_off = (warm.cause != 0) | (np.abs(warm.state - first.state) > 1e3 * scale).any(axis=1)
        start, memory, mode = warm.state, warm.memory, warm.mode
        if len(rows := np.flatnonzero(ran_off)):
            begun = self.plain.run(lanes.take(rows).until(_INSTANT), engine)
            start[rows], memory[rows], mode[rows] = begun.state, begun.memory, begun.mode
        floor = 1e-6 * np.where(scale > 0, scale, 1)  # for a motion that dies out
        scale = np.maximum(scale, floor)
        cause = np.where(first.cause == 0, _NO_ORBIT, first.cause).astype(np.int32)
        culprit, unstable = first.culprit, np.zeros(len(lanes), dtype=bool)
        before = np.full(len(lanes), np.inf)
        fallback = np.full_like(start, np.nan)  # where the motion led, if Newton was followed
        rows = np.flatnonzero(first.cause == 0)
        for _ in range(_ROUNDS):
            if not len(rows):
                break
            here = replace(lanes.take(rows), initial=start[rows], memory=memory[rows])
            one, ranges = self.ranged(here, engine, threads)
            two = self.plain.run(one.beginning(here.periods(after=1)), engine, threads=threads)
            finished = (one.cause == 0) & (two.cause == 0)
            early, late = np.nan_to_num([one.state - here.initial, two.state - one.state])
            gaps = np.where(self.drifts, late - early, early).clip(-1e150, 1e150)
            leapt = ~np.isnan(fallback[rows, 0])
            worse = leapt & ~(finished & (np.abs(gaps / scale[rows]).max(axis=1) < before[rows]))
            scale[rows] = own = np.maximum(ranges, floor[rows])
            # The second period shows equations that depend on time, with another period.
            later = np.where(self.drifts | unstable[rows, None], 0, late.clip(-1e150, 1e150) / 2)
            shares = np.maximum(np.abs(gaps), np.abs(later)) / own
            miss = np.where(finished & (one.mode == mode[rows]), shares.max(axis=1), np.inf)
            slow = miss > 0.1 * before[rows]
            done = (miss < tolerance) | (slow & leapt & (miss < min(100 * tolerance, 1e-3)))
            cause[rows[done]], culprit[rows] = 0, shares.argmax(axis=1)
            moves = ~done & finished & ~worse
            start[rows[worse & ~done]] = fallback[rows[worse & ~done]]
            start[rows[moves]], mode[rows[moves]] = two.state[moves], two.mode[moves]
            memory[rows[moves]], fallback[rows] = two.memory[moves], np.nan
            if len(leaps := np.flatnonzero(moves & (slow | leapt | ran_off[rows]))):
                fallback[rows[leaps]] = two.state[leaps]
                start[rows[leaps]], unstable[rows[leaps]] = self._newton(
                    here.take(leaps), one.take(leaps), gaps[leaps], own[leaps], engine
                )
            before[rows] = np.where(worse, np.inf, np.abs(gaps / own).max(axis=1))
            rows = rows[~done & (finished | worse)]
        return Orbits(replace(lanes, initial=start, memory=memory), scale, cause, culprit, unstable)


def runner_of(simulator: Simulator, drifting: Collection[str] | None) -> Simulator:
    """`drifting` is None unless it is the orbit that is asked for."""
    return simulator if drifting is None else Shooting(simulator, drifting)
