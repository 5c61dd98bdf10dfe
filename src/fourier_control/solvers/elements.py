"""A large program made of small elements, each a function of a few of its variables.

The derivatives of all elements are one batch of differences, and they assemble into sparse ones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..support.differences import Differences
from ..support.numbers import Floats

# From elements and their variables by [probe, variable] to [probe, value]; the cost comes first.
Elements = Callable[[NDArray[np.intp], Floats], Floats]


@dataclass(frozen=True)
class Expansion:
    """Of each element, in its own variables."""

    values: Floats  # [element, value]
    slopes: Floats  # [element, value, variable]
    curvatures: Floats  # [element, value, variable, variable]; empty if they were not asked for

    @classmethod
    def of(
        cls,
        elements: Elements,
        own: Floats,
        steps: Floats,
        *,
        curved: bool,
        values: Floats | None = None,
    ) -> "Expansion":
        """Central differences along each variable that has a step, and one along each pair."""
        size = own.shape[1]
        first, second = np.triu_indices(size * curved, 1)
        directions = np.vstack([np.eye(size), np.eye(size)[first] + np.eye(size)[second]])
        taken = steps > 0
        sides = np.zeros((2, len(own), len(directions)))
        sides[0] = np.hstack([taken, taken[:, first] & taken[:, second]])
        sides[1, :, :size] = -1.0 * taken

        def probe(rows: NDArray[np.intp], along: NDArray[np.intp], signs: Floats) -> Floats:
            return elements(rows, own[rows] + signs[:, None] * directions[along] * steps[rows])

        found = Differences.of(probe, sides, values)
        axes = Differences(found.base, found.steps[..., :size], found.changes[:, :, :size])
        units = np.where(taken, steps, 1)[:, None]
        curvatures = np.zeros((*found.base.shape, size, size * curved))
        if curved:
            ahead, finished = found.changes[0], found.steps[0]
            whole = (finished[:, size:] * finished[:, first] * finished[:, second])[..., None]
            mixed = (whole * (ahead[:, size:] - ahead[:, first] - ahead[:, second])).mT
            curvatures[..., first, second] = curvatures[..., second, first] = mixed
            curvatures[..., np.arange(size), np.arange(size)] = axes.curvatures
            curvatures /= units[..., None] * units[:, :, None]
        return cls(found.base, axes.slopes / units, curvatures)

    @property
    def sensitivities(self) -> Floats:
        """[element, variable]: how much more than itself it moves a value, other than the cost."""
        return np.abs(self.slopes[:, 1:]).max(axis=1, initial=1)


@dataclass(frozen=True, eq=False)
class ElementProgram:
    """The least sum of the costs, with floor <= picks @ values + linear @ point <= ceiling.

    Variables, constraints and the cost should be scaled to about one.
    """

    elements: Elements
    count: int  # of the elements
    gather: sparse.csr_array  # times a point, it gives the variables of each element in turn
    low: Floats
    high: Floats
    picks: sparse.csr_array  # [constraint, value of each element in turn]
    linear: sparse.csr_array
    floor: Floats
    ceiling: Floats

    def own(self, point: Floats) -> Floats:
        """[element, variable]"""
        return (self.gather @ point).reshape(self.count, -1)

    def values(self, points: Floats) -> Floats:
        """[point, element, value]"""
        own = (self.gather @ points.T).T.reshape(len(points) * self.count, -1)
        found = self.elements(np.tile(np.arange(self.count), len(points)), own)
        return found.reshape(len(points), self.count, -1)

    def constraints(self, point: Floats, values: Floats) -> Floats:
        return np.asarray(self.picks @ values.ravel() + self.linear @ point)

    def excess(self, constraints: Floats) -> Floats:
        """Beyond the floor, as a negative number, or beyond the ceiling."""
        return constraints - constraints.clip(self.floor, self.ceiling)

    def expansion(
        self, point: Floats, values: Floats, step: Floats | float, *, curved: bool
    ) -> Expansion:
        steps = np.asarray(step * self._varies, float)
        return Expansion.of(self.elements, self.own(point), steps, curved=curved, values=values)

    def gradient(self, near: Expansion) -> Floats:
        return np.asarray(near.slopes[:, 0].ravel() @ self.gather)

    def jacobian(self, near: Expansion) -> sparse.csr_array:
        return self.picks @ _block_diagonal(near.slopes) @ self.gather + self.linear

    def weights(self, cost_weight: float, multipliers: Floats) -> Floats:
        """[element, value]: in the Lagrangian."""
        weights = (multipliers @ self.picks).reshape(self.count, -1)
        weights[:, 0] += cost_weight
        return weights

    def convex_hessian(self, curvatures: Floats, weights: Floats) -> sparse.csr_array:
        """Of the Lagrangian, without the directions in which an element bends downwards."""
        sizes, axes = np.linalg.eigh(np.einsum("ev,evij->eij", weights, curvatures))
        blocks = axes * sizes.clip(0)[:, None] @ axes.mT
        return self._scatter @ _block_diagonal(blocks) @ self.gather

    def metric(self, near: Expansion) -> sparse.csr_array:
        """Of a step: a variable that moves the values far counts for more."""
        squares = abs(self._scatter) @ (near.sensitivities.ravel() ** 2)
        uses = abs(self._scatter) @ np.ones(near.sensitivities.size)
        return sparse.diags_array(np.maximum(squares / uses.clip(1e-9) / 9, 1), format="csr")

    @cached_property
    def _scatter(self) -> sparse.csr_array:
        return self.gather.T.tocsr()

    @cached_property
    def _varies(self) -> NDArray[np.bool_]:
        return (abs(self.gather) @ (self.low < self.high) > 0).reshape(self.count, -1)


def _block_diagonal(blocks: Floats) -> sparse.csr_array:
    count, rows, size = blocks.shape
    columns = np.repeat(np.arange(count * size).reshape(count, size), rows, axis=0).ravel()
    starts = np.arange(0, len(columns) + 1, size)
    return sparse.csr_array((blocks.ravel(), columns, starts), (count * rows, count * size))
