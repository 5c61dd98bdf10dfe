"""Steps see every smooth feature, roots work at zero, and units do not matter."""

import numpy as np
import pytest
import sympy
from scipy.integrate import quad, solve_ivp
from scipy.special import beta, erf
from small_models import at_tolerance, end, integrals, path
from sympy import Abs, Heaviside, Max, Piecewise, cosh, exp, log, pi, sign, sin, sinh, sqrt, tanh

from fourier_control import Control, Model

TOLERANCES = pytest.mark.parametrize(("tolerance", "error"), [(1e-9, 1e-7), (1e-4, 3e-3)])


@pytest.fixture(scope="module")
def pulse():
    """One shape at a time, so that no pulse is found only because another shortens the steps."""
    model = Model("pulses", horizon=(0, 100))
    s = (model.t - model.parameter("centre", 50)) / (width := model.parameter("width", 1))
    shapes = {
        "gauss": exp(-(s**2)),
        "flat-topped": exp(-(s**20)),
        "lorentz": 1 / (1 + s**2),
        "sech": 1 / cosh(s) ** 2,
        "two steps": tanh(s + 1) - tanh(s - 1),
        "logistic": exp(s) / (1 + exp(s)) ** 2,
        "bump": Piecewise((exp(-1 / (1 - s**2)), Abs(s) < 1), (0, True)),
    }
    choice = model.parameter("shape", 0)
    cases = [(shape, choice < i + 0.5) for i, shape in enumerate(shapes.values())]
    model.equation(model.rate(model.state("x")), Piecewise(*cases, (0, True)) / width + 1e-2)
    return model


@TOLERANCES
@pytest.mark.parametrize("width", [1, 1e-2, 1e-6])
@pytest.mark.parametrize("shape", range(7))
def test_no_step_passes_over_a_pulse(pulse, engine, shape, width, tolerance, error):
    centre = np.random.default_rng(shape).uniform(30, 70)
    areas = [
        np.sqrt(np.pi),
        quad(lambda s: np.exp(-(s**20)), -2, 2)[0],
        np.arctan(centre / width) + np.arctan((100 - centre) / width),
        2,
        4,
        1,
        quad(lambda s: np.exp(-1 / (1 - s**2)), -1, 1)[0],
    ]
    parameters = {"shape": shape, "width": width, "centre": centre}
    found = end(pulse, engine, parameters=parameters, simulation=at_tolerance(tolerance))
    assert found.x == pytest.approx(areas[shape] + 1, rel=error)


FLAT = {
    "step": (lambda t: tanh(4 * (t - 5)), 10, 0, 10),
    "sine": (lambda t: sin(t) ** 14, 2 * np.pi, 1.3161555160, 1),
    "gauss": (lambda t: exp(-((t - 50) ** 2)), 100, np.sqrt(np.pi), 1),
    "polynomial": (lambda t: (4 * t * (1 - t)) ** 60, 1, 4.0**60 * beta(61, 61), 0.1),
    "low powers": (lambda t: t**7 * (1 - t) ** 7 * sin(pi * t) ** 2 * 1e4, 1, 1.6858937527, 1),
}


@pytest.mark.parametrize("case", FLAT)
def test_a_series_that_starts_flat(engine, case):
    integrand, horizon, expected, size = FLAT[case]
    if case == "low powers":
        expected = quad(sympy.lambdify(t := sympy.Symbol("t"), integrand(t)), 0, 1)[0]
    model = integrals(lambda t: {"x": integrand(t)}, (0, horizon))
    assert end(model, engine).x == pytest.approx(expected, abs=1e-8 * size)
    loose = end(model, engine, simulation=at_tolerance(1e-4))
    assert loose.x == pytest.approx(expected, abs=2e-3 * size)


@pytest.fixture(scope="module")
def smoothed():
    model = Model("smoothed friction and wall", horizon=(0, 10))
    x, u = model.coordinate("x"), model.input("u", (-1, 1))
    grip, creep = model.parameter("grip", 0), model.parameter("creep", 0.01)
    wall, width = model.parameter("wall", 0), model.parameter("width", 1)
    forces = -grip * tanh(model.rate(x) / creep) + wall / (1 + exp(x / width))
    model.equation(model.rate(x, 2), u + forces)
    return model


