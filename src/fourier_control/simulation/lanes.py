"""All that the engines know of what is asked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..control.basis import Controls
from ..support.numbers import Floats, Interval


@dataclass(frozen=True)
class Observed:
    """States and outputs to note at given times. Lanes share the rows of those."""

    names: tuple[str, ...]
    times: Floats  # [row, time], in order; infinite if it is unused
    rows: NDArray[np.intp]  # by lane


@dataclass(frozen=True)
class Lanes:
    """Each lane is a control with its own parameters, initial state and time span.

    It may be a *segment* of a longer motion, which `Outcomes.continuing` starts from the whole
    state of another. The costs of a motion's segments add up to its own.
    """

    controls: Controls
    parameters: Floats  # [lane, parameter]
    initial: Floats  # [lane, state]
    span: Floats  # [lane, t0 tf]
    # What sticks, what touches, the user's mode, which guards have fired; for the engines alone.
    # If `initial` has been moved since, it is taken back onto the surfaces that these modes hold.
    memory: Floats | None = None
    origin: Floats | None = None  # the start that the model's initial() means, if not `initial`
    is_last: NDArray[np.bool_] | bool = True  # so the terminal cost is added
    is_guessed: bool = False  # a start with no memory is moved onto the constraints, not refused
    observed: Observed | None = None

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
        edges = np.outer(self.controls.periods, [after, after + count])
        return replace(self, span=self.span[:, :1] + edges)

    def take(self, rows: NDArray[np.intp]) -> "Lanes":
        arrays: dict[str, Any] = {
            k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        observed = self.observed and replace(self.observed, rows=self.observed.rows[rows])
        return replace(self, controls=self.controls.part(rows), observed=observed, **arrays)

    @property
    def breakpoints(self) -> int:
        """The most knots and observations that a lane has. Each ends a step."""
        return self.controls.knot_count + (self.observed.times.shape[1] if self.observed else 0)

    def repeated(self, times: int) -> "Lanes":
        return self.take(np.repeat(np.arange(len(self)), times))

    def __len__(self) -> int:
        return len(self.controls)
