"""Finite differences, for many points and directions in one batch of evaluations."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .numbers import Floats

# From points, directions and steps to [probe, value]: each point, moved so far along its direction.
Probe = Callable[[NDArray[np.intp], NDArray[np.intp], Floats], Floats]
_FAILED = 1e100  # a change from here up is that of a failure


@dataclass(frozen=True)
class Differences:
    """There is one side, or two with steps of opposite signs."""

    base: Floats  # [point, value]
    steps: Floats  # [side, point, direction]; zero where there was no probe, or it failed
    changes: Floats  # [side, point, direction, value]; likewise

    @classmethod
    def of(cls, probe: Probe, steps: Floats, base: Floats | None = None) -> "Differences":
        """Without a `base`, the points themselves come first in the batch."""
        taken = steps != 0
        _, points, directions = np.nonzero(taken)
        if base is None:
            own = np.arange(steps.shape[1])
            lengths = np.append(0.0 * own, steps[taken])
            found = probe(np.append(own, points), np.append(0 * own, directions), lengths)
            base, found = found[: len(own)], found[len(own) :]
        else:
            found = probe(points, directions, steps[taken])
        with np.errstate(invalid="ignore"):
            measured = found - base[points]
        taken[taken] = finished = (np.abs(measured) < _FAILED).all(axis=1)
        changes = np.zeros((*steps.shape, base.shape[1]))
        changes[taken] = measured[finished]
        return cls(base, steps * taken, changes)

    def only(self, kept: NDArray[np.bool_]) -> "Differences":
        """Of some probes, by [side, point, direction]."""
        return replace(self, steps=self.steps * kept, changes=self.changes * kept[..., None])

    @property
    def slopes(self) -> Floats:
        """[point, value, direction]: central if there are two probes, and zero if there is none."""
        rises = (np.sign(self.steps)[..., None] * self.changes).sum(axis=0)
        widths = np.abs(self.steps).sum(axis=0)
        return (rises / np.where(widths > 0, widths, 1)[..., None]).mT

    @property
    def slopes_beside_jumps(self) -> Floats:
        """Likewise, but where two sides disagree it is the gentler, as the other holds a jump."""
        if len(self.steps) == 1:
            return self.slopes
        one, other = self.changes / np.where(self.steps == 0, np.nan, self.steps)[..., None]
        disagree = np.abs(one - other) >= 0.1 * np.abs(one + other)
        gentler = np.where(np.abs(one) < np.abs(other), one, other)
        return np.where(disagree.mT, gentler.mT, self.slopes)

    @property
    def curvatures(self) -> Floats:
        """Likewise, of two steps of one length; zero without both."""
        lengths = np.where(self.steps.all(axis=0), self.steps[0], np.inf)
        return (self.changes.sum(axis=0) * (1 / lengths**2)[..., None]).mT
