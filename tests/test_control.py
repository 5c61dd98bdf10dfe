import numpy as np
import pytest

from fourier_control import Control, FourierControlError
from fourier_control.control.clipping import centred
from fourier_control.control.fourier import Controls, advanced, padded
from fourier_control.problem.admissible import ranges, rates
from fourier_control.problem.statement import Statement
from fourier_control.search.spaces import Amplitudes, Angles, lift_angles, unit_vectors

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


def test_angles_give_the_unit_vector_of_equation_7():
    a, b, c = 0.3, 1.1, 4.0
    sin, cos = np.sin, np.cos
    expected = [cos(a), sin(a) * cos(b), sin(a) * sin(b) * cos(c), sin(a) * sin(b) * sin(c)]
    assert unit_vectors(np.array([a, b, c])) == pytest.approx(expected)


@pytest.mark.parametrize("harmonics", [1, 2, 3, 10, 40])
def test_ranges_are_exact_also_within_a_period(harmonics):
    rng = np.random.default_rng(harmonics)
    controls = Controls(10 ** rng.uniform(-3, 1, 60), rng.normal(size=(60, 1, 2 * harmonics + 1)))
    found = np.hstack(ranges(controls, HORIZON))
    expected = [range_by_roots(controls[i], HORIZON) for i in range(60)]
    assert found == pytest.approx(np.array(expected), abs=1e-10)


def test_a_flat_topped_peak_is_exact():
    # (1 - cos t)^3 has a minimum of sixth order.
    controls = Controls.of([Control(1, [5, -3.75, 0, 1.5, 0, -0.25, 0])])
    shifted = advanced(controls, np.array([0.123]))
    assert np.ravel(ranges(shifted, (0, 10))) == pytest.approx([0, 8], abs=1e-12)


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


def test_an_input_of_zero_mean_has_no_a0_and_touches_a_bound():
    space = Angles(3, statement(np.array([[-1.0, 3.0]]), (0.05, 10), zero_mean=True))
    vectors = np.random.default_rng(2).uniform(*space.limits.T, size=(30, len(space.limits)))
    vectors[:, -3:-1] = 1
    controls = space.decode(vectors).controls
    assert not controls.coefficients[..., 0].any()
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


def test_padding_and_advancing_keep_the_shape():
    control, t = Control(1.3, [1, 2, 3, 4, 5]), np.linspace(0, 5, 9)
    assert padded(control, 6)(t) == pytest.approx(control(t))
    assert advanced(Controls.of([control]), np.array([0.65]))[0](t) == pytest.approx(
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


def test_the_largest_rate_leaves_out_what_is_clipped():
    def largest(control):
        return rates(Controls.of([control]), 0, (0, 10))[0, 0]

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
    exact = rates(Controls.of([control]), 0, t[[0, -1]], 7).max()
    assert sampled <= exact + 1e-8 and sampled == pytest.approx(exact, rel=2e-3, abs=1e-8)
