"""A system known only through the cost of a control."""

from collections.abc import Callable, Mapping
from typing import Any

from ..errors import FourierControlError
from ..support.files import Names, file_names
from ..support.names import by_name
from ..support.numbers import Bounds, Interval, interval
from .info import ModelInfo
from .portable import Portable


class BlackBox:
    """A system with no equations: any function from a control to a cost, such as another simulator.

    Args:
        cost: Takes a Control, and returns the number to minimize. NaN or infinity marks a failure.
            It may return (cost, {name: value}), for `constraints` or `final` to limit.
        bounds: (low, high) of the input, or a dict with such a pair for each input. None is no
            bound. No control that `cost` is given leaves them.
        horizon: (t0, tf), the span of time over which the control matters.
        name: For tables and figures.
        vectorized: Whether `cost` takes a list of controls, and returns arrays.
        processes: The setting `threads` makes that many calls at once. With this they run in
            processes and not in threads, which a cost in pure Python needs.
        files: The data files that it reads. A study searches again when one of them changes.

    Example:
        >>> import numpy as np
        >>> from fourier_control import BlackBox, optimize
        >>> t = np.linspace(0, 10, 100)
        >>> def mismatch(control):
        ...     return np.mean((control(t) - np.sin(t)) ** 2)
        >>> box = BlackBox(mismatch, bounds=(-2, 2), horizon=(0, 10))
        >>> result = optimize(box, k_values=[2], omega=1, progress=False)
        >>> print(result.coefficients.b1.round(2))
        1.0
    """

    def __init__(
        self,
        cost: Callable[[Any], Any],
        *,
        bounds: Bounds | Mapping[Any, Bounds],
        horizon: Interval,
        name: str = "Black box",
        vectorized: bool = False,
        processes: bool = False,
        files: Names = (),
    ) -> None:
        if not callable(cost):
            raise FourierControlError("a black box takes a function from a control to a cost")
        by_input = by_name(bounds) if isinstance(bounds, Mapping) else {"u": bounds}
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

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"cost": Portable(self.cost)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        cost = state["cost"]  # unless it went by value, it is still wrapped
        vars(self).update(state, cost=cost.function if isinstance(cost, Portable) else cost)
