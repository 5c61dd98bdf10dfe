import warnings

import numpy as np
import pytest
from small_models import end

from fourier_control import Model

POINTS, STEP = [0, 1, 1.1, 2, 3], [0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("points", "values"),
    [(POINTS, STEP), (range(7), [0, 0, 0, 0, 1, 2, 3]), (POINTS, [5, 1, 2, 9, 9])],
)
def test_a_cubic_table_says_that_it_overshoots(points, values):
    model = Model("m", horizon=(0, 1))
    with pytest.warns(UserWarning, match='overshoots its data.*kind="pchip"') as warned:
        model.table(model.t, points, values, kind="cubic")
    assert warned[0].filename == __file__


@pytest.mark.parametrize("curve", [np.sin, np.exp, np.square, np.ones_like])
def test_smooth_data_give_no_warning(curve):
    model, points = Model("m", horizon=(0, 1)), np.linspace(-3, 3, 12)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        model.table(model.t, points, curve(points), kind="cubic")
    assert not warned


def test_pchip_keeps_the_shape_of_the_data(engine):
    model = Model("m", horizon=(0, 3))
    curve = model.table(model.t, POINTS, STEP, kind="pchip")
    model.equation(model.rate(model.state("area")), curve)
    model.equation(model.rate(model.coordinate("copy"), 2), model.rate(curve, 2))
    model.output("curve", curve)
    found = end(model, engine)[["area", "copy", "min_curve", "max_curve"]]
    assert list(found) == pytest.approx([1.95, 1, 0, 1], abs=1e-7)
