"""A problem on one mesh of nodes, as a program with one element for each segment.

A point holds the states at the nodes, then the variables of each input, then the free values.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...problem.manoeuvre import Manoeuvre
from ...problem.segments import Segments, places_in_a_segment
from ...problem.statement import Condition
from ...simulation.lanes import Observed
from ...simulation.outcomes import SIDES
from ...solvers.elements import ElementProgram
from ...solvers.lagrangian import Iterate
from ...support.numbers import Floats


@dataclass(frozen=True)
class Scales:
    states: Floats
    inputs: Floats
    cost: float


@dataclass(frozen=True)
class InputMap:
    """How the variables of an input give its values at the places in each segment."""

    matrix: Floats | sparse.csr_array  # [segment and place, variable]
    places: int  # in a segment
    limits: Floats  # [input, low high], of those values
    holds_values: bool  # the variables are values of the input, which keep the limits between them
    clipped: bool = False

    @classmethod
    def spline(cls, knots: Floats, nodes: Floats, limits: Floats, places: int = 2) -> "InputMap":
        """Each knot must be a node."""
        times = times_in_segments(nodes, places).ravel()
        left = (np.searchsorted(knots, nodes[:-1], side="right") - 1).repeat(places)
        shares = (times - knots[left]) / np.diff(knots)[left]
        rows, columns = np.arange(len(times)).repeat(2), np.column_stack([left, left + 1]).ravel()
        weights = np.column_stack([1 - shares, shares]).ravel()
        matrix = sparse.csr_array((weights, (rows, columns)), (len(times), len(knots)))
        matrix.eliminate_zeros()
        return cls(matrix, places, limits, holds_values=True)


def times_in_segments(nodes: Floats, places: int) -> Floats:
    """[segment, place]"""
    return nodes[:-1, None] + np.outer(np.diff(nodes), places_in_a_segment(places))


class Transcription:
    """`nodes` give the mesh, which stretches after the last waypoint with a free final time.

    A path constraint is sampled twice in each segment, which is smooth. If `exact`, it is the
    extreme that counts, and the integration is tight.
    """

    def __init__(
        self,
        segments: Segments,
        nodes: Manoeuvre,
        inputs: InputMap,
        scales: Scales,
        *,
        exact: bool = False,
    ) -> None:
        self._segments, self._nodes, self._inputs = segments, nodes, inputs
        self._scales, self._exact, statement = scales, exact, segments.statement
        self._count, self._statement = len(nodes.times) - 1, statement
        widths = np.ptp(statement.free_limits, axis=1)
        self._free_scales = np.abs(nodes.free).clip(0.1 * widths, widths)
        if statement.has_free_end:
            self._free_scales[0] = np.ptp(nodes.times)
        fixed = max([nodes.times[0], *statement.waypoint_times])
        self._stretch = (nodes.times - fixed).clip(0) / (nodes.times[-1] - fixed)
        self._own = [
            c
            for c in statement.conditions
            if not (c.is_pointwise and c.quantity in segments.states)
        ]
        self._units = self._units_of_conditions()
        self.program = self._program()

    def iterate(self, variables: Floats, penalty: float) -> Iterate:
        """At the nodes, with the inputs' variables by [variable, input]."""
        scales, nodes = self._scales, self._nodes
        parts = (
            nodes.states / scales.states,
            variables / scales.inputs,
            nodes.free / self._free_scales,
        )
        return Iterate(np.concatenate([part.ravel() for part in parts]), penalty * self._count)

    def variables(self, found: Iterate) -> Floats:
        """Of the inputs, by [variable, input]."""
        own = found.point[self._nodes.states.size : len(found.point) - len(self._free_scales)]
        return own.reshape(-1, len(self._scales.inputs)) * self._scales.inputs

    def manoeuvre(self, found: Iterate) -> Manoeuvre:
        free = found.point[len(found.point) - len(self._free_scales) :] * self._free_scales
        free = free.clip(*self._statement.free_limits.T)
        states = found.point[: self._nodes.states.size].reshape(self._count + 1, -1)
        states = np.vstack([self._segments.start(free[None]), states[1:] * self._scales.states])
        values = (self._inputs.matrix @ self.variables(found)).clip(
            *self._statement.admissible.bounds.T
        )
        inputs = np.vstack([values[:: self._inputs.places], values[-1]])
        times = self._times(np.arange(self._count + 1), free[None])
        return Manoeuvre(
            times, states, inputs, free, found.cost * self._scales.cost, found.violation
        )

    def _times(self, nodes: NDArray[np.intp], free: Floats) -> Floats:
        times = self._nodes.times
        if not self._statement.has_free_end:
            return times[nodes]
        return np.where(
            nodes == self._count,
            free[:, 0],
            times[nodes] + self._stretch[nodes] * (free[:, 0] - times[-1]),
        )

    def _units_of_conditions(self) -> list[float]:
        names, info = self._segments.states, self._segments.simulator.info
        known = dict(
            zip([*names, *info.bounds], [*self._scales.states, *self._scales.inputs], strict=True)
        )
        if outputs := {c.quantity for c in self._own} - known.keys():
            found = np.nan_to_num(self._segments.at_nodes(self._nodes)[0].final, posinf=0, neginf=0)
            for name in outputs:
                bounds = [c.value for c in self._own if c.quantity == name]
                known[name] = np.ptp([*found[:, info.quantities.index(name)], *bounds]) or 1
        return [c.value if c.when == "rate" else known[c.quantity] for c in self._own]

    def _width(self, condition: Condition) -> int:
        """How many values an element gives for it."""
        if condition.when == "rate":
            return self._inputs.places - 1
        return 1 if condition.is_pointwise or self._exact else 2

    def _elements(self, rows: NDArray[np.intp], own: Floats) -> Floats:
        segments, scales, places = self._segments, self._scales, self._inputs.places
        starts, inputs, free = np.split(
            own, np.cumsum([len(scales.states), places * len(scales.inputs)]), axis=1
        )
        free, inputs = (
            free * self._free_scales,
            inputs.reshape(len(rows), places, -1) * scales.inputs,
        )
        starts = np.where(rows[:, None] == 0, segments.start(free), starts * scales.states)
        spans = np.column_stack([self._times(rows, free), self._times(rows + 1, free)])
        lanes = segments.lanes(starts, inputs, spans, free, clipped=self._inputs.clipped)
        lanes = replace(lanes, is_last=rows == self._count - 1)
        limited = tuple(dict.fromkeys(c.quantity for c in self._own if c.when == "path"))
        if limited and not self._exact:
            lanes = replace(
                lanes, observed=Observed(limited, spans.mean(axis=1)[:, None], np.arange(len(rows)))
            )
        found = segments.run(lanes, tight=self._exact, track=limited * self._exact)
        info, columns = (
            segments.simulator.info,
            [found.cost / scales.cost, found.state[:, segments.columns] / scales.states],
        )
        applied = (
            inputs.clip(*self._statement.admissible.bounds.T) if self._inputs.clipped else inputs
        )
        for condition, unit in zip(self._own, self._units, strict=True):
            if (name := condition.quantity) in info.bounds:
                values = applied[..., list(info.bounds).index(name)]
                lengths = np.diff(spans) * np.diff(places_in_a_segment(places))
                seen = np.diff(values) / lengths if condition.when == "rate" else values[:, -1]
            elif condition.is_pointwise:
                seen = found.final[:, info.quantities.index(name)]
            elif self._exact:
                seen = found.extremes[
                    :, 0, info.quantities.index(name), SIDES.index(condition.side)
                ]
            else:
                middle = found.observations[:, 0, limited.index(name)]
                seen = np.column_stack([middle, found.final[:, info.quantities.index(name)]])
            columns.append(seen / unit)
        return np.column_stack(columns)

    def _program(self) -> ElementProgram:
        count, scales, statement = self._count, self._scales, self._statement
        size, inputs, free = len(scales.states), len(scales.inputs), len(self._free_scales)
        by_input = sparse.kron(self._inputs.matrix, sparse.identity(inputs), "csr")
        states = np.arange((count + 1) * size).reshape(count + 1, size)
        whole = sparse.block_diag(
            [sparse.identity(states.size), by_input, sparse.identity(free)], "csr"
        )
        values = states.size + np.arange(by_input.shape[0]).reshape(count, -1)
        tail = np.tile(states.size + values.size + np.arange(free), (count, 1))

        limits = np.tile([[-np.inf], [np.inf]], whole.shape[1])
        limits[:, :size] = self._nodes.states[0] / scales.states
        own_limits = self._inputs.limits.T / scales.inputs
        if self._inputs.holds_values:
            limits[:, states.size : whole.shape[1] - free] = np.tile(
                own_limits, by_input.shape[1] // inputs
            )
        for i, (value, scale) in enumerate(zip(statement.free, self._free_scales, strict=True)):
            ends = [self._nodes.free[i]] * 2 if value.kind == "gain" else [value.low, value.high]
            limits[:, i - free] = np.divide(ends, scale)

        picked, ranges = self._picks()
        linear = [
            -whole[states[1:].ravel()],
            sparse.csr_array((len(picked) - count * size, whole.shape[1])),
        ]
        if not self._inputs.holds_values:
            limited = np.tile(np.isfinite(own_limits).any(axis=0), values.size // inputs)
            linear.append(whole[values.ravel()[limited]])
            ranges += np.tile(own_limits, values.size // inputs).T[limited].tolist()
        for row in np.flatnonzero(statement.admissible.zero_mean):  # by the trapezoidal rule
            weights = np.diff(self._nodes.times) / np.ptp(self._nodes.times) / 2
            nodes = values[:, [row, row - inputs]].ravel()
            linear.append(sparse.csr_array(weights.repeat(2)[None]) @ whole[nodes])
            ranges.append((0, 0))
        shape = len(ranges), count * (1 + size + sum(map(self._width, self._own)))
        picks = sparse.csr_array((np.ones(len(picked)), (np.arange(len(picked)), picked)), shape)
        gather = whole[np.hstack([states[:-1], values, tail]).ravel()]
        floor, ceiling = np.array(ranges, float).T
        return ElementProgram(
            self._elements,
            count,
            gather,
            limits[0],
            limits[1],
            picks,
            sparse.vstack(linear, "csr"),
            floor,
            ceiling,
        )

    def _picks(self) -> tuple[list[int], list[tuple[float, float]]]:
        """The elements' values that are constrained, and their ranges: first the ends of all."""
        names, sizes = self._segments.states, list(map(self._width, self._own))
        places = np.arange(self._count * (1 + len(names) + sum(sizes))).reshape(self._count, -1)
        ends, *blocks = np.split(places[:, 1:], np.cumsum([len(names), *sizes])[:-1], axis=1)
        picked, ranges = ends.ravel().tolist(), [(0.0, 0.0)] * ends.size
        for condition in self._statement.conditions:
            if condition in self._own:
                place = self._own.index(condition)
                block, unit = blocks[place], self._units[place]
            else:
                state = names.index(condition.quantity)
                block, unit = ends[:, state, None], self._scales.states[state]
            if condition.is_pointwise:
                time = self._nodes.times[-1] if condition.time is None else condition.time
                block = block[np.abs(self._nodes.times[1:] - time).argmin()]
            picked += block.ravel().tolist()
            ranges += [(condition.limits[0] / unit, condition.limits[1] / unit)] * block.size
        return picked, ranges
