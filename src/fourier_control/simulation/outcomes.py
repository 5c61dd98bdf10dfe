"""How the runs of a batch have ended."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..support.numbers import Floats
from .failures import CAUSES
from .lanes import Lanes

SIDES = ("min", "max")


@dataclass(frozen=True)
class Outcomes:
    """One row per control. A control that failed has an infinite cost."""

    state: Floats
    memory: Floats  # with `origin`, the rest of the whole state, as in Lanes
    origin: Floats
    strayed: NDArray[np.bool_]  # it resumed from a state that its modes do not hold for
    cost: Floats
    end_time: Floats
    steps: NDArray[np.int64]
    switches: NDArray[np.int64]
    extremes: Floats  # [control, window, quantity, min max], leaving out what is unbounded
    unbounded: NDArray[np.bool_]  # likewise: an impact takes it past any bound
    final: Floats  # [control, quantity]
    reserves: Floats  # [control, window, reserve]: the least of each that `Legend` describes
    rates: Floats  # [control, window, input with feedback]: the largest, in either direction
    observations: Floats  # [control, time, quantity], as the lanes ask; NaN outside the run
    rows: Floats  # of the trajectory, as in native/lane/batch.hpp
    cause: NDArray[np.int32]
    culprit: NDArray[np.int32]
    modes: NDArray[np.int32]  # [control, switch], at the end
    blamed: NDArray[np.bool_]  # [control, switch]
    driving_friction: NDArray[np.int32]  # the first switch to slip under a negative limit, or -1
    driving_time: Floats
    unstable: NDArray[np.bool_] | None = None  # of periodic orbits

    @property
    def status(self) -> NDArray[np.str_]:
        return np.array(list(CAUSES.values()))[self.cause]

    @property
    def true_extremes(self) -> Floats:
        return np.where(self.unbounded, [-np.inf, np.inf], self.extremes)

    @property
    def mode(self) -> NDArray[np.int32]:
        """The user's own mode at the end. Of a model that has none, nothing reads it."""
        return self.modes[:, 0] if self.modes.size else np.zeros(len(self.cost), np.int32)

    def continuing(self, lanes: Lanes) -> Lanes:
        """`lanes`, as the next segments of these motions."""
        return replace(lanes, initial=self.state, memory=self.memory, origin=self.origin)

    def beginning(self, lanes: Lanes) -> Lanes:
        """Likewise, but as motions of their own: the model's initial() is where these ended."""
        return replace(lanes, initial=self.state, memory=self.memory, origin=None)

    def take(self, rows: slice | NDArray[np.intp]) -> "Outcomes":
        arrays = {k: v[rows] for k, v in vars(self).items() if v is not None and k != "rows"}
        return replace(self, **arrays)
