"""The algebra by blocks, against NumPy's on the whole matrix."""

import numpy as np
import pytest

from fourier_control.fitting.blocks import Blocks, Factors


@pytest.mark.parametrize(("shared", "own"), [(3, 2), (3, 0), (0, 2)])
def test_blocks_give_what_the_whole_matrix_gives(shared, own):
    rng = np.random.default_rng(0)
    blocks = Blocks(shared, own, [slice(0, 9), slice(9, 13), slice(13, 30)])
    slopes, whole = rng.normal(size=(30, shared + own)), np.zeros((30, shared + 3 * own))
    for rows, unknowns in zip(blocks.rows, blocks.unknowns, strict=True):
        whole[rows, unknowns] = slopes[rows]
    normal, right = blocks.products(slopes), rng.normal(size=whole.shape[1])
    inverse = np.linalg.inv(whole.T @ whole)
    parts = np.array([inverse[np.ix_(unknowns, unknowns)] for unknowns in blocks.unknowns])
    assert blocks.solve(normal, right) == pytest.approx(inverse @ right)
    assert blocks.inverse(normal) == pytest.approx(parts)
    assert blocks.squares(normal, right) == pytest.approx(np.sum((whole @ right) ** 2))

    factors = Factors.of(slopes, blocks)
    spread = factors.directions / factors.sizes[:, None]
    assert spread @ spread.mT == pytest.approx(parts)
    assert (factors.basis**2).sum(axis=1) == pytest.approx(np.diag(whole @ inverse @ whole.T))
