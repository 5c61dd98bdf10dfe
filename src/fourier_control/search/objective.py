"""One number to minimize per control, and the count and history of its evaluations."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..control.fourier import Control, Controls
from ..numbers import Floats
from ..problem.plant import Plant

# Any feasible control ranks before any infeasible one, and that before one that failed. These are
# finite because optimizers take means and variances of them.
INFEASIBLE = 1e100
FAILED = 1e130

Progress = Callable[[int, float | None], None]  # is told the evaluations and the best cost so far


@dataclass
class Objective:
    plant: Plant
    on_batch: Progress | None = None
    evaluations: int = 0
    history: list[tuple[int, float]] = field(default_factory=list)  # at each improvement
    failed: int = 0
    first_failed: Control | None = None
    typical_cost: float = 0.0  # in the first batch
    _loose_suffices: bool | None = None

    def measure(
        self, controls: Controls, *, precise: bool, windows: int = 1
    ) -> tuple[Floats, Floats]:
        """For probes that may leave the bounds a little: counted, but kept out of the history."""
        if not precise and self._loose_suffices is None:
            self._loose_suffices = self.plant.loose_suffices(controls)
        precise = precise or not self._loose_suffices
        self.evaluations += len(controls)
        if self.on_batch:
            self.on_batch(self.evaluations, self.history[-1][1] if self.history else None)
        cost, slack = self.plant.evaluate(controls, precise=precise, windows=windows)
        finished = np.isfinite(cost)
        self.failed += int((~finished).sum())
        if self.first_failed is None and not finished.all():
            self.first_failed = controls[int(finished.argmin())]
        if not self.typical_cost and finished.any():
            self.typical_cost = float(np.median(np.abs(cost[finished])))
        return cost, slack

    def __call__(self, controls: Controls, *, precise: bool = False) -> Floats:
        cost, slack = self.measure(controls, precise=precise)
        violation = np.maximum(-slack, 0).sum(axis=1)
        merit = np.where(violation > 0, INFEASIBLE * (1e-9 + np.minimum(violation, 1e20)), cost)
        merit = np.where(np.isfinite(cost), merit, FAILED)
        best = float(merit.min())
        if is_feasible(best) and (not self.history or best < self.history[-1][1]):
            self.history.append((self.evaluations, best))
        return merit


def is_feasible(merit: float) -> bool:
    return merit < 1e-10 * INFEASIBLE
