"""The free values as coordinates, each from 0 to 1."""

import numpy as np

from ..problem.statement import Statement
from ..support.numbers import Floats, RatioScale


class FreeCoordinates:
    def __init__(self, statement: Statement) -> None:
        self._limits = statement.free_limits.T
        self._ratios = RatioScale(*self._limits)
        self._units = np.array([free.unit for free in statement.free])
        self._range = self._stretched(self._limits)

    def _stretched(self, free: Floats) -> Floats:
        """A wide range counts by ratio. So does one with a unit, beyond that unit."""
        free = np.where(self._units, np.arcsinh(free / (self._units + (self._units == 0))), free)
        return self._ratios.coordinates(free)

    def random(self, count: int, rng: np.random.Generator) -> Floats:
        """Even over each range, but mostly small where there is a unit."""
        shares = rng.random((count, len(self._units)))
        return np.where(self._units, 0.5 + 4 * (shares - 0.5) ** 3, shares)

    def values(self, shares: Floats) -> Floats:
        if not shares.size:
            return shares
        low, high = self._range
        values = self._ratios.values(low + shares * (high - low))
        values = np.where(
            self._units, self._units * np.sinh(values.clip(-700, 700) * (self._units > 0)), values
        )
        return values.clip(*self._limits)

    def shares(self, values: Floats) -> Floats:
        low, high = self._range
        return ((self._stretched(values) - low) / (high - low)).clip(0, 1)

    @property
    def strides(self) -> Floats:
        """How long a modest step in each is, beside one in a plain range."""
        return np.where(self._units, 2 / np.ptp(self._range, axis=0), 1)
