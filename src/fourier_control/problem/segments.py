"""A problem's motion in segments, each from a state of its own, for multiple shooting."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..control.piecewise import PiecewiseControls
from ..model.softening import LAG, LEVEL, PUSH, SPEED, STIFFNESS, WIDTH
from ..simulation.engines import Engine
from ..simulation.lanes import Lanes, Observed
from ..simulation.linearize import Nudges, both_ways, linearize
from ..simulation.outcomes import SIDES, Outcomes
from ..simulation.simulator import Simulator
from ..support.numbers import Floats
from .candidates import Candidate, Candidates
from .manoeuvre import Manoeuvre
from .statement import Statement

_INSTANT = 1e-7  # of the horizon
_TOLERANCE, _TIGHT = 1e-8, 1e-13


def places_in_a_segment(count: int) -> Floats:
    """Chebyshev's, from 0 to 1: the inputs' values there give a polynomial that does not swing."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


@functools.cache
def _to_powers(count: int) -> Floats:
    return np.linalg.inv(np.vander(places_in_a_segment(count), increasing=True)).astype(np.float64)


@dataclass(frozen=True)
class Segments:
    """Uncertain parameters have their nominal values here."""

    simulator: Simulator
    statement: Statement
    threads: int = 1
    spend: Callable[[float], int] = lambda _: 10**6  # is told the motions, and gives a step limit
    softness: dict[str, float] = field(default_factory=dict)  # the parameters of a softened copy

    @functools.cached_property
    def states(self) -> list[str]:
        return [
            name for name in self.statement.initial if name not in self.simulator.legend.algebraic
        ]

    @functools.cached_property
    def columns(self) -> list[int]:
        """Of the `states`, among all."""
        return [list(self.statement.initial).index(name) for name in self.states]

    def start(self, free: Floats) -> Floats:
        """[row, state], for rows of free values."""
        return self.statement.values_at(free)[1][:, self.columns]

    def lanes(
        self, starts: Floats, inputs: Floats, spans: Floats, free: Floats, *, clipped: bool = False
    ) -> Lanes:
        """`inputs` are by [lane, place in the segment, input]."""
        statement, count = self.statement, inputs.shape[1]
        parameters, origin = statement.values_at(free)
        further = list(self.simulator.info.parameters)[parameters.shape[1] :]
        softness = np.tile([self.softness.get(name, 0.0) for name in further], (len(free), 1))
        powers = _to_powers(count) @ inputs / (np.diff(spans) ** np.arange(count))[..., None]
        bounds = statement.admissible.bounds
        controls = PiecewiseControls(
            spans[:, :1],
            powers.mT[:, None],
            np.arange(len(free)),
            clip=np.broadcast_to(bounds, (len(free), *bounds.shape)) if clipped else None,
            gains={loop: free[:, i] for i, loop in statement.loops.items()},
        )
        initial = origin.copy()
        initial[:, self.columns] = starts
        parameters = np.hstack([parameters, softness])
        return Lanes(controls, parameters, initial, spans, origin=origin, is_guessed=True)

    def run(self, lanes: Lanes, *, tight: bool = False, track: Sequence[str] = ()) -> Outcomes:
        share = np.diff(lanes.span).sum() / np.ptp(self.statement.horizon)
        engine = Engine("taylor", _TIGHT if tight else _TOLERANCE, max_steps=self.spend(share))
        tracked = [(side, name) for name in track for side in SIDES]
        return self.simulator.run(lanes, engine, track=tracked, threads=self.threads)

    def at_nodes(
        self, nodes: Manoeuvre, is_last: NDArray[np.bool_] | bool = False
    ) -> tuple[Outcomes, float]:
        """Runs for an instant from each node. Returns that length too."""
        instant = _INSTANT * np.ptp(self.statement.horizon)
        spans, free = (
            nodes.times[:, None] + [0, instant],
            np.tile(nodes.free, (len(nodes.times), 1)),
        )
        lanes = self.lanes(nodes.states, nodes.inputs[:, None].repeat(2, axis=1), spans, free)
        return self.run(replace(lanes, is_last=is_last), tight=True), instant

    def transitions(self, lanes: Lanes, scales: Floats) -> Floats:
        """[lane, state after, state before], in scales."""
        steps = np.zeros(lanes.initial.shape)
        steps[:, self.columns] = 1e-6 * scales
        engine, own = (
            Engine("taylor", _TIGHT, max_steps=self.spend(0)),
            np.ix_(self.columns, self.columns),
        )
        found = linearize(
            self.simulator, replace(lanes, is_last=False), engine, Nudges(start=both_ways(steps))
        )
        return np.nan_to_num(found.by_start.state[:, own[0], own[1]]) * scales / scales[:, None]

    def subdivided(self, nodes: Manoeuvre, times: Floats) -> Manoeuvre:
        """With other nodes, each where the motion from the last present one leads."""
        found = nodes.at(times)
        before = np.searchsorted(nodes.times, times, side="right").clip(1) - 1
        if len(rows := np.flatnonzero(times - nodes.times[before] > 1e-12 * np.ptp(times))):
            inputs = np.stack([nodes.inputs[before[rows]], found.inputs[rows]], axis=1)
            spans = np.column_stack([nodes.times[before[rows]], times[rows]])
            lanes = self.lanes(
                nodes.states[before[rows]], inputs, spans, np.tile(nodes.free, (len(rows), 1))
            )
            ends = self.run(replace(lanes, is_last=False))
            found.states[rows[ends.cause == 0]] = ends.state[ends.cause == 0][:, self.columns]
        return found

    def followed(self, candidate: Candidate, times: Floats) -> Manoeuvre | None:
        """The motion under a control, from the start. None if that fails."""
        lane = self.statement.lanes(Candidates.of([candidate]))
        observed = Observed(tuple(self.states), times[None], np.zeros(1, np.intp))
        found = self.run(replace(lane, observed=observed))
        inputs = replace(lane.controls, gains={}).applied(times[None], {})[0].T
        if not np.isfinite(found.observations).all():
            return None
        return Manoeuvre(times, found.observations[0], inputs, candidate.free)

    def softened(self, motions: Sequence[Manoeuvre], share: float, pushes: Floats) -> "Segments":
        """Of a softened copy: each width is a share of its level's range over these motions.

        A stop is so stiff that it bears, at that depth, what gravity and these inputs press on it.
        """
        info, softness = self.simulator.info, {}
        idle = replace(self, softness={k: 1.0 for k in info.parameters if k.startswith(WIDTH[:6])})
        levels = np.vstack([idle.at_nodes(motion)[0].final for motion in motions])
        levels = np.ma.masked_invalid(levels)
        for term in range(1, len(info.outputs) + 1):
            if LEVEL.format(term) not in info.outputs:
                break
            level = levels[:, info.quantities.index(LEVEL.format(term))]
            softness[WIDTH.format(term)] = width = share * float(
                np.ma.ptp(level) or np.abs(level).max() or 1
            )
            if PUSH.format(term) in info.parameters:
                mass, force = idle._load_on(term, motions[0], pushes)
                softness[STIFFNESS.format(term)] = force / width
                softness[LAG.format(term)] = (mass * width / force) ** 0.5
        return replace(self, softness=softness)

    def _load_on(self, term: int, motion: Manoeuvre, pushes: Floats) -> tuple[float, float]:
        """The mass that a stop feels at the start, and the force that closes its gap."""
        inputs = np.outer([0, 1, -1], pushes).clip(*self.statement.admissible.bounds.T)
        start = replace(motion.at(motion.times[[0, 0, 0]]), inputs=inputs)
        column = self.simulator.info.quantities.index(SPEED.format(term))
        free, instant = self.at_nodes(start)
        pushed, _ = replace(self, softness=self.softness | {PUSH.format(term): 1.0}).at_nodes(start)
        response = (pushed.final - free.final)[0, column] / instant
        again = self.at_nodes(replace(start, states=free.state[:, self.columns]))[0]
        closing = np.abs(again.final - free.final)[:, column].max() / instant
        mass = 1 / response if response > 0 else 1.0
        return mass, mass * (closing if closing > 0 else 1.0)
