"""A system known only through the cost of a control."""

from collections.abc import Callable, Mapping
from typing import Any

from ..errors import FourierControlError
from ..files import Names, file_names
from ..numbers import Bounds, Interval, interval
from .info import ModelInfo


class BlackBox:
    """Minimizes `cost(control)`, where `control(t)` gives the inputs at time t.

    `bounds` is one (low, high) pair, or a pair per input name; None is no bound. A cost that is not
    finite marks the control as failed. `cost` may also return (cost, {name: value}), for
    `constraints` and `final`.

    If `vectorized`, it takes a list of controls and returns arrays. Else the setting `threads` runs
    that many calls at once: in threads or, with `processes`, in forked processes.

    A study searches again when one of the data `files` changes.
    """

    def __init__(
        self,
        cost: Callable[[Any], Any],
        *,
        bounds: Bounds | Mapping[str, Bounds],
        horizon: Interval,
        name: str = "Black box",
        vectorized: bool = False,
        processes: bool = False,
        files: Names = (),
    ) -> None:
        if not callable(cost):
            raise FourierControlError("a black box takes a function from a control to a cost")
        by_input = bounds if isinstance(bounds, Mapping) else {"u": bounds}
        self.cost, self.vectorized, self.processes = cost, vectorized, processes
        self._files = file_names(files)
        self._info = ModelInfo(
            name,
            interval(horizon, "the horizon"),
            bounds={
                key: interval(pair, f"the bounds of {key}", may_be_open=True)
                for key, pair in by_input.items()
            },
            has_objective=True,
        )
