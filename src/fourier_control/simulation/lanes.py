"""All that the engines know of what is asked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..control.files.records import Record
from ..control.fourier import Controls
from ..support.numbers import Floats, Interval


@dataclass(frozen=True)
class Knots:
    """Inputs that are linear between rising times, and what is to be noted at each of those."""

    times: Floats
    inputs: Floats  # [knot, input]
    observed: tuple[str, ...] = ()  # states and outputs

    @classmethod
    def of(cls, samples: Record, inputs: Sequence[str], span: Interval) -> "Knots":
        inside = samples.knots[(span[0] < samples.knots) & (samples.knots < span[1])]
        times = np.concatenate([span[:1], inside, span[1:]])
        return cls(times, samples.at(times, inputs))

    def inputs_at(self, times: Floats) -> Floats:
        """[input, time]"""
        rows = [np.interp(times, self.times, column) for column in self.inputs.T]
        return np.reshape(rows, (-1, len(times)))

    def lanes(self, parameters: Floats, initial: Floats) -> "Lanes":
        count = len(parameters)
        idle = Controls(np.ones(count), np.zeros((count, max(self.inputs.shape[1], 1), 3)))
        return Lanes(
            idle, parameters, initial, np.tile(self.times[[0, -1]], (count, 1)), None, self
        )


@dataclass(frozen=True)
class Lanes:
    """Each lane is a control with its own parameters, initial state and time span."""

    controls: Controls
    parameters: Floats  # [lane, parameter]
    initial: Floats  # [lane, state]
    span: Floats  # [lane, t0 tf]
    resumed: NDArray[np.int32] | None = None  # the user's modes, if they continue earlier runs
    knots: Knots | None = None  # in place of the controls, for all lanes

    @classmethod
    def alike(
        cls,
        controls: Controls,
        parameters: Mapping[str, float],
        initial: Mapping[str, float],
        span: Interval,
    ) -> "Lanes":
        rows = list(parameters.values()), list(initial.values()), span
        values, starts, spans = (np.full((len(controls), len(row)), row, float) for row in rows)
        return cls(controls, values, starts, spans)

    def until(self, share: Floats | float) -> "Lanes":
        """The same lanes, ended at a share of their spans."""
        start, end = self.span.T
        ends = np.where(share == 1, end, start + share * (end - start))
        return replace(self, span=np.column_stack([start, ends]))

    def periods(self, count: float = 1, after: int = 0) -> "Lanes":
        """The same lanes, over whole periods of their controls."""
        edges = np.outer(2 * np.pi / self.controls.omega, [after, after + count])
        return replace(self, span=self.span[:, :1] + edges)

    def take(self, rows: NDArray[np.intp]) -> "Lanes":
        resumed = None if self.resumed is None else self.resumed[rows]
        arrays = self.parameters[rows], self.initial[rows], self.span[rows]
        return Lanes(self.controls.part(rows), *arrays, resumed, self.knots)

    def repeated(self, times: int) -> "Lanes":
        return self.take(np.repeat(np.arange(len(self)), times))

    def __len__(self) -> int:
        return len(self.controls)
