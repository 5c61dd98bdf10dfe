"""Exact ranges and rates of a series."""

import numpy as np
import pytest

from fourier_control import Control
from fourier_control.control.fourier import FourierControls, advanced
from fourier_control.problem.admissible import ranges, rates

HORIZON = (3.0, 13.0)


def range_by_roots(control, horizon):
    """Independent of the native code: stationary points are roots of a polynomial in exp(iωt)."""
    a, b = control.coefficients[0, 1::2], control.coefficients[0, 2::2]
    slope = 1j * np.arange(1, len(a) + 1) * (a - 1j * b)
    phases = np.angle(np.roots([*slope[::-1], 0, *slope.conj()]))
    times = horizon[0] + (phases - control.omega * horizon[0]) % (2 * np.pi) / control.omega
    values = control(np.append(times[times <= horizon[1]], horizon))
    return values.min(), values.max()


@pytest.mark.parametrize("harmonics", [1, 2, 3, 10, 40])
def test_ranges_are_exact_also_within_a_period(harmonics):
    rng = np.random.default_rng(harmonics)
    controls = FourierControls(
        10 ** rng.uniform(-3, 1, 60), rng.normal(size=(60, 1, 2 * harmonics + 1))
    )
    found = np.hstack(ranges(controls, HORIZON))
    expected = [range_by_roots(controls[i], HORIZON) for i in range(60)]
    assert found == pytest.approx(np.array(expected), abs=1e-10)


def test_a_flat_topped_peak_is_exact():
    # (1 - cos t)^3 has a minimum of sixth order.
    controls = FourierControls.of([Control(1, [5, -3.75, 0, 1.5, 0, -0.25, 0])])
    shifted = advanced(controls, np.array([0.123]))
    assert np.ravel(ranges(shifted, (0, 10))) == pytest.approx([0, 8], abs=1e-12)


def test_the_largest_rate_leaves_out_what_is_clipped():
    def largest(control):
        return rates(FourierControls.of([control]), 0, (0, 10))[0, 0]

    assert largest(Control(2, [0, 0, 5])) == pytest.approx(10, rel=1e-13)
    assert largest(Control(2, [0, 0, 5], clip=(3, 4))) == pytest.approx(8, rel=1e-9)
    # It leaves its clip for a thousandth of a period, which no grid would see.
    brief = Control(2, [0, 3, 4], clip=(5 * np.cos(0.003), 9))
    assert largest(brief) == pytest.approx(10 * np.sin(0.003), rel=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_no_sample_of_a_clipped_series_is_steeper_than_its_largest_rate(seed):
    rng = np.random.default_rng(seed)
    control = Control(1, rng.normal(size=2 * rng.integers(1, 12) + 1), np.sort(rng.normal(size=2)))
    t = np.linspace(*np.cumsum(rng.uniform([-9, 0.5], [9, 8])), 200_001)
    sampled = np.abs(np.diff(control(t)) / np.diff(t)).max()
    exact = rates(FourierControls.of([control]), 0, t[[0, -1]], 7).max()
    assert sampled <= exact + 1e-8 and sampled == pytest.approx(exact, rel=2e-3, abs=1e-8)