def test_friction_smoothed_by_tanh(smoothed, engine):
    found = end(smoothed, engine, parameters={"grip": 0.5}, initial={"x_dot": 1})
    assert found.x == pytest.approx(1.0001644934, abs=1e-8)


@TOLERANCES
def test_steep_friction_under_random_controls(smoothed, engine, tolerance, error):
    rng = np.random.default_rng(1)
    for _ in range(4):
        control = Control(rng.uniform(0.5, 3), rng.normal(0, 0.5, 5))
        expected = solve_ivp(
            lambda t, x, u=control: [x[1], u(t) - 0.5 * np.tanh(x[1] / 1e-3)],
            *((0, 10), [0, 0], "LSODA"),
            rtol=1e-11,
            atol=1e-13,
        ).y
        settings = {"parameters": {"grip": 0.5, "creep": 1e-3}}
        found = end(smoothed, engine, control, simulation=at_tolerance(tolerance), **settings)
        assert found.x == pytest.approx(expected[0, -1], abs=error * np.ptp(expected[0]))


@pytest.mark.parametrize(("width", "height"), [(1e-2, 1.6223256), (1e-4, 1.6185573)])
def test_a_wall_whose_exponential_overflows(smoothed, engine, width, height):
    settings = {"parameters": {"wall": 1e4, "width": width}, "initial": {"x": 2}}
    found = end(smoothed, engine, Control(1, [-19.6, 0, 0]), horizon=(0, 1), **settings)
    assert found.x == pytest.approx(height, abs=2e-7)


def test_saturated_functions_of_every_spelling(engine):
    def integrands(t):
        a = 1e4 * (t - 1)
        return {
            "softplus": log(1 + exp(a)) / 1e4,
            "ratio": (exp(a) - exp(-a)) / (exp(a) + exp(-a)),
            "hyperbolic": sinh(a) / cosh(a),
            "gompertz": exp(-exp(-a)),
            "nested": tanh(sinh(a)),
            "error": sympy.erf(a),
        }

    found = end(integrals(integrands, (0, 3)), engine)
    expected = [2 + np.pi**2 / 6e8, 1, 1, 2 - np.euler_gamma / 1e4, 1, erf(np.inf)]
    assert list(found[:6]) == pytest.approx(expected, abs=1e-7)


@pytest.fixture(scope="module")
def tanks():
    model = Model("tanks", horizon=(0, 5))
    rate, u = model.rate, model.input("u", (0, 1))
    guarded, bare, a, b = (model.state(name) for name in ("guarded", "bare", "a", "b"))
    flow = sign(a - b) * sqrt(Abs(a - b))
    model.equation(rate(guarded), u * Heaviside(model.t - 3) - sqrt(Max(guarded, 0)))
    model.equation(rate(bare), -(bare ** model.parameter("power", 0.5)))
    model.equation([rate(a), rate(b)], [-flow, flow])
    return model


@TOLERANCES
@pytest.mark.parametrize("state", ["guarded", "bare"])
def test_a_tank_runs_dry_and_stays_so(tanks, engine, state, tolerance, error):
    found = path(tanks, engine, initial={state: 1}, simulation=at_tolerance(tolerance))
    assert list(found[state]) == pytest.approx(np.maximum(1 - found.t / 2, 0) ** 2, abs=error)


def test_a_dry_tank_fills_again(tanks, engine):
    level = end(tanks, engine, Control(1, [2, 0, 0]), initial={"guarded": 1}).guarded
    assert -2 * (np.sqrt(level) + np.log(1 - np.sqrt(level))) == pytest.approx(2, abs=1e-7)


@TOLERANCES
@pytest.mark.parametrize("full", ["a", "b"])
def test_two_tanks_level_out(tanks, engine, full, tolerance, error):
    found = end(tanks, engine, initial={full: 1}, simulation=at_tolerance(tolerance))
    assert [found.a, found.b] == pytest.approx([0.5, 0.5], abs=1e-3 * error)


