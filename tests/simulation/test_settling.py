"""`taylor` skips the periods of a motion that has settled, and of no other."""

import numpy as np
import pytest
import sympy
from scipy.linalg import expm
from small_models import end

from fourier_control import Control, Model, load_model
from fourier_control.control.feedback import Actuation
from fourier_control.control.fourier import FourierControls
from fourier_control.model.access import info_of
from fourier_control.simulation.engines import Engine
from fourier_control.simulation.lanes import Lanes
from fourier_control.simulation.outcomes import SIDES
from fourier_control.simulation.prepare import simulator_of
from fourier_control.symbolic.shifts import drift_groups

COSINE = Control(1, [0, 1, 0])


def outcome(model, control, horizon, engine="taylor", tolerance=1e-9, **parameters):
    info = info_of(model)
    lanes = Lanes.alike(
        FourierControls.of([control]), info.parameters | parameters, info.initial, (0, horizon)
    )
    everything = [(side, name) for name in info.quantities for side in SIDES]
    simulator = simulator_of(model, Actuation(), few_runs=True)
    found = simulator.run(lanes, Engine(engine, tolerance, 1e-12, probes=4), track=everything)
    assert found.status[0] == "ok"
    return found


@pytest.fixture(scope="module")
def lag():
    """x follows the input, z drifts, and n counts the times that x turns positive."""
    model = Model("lag", horizon=(0, 1))
    x, z, n, u = (
        model.state("x", 0.1),
        model.state("z"),
        model.state("n"),
        model.input("u", (-1, 1)),
    )
    model.equation([model.rate(x), model.rate(z), model.rate(n)], [u - x, x + 0.25, 0])
    model.guard(x > 0.3, reset={n: n + 1})
    model.minimize(running=x**2)
    return model


@pytest.mark.parametrize("periods", [40.3, 1000, 100_000.2])
def test_a_settled_motion_costs_the_same_over_any_horizon(lag, periods):
    t = 2 * np.pi * periods
    found = outcome(lag, COSINE, t)
    x, z, count = found.state[0]
    # x = (cos t + sin t) / 2 - 0.4 exp(-t)
    assert x == pytest.approx((np.cos(t) + np.sin(t)) / 2, abs=1e-8)
    assert z == pytest.approx((np.sin(t) - np.cos(t) + 1) / 2 - 0.4 + t / 4, rel=1e-9)
    assert found.cost[0] == pytest.approx(t / 4 + np.sin(t) ** 2 / 4 - 0.32, rel=1e-9)
    assert count == np.floor((t + np.arccos(0.3 * 2**0.5) - np.pi / 4) / (2 * np.pi)) + 1
    assert found.steps[0] < 200


def test_skipped_periods_count_in_the_extremes_and_the_switches(lag, pendulum, cases):
    good = cases.control["good0"]
    for model, control in ((lag, COSINE), (pendulum, good)):
        skipping, stepping = (outcome(model, control, 403, name) for name in ("taylor", "rk45"))
        assert skipping.steps[0] < 1000 and skipping.switches[0] == stepping.switches[0]
        assert skipping.state == pytest.approx(stepping.state, rel=1e-6, abs=1e-6)
        assert skipping.extremes == pytest.approx(stepping.extremes, rel=1e-5, abs=1e-5)


def test_two_bodies_that_drift_together_are_skipped_too():
    model, control = load_model("vibro_impact_capsule"), Control(1.2, [0, 1.5, 0])
    skipping = outcome(model, control, 20_000)
    stepping = outcome(model, control, 20_000, "rk45", 1e-11)
    assert abs(stepping.state[0, 0]) > 100 and skipping.steps[0] < 5000
    assert skipping.state == pytest.approx(stepping.state, rel=1e-7, abs=1e-6)


@pytest.fixture(scope="module")
def pair():
    """The sum of a and b settles. Their difference grows at the rate 2 coupling - 1."""
    model = Model("pair", horizon=(0, 1))
    a, b, u = model.state("a"), model.state("b"), model.input("u", (-1, 1))
    k = model.parameter("coupling", 0.55)
    model.equation(
        [model.rate(a), model.rate(b)], [u + (k - 1) * a - k * b, u + (k - 1) * b - k * a]
    )
    return model


