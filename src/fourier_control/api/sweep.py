"""What an optimization over a grid of settings returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ..model.access import info_of
from ..reporting.data import labelled
from ..reporting.gather import sweep_tables
from ..settings.sweep import Point
from .result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Sweep:
    """What `optimize` returns for a `sweep`: one optimization for each combination of its values.

    Attributes:
        results: The Result of each combination, in the order of the rows of `table`.

    Example:
        >>> from fourier_control import optimize
        >>> grid = {"parameters.mu": [0.2, 0.3]}
        >>> sweep = optimize("pendulum_capsule", k_max=2, sweep=grid, progress=False)
        >>> sweep.table["parameters.mu"].tolist(), len(sweep.results)
        ([0.2, 0.3], 2)
    """

    _points: list[Point]
    results: list[Result]

    def _tables(self) -> dict[str, pd.DataFrame]:
        pairs = zip(self._points, self.results, strict=True)
        return sweep_tables([(p.columns, info_of(r._model), r._runs) for p, r in pairs])

    @property
    def table(self) -> pd.DataFrame:
        """One row for each combination: a column for each swept key, then its best run."""
        return self._tables()["sweep"]

    @property
    def runs(self) -> pd.DataFrame:
        """Like `table`, but with a row for every trial and K."""
        return self._tables()["runs"]

    def plot(self) -> "Figure":
        """Draws the best results: a line for one swept key, and a heatmap for two.

        Returns:
            The pyplot figure.
        """
        from ..reporting.overview import shown_figure
        from ..reporting.sweeps import draw

        first, keys = self.results[0], list(self._points[0].columns)
        info = labelled(info_of(first._model), first._best.problem)
        return draw(shown_figure(), info, self.table, keys)

    def __repr__(self) -> str:
        pairs = zip(self._points, self.results, strict=True)
        return "\n".join(f"{point}: {result}" for point, result in pairs)
