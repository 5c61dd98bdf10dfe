"""An engine reports algebraic states, rates of inputs and reserves as further outputs.

Nothing else sees that.
"""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..control.feedback import closed_rows
from ..model.info import ModelInfo
from ..support.numbers import Floats
from ..symbolic.legend import Legend


class QuantityOrder:
    def __init__(self, info: ModelInfo, legend: Legend) -> None:
        self._info, self._algebraic = info, legend.algebraic
        self._integrated = [name for name in info.initial if name not in legend.algebraic]
        closed = [list(info.bounds)[row] for row in closed_rows(legend.loops)]  # for their rates
        self._outputs = [*info.outputs, *legend.algebraic, *closed, *[None] * legend.reserves]
        self._is_plain = len(self._outputs) == len(info.outputs)
        self._quantities = [*self._outputs, *self._integrated]  # in an engine's order
        self._reserves = slice(len(self._outputs) - legend.reserves, len(self._outputs))
        self._rates = slice(self._reserves.start - len(closed), self._reserves.start)

    @cached_property
    def _places(self) -> list[int]:
        return [self.position(name) for name in self._info.quantities]

    def position(self, quantity: str) -> int:
        return self._quantities.index(quantity)

    def integrated(self, states: Floats) -> Floats:
        if not self._algebraic:
            return states
        return states[:, [name not in self._algebraic for name in self._info.initial]]

    def for_engine(
        self, track: Collection[tuple[int, str]], *, reserves: bool
    ) -> NDArray[np.bool_]:
        wanted = np.zeros((len(self._quantities), 2), dtype=bool)
        wanted[self._reserves, 0] = reserves
        for side, quantity in track:
            wanted[self.position(quantity), side] = True
        return wanted

    def for_model(self, results: dict[str, Any], rows: Floats) -> dict[str, Any]:
        info = self._info
        rows = rows.reshape(-1, 2 + len(self._quantities) + len(info.modes))
        rates = results["extremes"][:, :, self._rates] * [-1, 1]
        rates[results["unbounded"][:, :, self._rates]] = np.inf
        reserves = results["extremes"][:, :, self._reserves, 0]
        results = results | {"rows": rows, "reserves": reserves, "rates": rates.max(axis=3)}
        if self._is_plain:
            return results
        in_rows = [*self._integrated, *self._outputs]
        named = [2 + in_rows.index(y) for y in (*info.initial, *info.outputs)]
        final = results["final"][:, self._places]
        return results | {
            "final": final,
            "state": final[:, len(info.outputs) :].copy(),
            "extremes": results["extremes"][:, :, self._places],
            "unbounded": results["unbounded"][:, :, self._places],
            "rows": rows[:, [0, 1, *named, *range(2 + len(in_rows), rows.shape[1])]],
        }
