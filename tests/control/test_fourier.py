"""Fourier series, against the paper's equations and dense samples."""

import numpy as np
import pytest

from fourier_control import Control, FourierControlError
from fourier_control.control.fourier import FourierControls, advanced
from fourier_control.control.fourier_mean import centred
from fourier_control.control.law import padded


def test_a_control_is_equation_3():
    t = np.linspace(-1, 5, 7)
    expected = 1.5 + np.cos(2 * t) - 2 * np.sin(2 * t) + 0.5 * np.sin(4 * t)
    assert Control(2, [3, 1, -2, 0, 0.5])(t) == pytest.approx(expected)
    assert Control(2, [[0, 1, 0], [0, 0, 1]])(0.3) == pytest.approx([np.cos(0.6), np.sin(0.6)])


@pytest.mark.parametrize(
    ("omega", "coefficients"),
    [(0, [0, 1, 0]), (np.nan, [0, 1, 0]), (1, [0, 1]), (1, [0, np.inf, 0])],
)
def test_a_bad_control_is_refused(omega, coefficients):
    with pytest.raises(FourierControlError):
        Control(omega, coefficients)


def test_padding_and_advancing_keep_the_shape():
    control, t = Control(1.3, [1, 2, 3, 4, 5]), np.linspace(0, 5, 9)
    assert padded(control, 6)(t) == pytest.approx(control(t))
    assert advanced(FourierControls.of([control]), np.array([0.65]))[0](t) == pytest.approx(
        control(t + 0.5)
    )


def test_a_clip_holds_each_input_to_its_own_limits():
    control = Control(1, [[0, 0, 3], [0, 0, 3]], clip=[(-1, 1), (0, 2)])
    assert control([0.1, np.pi / 2, -np.pi / 2]) == pytest.approx(
        np.array([[3 * np.sin(0.1), 1, -1], [3 * np.sin(0.1), 2, 0]])
    )
    with pytest.raises(FourierControlError, match="clip must be a pair"):
        Control(1, [0, 0, 3], clip=(1, -1))


@pytest.mark.parametrize("harmonics", [1, 3, 12])
def test_a_centred_series_has_no_mean_after_clipping(harmonics):
    rng = np.random.default_rng(harmonics)
    series = rng.normal(size=(20, 2 * harmonics + 1)) * 10 ** rng.uniform(-1, 1.5, (20, 1))
    t = np.linspace(0, 2 * np.pi, 200_000, endpoint=False)
    for row in centred(series, -1, 3):
        assert Control(1, row, clip=(-1, 3))(t).mean() == pytest.approx(0, abs=2e-4)