def test_an_exponent_that_turns_out_whole_takes_a_negative_base(tanks, engine):
    found = end(tanks, engine, initial={"bare": -0.1}, parameters={"power": 2})
    assert found.bare == pytest.approx(-0.2, abs=1e-9)


@pytest.mark.parametrize(
    "contact",
    [
        lambda x: Max(-x, 0) ** 1.5,
        lambda x: Heaviside(-x) * (-x) ** 1.5,
        lambda x: Piecewise((-x * sqrt(-x), x < 0), (0, True)),
    ],
)
def test_hertz_contact(engine, contact):
    model = Model("hertz", horizon=(0, 1))
    x = model.coordinate("x", 1)
    model.equation(model.rate(x, 2), -9.8 + 1e5 * contact(x))
    assert end(model, engine).x == pytest.approx(0.97429111, abs=2e-8)
    resting = path(model, engine, initial={"x": 0})
    energy = resting.x_dot**2 / 2 + 9.8 * resting.x + 4e4 * np.maximum(-resting.x, 0) ** 2.5
    assert energy.abs().max() < 1e-8 and resting.x.min() < -1e-3


def test_roots_that_touch_zero_keep_their_branch(engine):
    def integrands(t):
        return {
            "root": sqrt(t),
            "fold": sqrt(1 - sympy.cos(2 * t)),
            "triangle": sympy.asin(sin(t)),
            "entropy": Piecewise(((t - 1) * log(t - 1), t > 1), (0, True)),
            "sinc": sin(t) / t,
        }

    found = end(integrals(integrands, (0, 2 * np.pi)), engine)
    s = 2 * np.pi - 1
    expected = [(2 * np.pi) ** 1.5 / 1.5, 4 * np.sqrt(2), 0, s**2 * (np.log(s) / 2 - 0.25)]
    assert list(found[:5]) == pytest.approx([*expected, 1.4181515761326], abs=1e-7)


@pytest.fixture(scope="module")
def scaled():
    """A driven oscillator with friction and a stop, in any units of length, time and mass."""
    model = Model("scaled", horizon=(0, 20))
    metre, second, kilogram = (model.parameter(name, 1) for name in ("m", "s", "kg"))
    x, u = model.coordinate("x"), model.input("u", (-1, 1))
    newton = kilogram * metre / second**2
    contacts = model.impact(x + metre / 2, 0.5) - model.friction(model.rate(x), 0.2 * newton)
    spring = newton * (x / metre + (x / metre) ** 3)
    model.equation(kilogram * model.rate(x, 2), u * newton - spring + contacts)
    return model


@TOLERANCES
@pytest.mark.parametrize("seed", range(6))
def test_units_do_not_matter(scaled, engine, seed, tolerance, error):
    def run(m, s, kg, simulation):
        found = end(
            scaled,
            engine,
            Control(0.7 / s, [-0.5, 0.3, 1.2]),
            parameters={"m": m, "s": s, "kg": kg},
            horizon=(0, 20 * s),
            simulation=simulation,
        )
        return [found.x / m, found.x_dot * s / m]

    m, s, kg = 10 ** np.random.default_rng(seed).uniform([-12, -15, -20], [9, 3, 20])
    expected = run(1, 1, 1, at_tolerance(1e-12))
    assert run(m, s, kg, at_tolerance(tolerance)) == pytest.approx(expected, abs=error)


def test_a_state_keeps_its_accuracy_while_tiny_or_far_from_zero(engine):
    model = Model("scales", horizon=(0, 20))
    rate, tiny, far = model.rate, model.state("tiny", 1), model.state("far", 1e6)
    model.equation(rate(tiny), (model.t - 10) * tiny)  # falls to e^-50 and comes back
    model.equation(rate(far), 1e6 - far + sin(model.t))
    found = end(model, engine)
    assert found.tiny == pytest.approx(1, abs=1e-6)
    assert found.far - 1e6 == pytest.approx((np.sin(20) - np.cos(20) + np.exp(-20)) / 2, abs=1e-6)
