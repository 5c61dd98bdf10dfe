"""A motion as its states and inputs at some times, which need not keep the equations between."""

from dataclasses import dataclass, replace

import numpy as np

from ..support.numbers import Floats


@dataclass(frozen=True, eq=False)
class Manoeuvre:
    times: Floats  # of its nodes, rising
    states: Floats  # [node, state], of those that are integrated
    inputs: Floats  # [node, input]; they are linear in between
    free: Floats  # in the order of Statement.free
    cost: float = np.inf
    gap: float = np.inf  # its worst miss of an equation or a condition, as a share of a scale
    growth: float = 1.0  # the most that a disturbance grows along it, once that is known

    def inputs_at(self, times: Floats) -> Floats:
        return interpolated(times, self.times, self.inputs)

    def at(self, times: Floats) -> "Manoeuvre":
        """With other nodes, and straight lines between the present ones."""
        states = interpolated(times, self.times, self.states)
        return replace(self, times=times, states=states, inputs=self.inputs_at(times))


def interpolated(times: Floats, known: Floats, values: Floats) -> Floats:
    """[time, column]"""
    columns = [np.interp(times, known, column) for column in values.T]
    return np.reshape(columns, (-1, len(times))).T
