"""An engine reports algebraic states as further outputs. To all else they are states."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.info import ModelInfo
from ..numbers import Floats


@dataclass(frozen=True)
class Layout:
    info: ModelInfo
    algebraic: list[str]

    @property
    def _integrated(self) -> list[str]:
        return [name for name in self.info.initial if name not in self.algebraic]

    @property
    def _quantities(self) -> list[str]:
        """In an engine's order."""
        return [*self.info.outputs, *self.algebraic, *self._integrated]

    def integrated(self, states: Floats) -> Floats:
        if not self.algebraic:
            return states
        return states[:, [name not in self.algebraic for name in self.info.initial]]

    def for_engine(self, tracked: NDArray[np.bool_]) -> NDArray[np.bool_]:
        if not self.algebraic:
            return tracked
        return tracked[[self.info.quantities.index(name) for name in self._quantities]]

    def for_model(self, results: dict[str, Any]) -> dict[str, Any]:
        if not self.algebraic:
            return results
        info = self.info
        order = [self._quantities.index(name) for name in info.quantities]
        in_rows = [*self._integrated, *info.outputs, *self.algebraic]
        columns = np.arange(results["rows"].shape[1])
        columns[2 : 2 + len(order)] = [2 + in_rows.index(y) for y in (*info.initial, *info.outputs)]
        final = results["final"][:, order]
        return results | {
            "final": final,
            "state": final[:, len(info.outputs) :].copy(),
            "extremes": results["extremes"][:, :, order],
            "unbounded": results["unbounded"][:, :, order],
            "rows": results["rows"][:, columns],
        }
