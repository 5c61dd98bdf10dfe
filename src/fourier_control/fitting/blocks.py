"""Linear algebra for residuals in blocks, which share some unknowns and each have their own.

A block is a record, or any other run with a start of its own. Slopes are kept as [residual, the
shared unknowns and then those of its block], so all work grows in proportion to the blocks.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..support.numbers import Floats

NO_EFFECT = 1e-5  # a singular value of scaled slopes that their own errors could explain


def _inverse(matrices: Floats) -> Floats:
    return np.asarray(np.linalg.pinv(matrices, 1e-14, hermitian=True), float)


@dataclass(frozen=True, eq=False)
class Blocks:
    """The shared unknowns come first, and then those of each block in turn."""

    shared: int
    own: int  # in each block
    rows: list[slice]  # by block, among the residuals

    @cached_property
    def unknowns(self) -> NDArray[np.intp]:
        """[block, column of the slopes]"""
        columns = np.arange(self.shared + self.own)
        return columns + np.outer(self.own * np.arange(len(self.rows)), columns >= self.shared)

    def total(self, by_block: Floats) -> Floats:
        """By unknown, of [block, column]."""
        return np.append(by_block[:, : self.shared].sum(axis=0), by_block[:, self.shared :])

    def by_unknown(self, by_block: Floats) -> Floats:
        """Of [block, column, ...], in which the blocks agree on what they share."""
        own = by_block[:, self.shared :].reshape(len(by_block) * self.own, *by_block.shape[2:])
        return np.concatenate([by_block[0, : self.shared], own])

    def scaled(self, slopes: Floats, factors: Floats) -> Floats:
        """Each times the factor of its unknown."""
        counts = [rows.stop - rows.start for rows in self.rows]
        return slopes * np.repeat(factors[self.unknowns], counts, axis=0)

    def products(self, columns: Floats) -> Floats:
        """[block, column, column]"""
        return np.array([columns[rows].T @ columns[rows] for rows in self.rows])

    def inverse(self, normal: Floats) -> Floats:
        """Of the matrix that these [block, column, column] add up to: each block's part of it."""
        shared, own, follow = self._eliminated(normal)
        spread = np.concatenate([np.tile(np.eye(self.shared), (len(normal), 1, 1)), follow], axis=1)
        found = spread @ shared @ spread.mT
        found[:, self.shared :, self.shared :] += own
        return found

    def solve(self, normal: Floats, right: Floats) -> Floats:
        """Likewise. `right` and the answer are by unknown."""
        shared, own, follow = self._eliminated(normal)
        rest = right[self.unknowns[:, self.shared :]]
        first = shared @ (right[: self.shared] + np.einsum("bos,bo", follow, rest))
        return np.append(first, follow @ first + np.einsum("bij,bj->bi", own, rest))

    def _eliminated(self, normal: Floats) -> tuple[Floats, Floats, Floats]:
        """The inverses of Schur's complement and of each own part, and how the own ones follow."""
        n = self.shared
        own = _inverse(normal[:, n:, n:])
        follow = -own @ normal[:, n:, :n]
        return _inverse((normal[:, :n, :n] + normal[:, :n, n:] @ follow).sum(axis=0)), own, follow

    def squares(self, normal: Floats, steps: Floats) -> Floats:
        """The quadratic form, for steps by [..., unknown]."""
        own = steps[..., self.unknowns]
        return np.asarray(((own[..., None, :] @ normal)[..., 0, :] * own).sum(axis=(-2, -1)))


@dataclass(frozen=True)
class Factors:
    """Slopes as an orthonormal basis, which keeps its accuracy where unknowns are confounded."""

    basis: Floats  # [residual, direction], shared and then own; zero if it has no effect
    sizes: Floats  # [block, direction]: the singular values
    directions: Floats  # [block, column, direction]: a step along each, by the block's unknowns

    @classmethod
    def of(cls, slopes: Floats, blocks: Blocks) -> "Factors":
        """The shared directions are those that are left when every block has done what it can."""
        n, width = blocks.shared, slopes.shape[1]
        basis, left = np.zeros_like(slopes), slopes[:, :n].copy()
        sizes = np.zeros((len(blocks.rows), width))
        directions = np.zeros((len(blocks.rows), width, width))
        follow = np.zeros((len(blocks.rows), blocks.own, n))
        for block, rows in enumerate(blocks.rows):
            basis[rows, n:], sizes[block, n:], directions[block, n:, n:] = _svd(slopes[rows, n:])
            taken = basis[rows, n:].T @ left[rows]
            left[rows] -= basis[rows, n:] @ taken
            follow[block] = -directions[block, n:, n:] / sizes[block, n:].clip(NO_EFFECT) @ taken
        basis[:, :n], sizes[:, :n], shared = _svd(left)
        directions[:, :n, :n], directions[:, n:, :n] = shared, follow @ shared
        return cls(basis, sizes, directions)

    @property
    def seen(self) -> NDArray[np.bool_]:
        return self.sizes > NO_EFFECT


def _svd(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    rows, columns = matrix.shape
    tall = np.pad(matrix, [(0, columns - rows), (0, 0)]) if rows < columns else matrix
    basis, sizes, directions = np.linalg.svd(tall, full_matrices=False)
    return basis[:rows] * (sizes > NO_EFFECT), sizes, directions.T
