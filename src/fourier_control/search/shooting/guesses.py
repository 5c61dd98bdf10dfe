"""Guesses of the states: straight lines to where the problem wants them, and swings about those."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...problem.manoeuvre import Manoeuvre
from ...problem.segments import Segments
from ...problem.statement import Statement
from ...solvers.elements import Expansion
from ...support.numbers import Floats

_SWINGS = 6  # the most half-waves of a swing


def even_nodes(
    statement: Statement, free: Floats, count: int, others: Floats | None = None
) -> Floats:
    """About `count` segments, with a node at each waypoint and at each of the `others`."""
    start, end = statement.spans(free[None])[0]
    fixed = np.unique([start, *statement.waypoint_times, *([] if others is None else others), end])
    parts = np.maximum(np.round(count * np.diff(fixed) / (end - start)), 1).astype(int)
    pieces = map(np.linspace, fixed[:-1], fixed[1:], parts + 1)
    return np.unique(np.concatenate(list(pieces)))


def _cheapest(segments: Segments, rest: Manoeuvre, scales: Floats) -> Floats:
    """At each node the states of least running cost, and at the last those of least terminal cost.

    Newton's method leaves alone what the cost does not bend in.
    """
    last = len(rest.times) - 1

    def costs(rows: NDArray[np.intp], own: Floats) -> Floats:
        nodes = replace(rest, times=rest.times[rows], states=own * scales, inputs=rest.inputs[rows])
        return segments.at_nodes(nodes, rows == last)[0].cost[:, None]

    own = rest.states / scales
    for _ in range(3):
        near = Expansion.of(costs, own, np.full(own.shape, 1e-2), curved=True)
        sizes, axes = np.linalg.eigh(near.curvatures[:, 0])
        least = np.maximum(1e-4 * sizes[:, -1:], 1e-6 * np.abs(near.values))
        inverses = np.where(sizes > least, 1 / np.where(sizes > least, sizes, 1), 0)
        moved = own - np.einsum("nij,nj,nkj,nk->ni", axes, inverses, axes, near.slopes[:, 0])
        gains = costs(np.arange(last + 1), moved)[:, 0] < near.values[:, 0]
        own[gains] = moved[gains]
    stays = np.abs(own[:-1] - rest.states[:-1] / scales).max(axis=0) < 1e-3
    return np.where(stays, own[-1], own) * scales


class Guesses:
    def __init__(self, segments: Segments, free: Floats, count: int, scales: Floats) -> None:
        statement, self._segments = segments.statement, segments
        times = even_nodes(statement, free, count)
        start = np.tile(segments.start(free[None]), (len(times), 1))
        inputs = np.tile(np.clip(0, *statement.admissible.bounds.T), (len(times), 1))
        self._rest = Manoeuvre(times, start, inputs, free)
        self._shares = (times - times[0]) / np.ptp(times)
        self._wanted, self._is_bound = (
            _cheapest(segments, self._rest, scales),
            np.zeros(len(scales), bool),
        )
        for i, name in enumerate(segments.states):
            targets = {times[0]: start[0, i]}
            for c in statement.conditions:
                if c.quantity == name and c.is_pointwise:
                    time = times[-1] if c.time is None else c.time
                    targets[time] = np.clip(targets.get(time, start[0, i]), *c.limits)
            if len(targets) > 1:
                self._wanted[:, i], self._is_bound[i] = (
                    np.interp(times, *np.transpose(sorted(targets.items()))),
                    True,
                )

    def _along(self, states: Floats) -> Manoeuvre:
        """With speeds that suit the positions, and within the path constraints."""
        names, statement = self._segments.states, self._segments.statement
        for position, speed in self._segments.simulator.info.velocities.items():
            if position in names and speed in names:
                states[:, names.index(speed)] = np.gradient(
                    states[:, names.index(position)], self._rest.times
                )
        for c in statement.conditions:
            if c.when == "path" and c.quantity in names:
                states[:, names.index(c.quantity)] = states[:, names.index(c.quantity)].clip(
                    *c.limits
                )
        states[0] = self._rest.states[0]
        return replace(self._rest, states=states)

    def _line(self, arrival: float, reach: float) -> Floats:
        """It goes the share `reach` of the way to the cheapest, by the share `arrival` of time."""
        start, way = self._rest.states, (self._shares / arrival).clip(0, 1)[:, None]
        moves = self._wanted - start - (1 - way) * (self._wanted[0] - start)
        return np.where(self._is_bound, self._wanted, start + reach * moves)

    def line(self) -> Manoeuvre:
        return self._along(self._line(1, 1))

    def swing(self, scales: Floats, rng: np.random.Generator) -> Manoeuvre:
        arrival, reach = rng.uniform(0.15, 1), np.clip(rng.uniform(-0.3, 3), 0, 1)
        orders = np.arange(1, _SWINGS + 1)
        heights = rng.normal(size=(_SWINGS, len(scales))) / orders[:, None] ** rng.uniform(0, 1.5)
        heights *= scales * rng.uniform(0.2, 1) / np.linalg.norm(heights, axis=0)
        # Half of them swing only on the way, and then stay.
        shares = (self._shares / (arrival if rng.random() < 0.5 else 1)).clip(0, 1)
        waves = np.sin(np.pi * np.outer(shares, orders)) @ heights
        return self._along(self._line(arrival, reach) + waves)