@pytest.mark.parametrize("tolerance", [1e-4, 1e-9])
@pytest.mark.parametrize(("seed", "coupling"), [(1e-11, 0.55), (1e-7, 0.52), (1e-5, 0.5001)])
def test_a_tiny_mode_that_grows_is_followed_in_any_coordinates(pair, seed, coupling, tolerance):
    asked = {"initial": {"a": seed}, "parameters": {"coupling": coupling}, "horizon": (0, 250)}
    found = end(pair, "taylor", COSINE, **asked, simulation={"tolerance": tolerance})
    assert found.a - found.b == pytest.approx(seed * np.exp((2 * coupling - 1) * 250), rel=1e-3)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-9])
def test_slow_wear_a_counter_and_a_late_change_are_not_taken_for_rest(tolerance):
    def final(name, rate_of_w, gain, counts=False):
        model = Model(name, horizon=(0, 400 * np.pi))
        x, w, u = model.state("x"), model.state("w", 1), model.input("u", (-1, 1))
        model.equation([model.rate(x), model.rate(w)], [gain(model, w) * u - x, rate_of_w(x)])
        if counts:
            model.guard(x > 0.3, reset={w: w + 1e-12})
        return end(model, "taylor", COSINE, simulation={"tolerance": tolerance}).x

    def beyond(level):
        return sympy.Piecewise((3, level > 0), (1, True))

    assert final(
        "wear", lambda x: 1e-12 * x**2, lambda _, w: beyond(w - 1 - 1e-10)
    ) == pytest.approx(1.5, abs=1e-3)
    assert final("counter", lambda x: 0, lambda _, w: beyond(w - 1 - 1e-10), True) == pytest.approx(
        1.5, abs=1e-3
    )
    assert final("late", lambda x: 0, lambda model, _: beyond(model.t - 1000)) == pytest.approx(
        1.5, abs=1e-3
    )


def test_random_linear_systems_end_where_their_exponential_does():
    model, rng = Model("linear", horizon=(0, 1)), np.random.default_rng(3)
    states, u = sympy.Matrix([model.state(f"x{i}", i) for i in range(3)]), model.input("u", (-1, 1))
    matrix = sympy.Matrix(3, 3, lambda i, j: model.parameter(f"a{i}{j}", 0))
    model.equation(model.rate(states), matrix @ states + sympy.Matrix([u, 0, 0]))
    skipped = 0
    for _ in range(40):
        shape, omega, t = rng.normal(size=(3, 3)), rng.uniform(0.5, 4), rng.uniform(100, 900)
        slowest = rng.choice([-1, -0.1, -0.02, -1e-3, -1e-6, 1e-3])
        shape += (slowest - np.linalg.eigvals(shape).real.max()) * np.eye(3)
        whole = np.zeros((5, 5))
        whole[:3, :3], whole[0, 3], whole[3, 4], whole[4, 3] = shape, 1, -omega, omega
        exact = (expm(whole * t) @ [0, 1, 2, 1, 0])[:3]
        values = {f"a{i}{j}": shape[i, j] for i in range(3) for j in range(3)}
        found = outcome(model, Control(omega, [0, 1, 0]), t, **values)
        assert found.state[0] == pytest.approx(exact, abs=1e-7 * max(1, np.abs(exact).max()))
        skipped += found.steps[0] < t * omega / 3
    assert skipped > 3


def test_states_drift_only_where_a_shift_changes_nothing():
    states = a, b, c, d = sympy.symbols("a b c d")
    k = sympy.Symbol("k")

    def groups(*expressions):
        return drift_groups(expressions, list(states))

    assert groups(sympy.sin(a), k) == [-1, 1, 2, 3]
    assert groups(k * a - k * b + d, sympy.Abs(b - c), d) == [0, 0, 0, -1]
    assert groups(a - 2 * b + c) == [0, 0, 0, 3]
    assert groups(a - b, b - c, c**2) == [-1, -1, -1, 3]
    assert groups(a - k * b, c * d) == [-1] * 4
