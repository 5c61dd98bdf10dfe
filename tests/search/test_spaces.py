"""The paper's coordinates, against its equations."""

import numpy as np
import pytest

from fourier_control.problem.statement import Statement
from fourier_control.search.fourier.spaces import Amplitudes, Angles, lift_angles, unit_vectors

BOUNDS = np.array([[-4.0, 4.0], [0.5, 1.5]])
HORIZON = (3.0, 13.0)


def statement(bounds, omega, zero_mean=False):
    by_name = {f"u{i}": tuple(pair) for i, pair in enumerate(bounds)}
    return Statement(HORIZON, omega, {}, {}, by_name, list(by_name) if zero_mean else [])


def range_by_roots(control, horizon):
    """Independent of the native code: stationary points are roots of a polynomial in exp(iωt)."""
    a, b = control.coefficients[0, 1::2], control.coefficients[0, 2::2]
    slope = 1j * np.arange(1, len(a) + 1) * (a - 1j * b)
    phases = np.angle(np.roots([*slope[::-1], 0, *slope.conj()]))
    times = horizon[0] + (phases - control.omega * horizon[0]) % (2 * np.pi) / control.omega
    values = control(np.append(times[times <= horizon[1]], horizon))
    return values.min(), values.max()


def test_angles_give_the_unit_vector_of_equation_7():
    a, b, c = 0.3, 1.1, 4.0
    sin, cos = np.sin, np.cos
    expected = [cos(a), sin(a) * cos(b), sin(a) * sin(b) * cos(c), sin(a) * sin(b) * sin(c)]
    assert unit_vectors(np.array([a, b, c])) == pytest.approx(expected)


@pytest.mark.parametrize("kind", [Angles, Amplitudes])
@pytest.mark.parametrize("harmonics", [1, 4, 10])
def test_a_decoded_control_spans_the_range_of_equation_9(kind, harmonics):
    space = kind(harmonics, statement(BOUNDS[:1], (0.05, 10)))
    vectors = np.random.default_rng(0).uniform(*space.limits.T, size=(50, len(space.limits)))
    vectors[:20, -3:-1] = 1
    controls = space.decode(vectors).controls
    for i, (p, q) in enumerate(vectors[:, -3:-1]):
        expected = -4 + 8 * p * (1 - q), -4 + 8 * p
        assert range_by_roots(controls[i], HORIZON) == pytest.approx(expected, abs=1e-9)


def test_an_input_of_zero_mean_has_none_and_touches_a_bound():
    space = Angles(3, statement(np.array([[-1.0, 3.0]]), (0.05, 10), zero_mean=True))
    vectors = np.random.default_rng(2).uniform(*space.limits.T, size=(30, len(space.limits)))
    vectors[:, -3:-1] = 1
    controls = space.decode(vectors).controls
    repeats = controls.periods <= np.ptp(HORIZON)
    assert not controls.coefficients[repeats, :, 0].any() and not repeats.all()
    middles = np.linspace(*HORIZON, 20_001)[1::2]
    for i in np.flatnonzero(~repeats):
        assert controls[i](middles).mean() == pytest.approx(0, abs=1e-6)
    for i in range(30):
        least, greatest = range_by_roots(controls[i], HORIZON)
        assert max(least / -1, greatest / 3) == pytest.approx(1, abs=1e-9)


def test_a_tiny_part_of_a_period_stays_inside_the_bounds():
    space = Angles(3, statement(BOUNDS, (1e-12, 1)))
    vectors = np.random.default_rng(1).uniform(*space.limits.T, size=(48, len(space.limits)))
    vectors[:, -1], vectors[:, [5, 6, 12, 13]] = np.logspace(-12, 0, 48), 1
    controls = space.decode(vectors).controls
    for i in range(48):
        values = controls[i](np.linspace(*HORIZON, 500)).T
        assert (values > BOUNDS[:, 0] - 1e-9).all() and (values < BOUNDS[:, 1] + 1e-9).all()


@pytest.mark.parametrize("last", [(0, np.pi), (np.pi, 2 * np.pi)], ids=["kept", "reflected"])
@pytest.mark.parametrize("harmonics", [1, 2, 7])
def test_the_lift_leaves_the_control_unchanged(harmonics, last):
    rng = np.random.default_rng(harmonics)
    small, large = (Angles(k, statement(BOUNDS, (0.1, 10))) for k in (harmonics, harmonics + 1))
    t = np.linspace(*HORIZON, 200)
    for angle in [*last, *rng.uniform(*last, 20)]:
        vector = rng.uniform(*small.limits.T)
        vector[2 * harmonics - 2] = angle
        lifted = large.lift(vector)
        assert (large.limits[:, 0] <= lifted).all() and (lifted <= large.limits[:, 1]).all()
        before, after = small.decode(vector[None])[0], large.decode(lifted[None])[0]
        assert after.control(t) == pytest.approx(before.control(t), abs=1e-10)


def test_the_lift_follows_the_derivation_not_the_summary():
    assert lift_angles(np.array([1, 2, 5.0])) == pytest.approx([1, 2, 2 * np.pi - 5, np.pi, 0])
    assert lift_angles(np.array([1, 2, 3.0])) == pytest.approx([1, 2, 3, 0, 0])
