"""Settled motions, against closed forms."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq
from sympy import Max, sin

from fourier_control import (
    BlackBox,
    Control,
    FourierControlError,
    Model,
    optimize,
    simulate,
    trajectory,
)
from fourier_control.control.feedback import Actuation
from fourier_control.control.fourier import FourierControls
from fourier_control.orbits.floquet import orbit_report
from fourier_control.orbits.shooting import Shooting
from fourier_control.simulation.engines import Engine
from fourier_control.simulation.lanes import Lanes
from fourier_control.simulation.prepare import simulator_of

STEADY = {"steady_state": {}}


def run(model, **settings):
    return optimize(model, progress=False, **{"k_values": [3]} | settings)


@pytest.fixture(scope="module")
def oscillator():
    model = Model("oscillator", horizon=(0, 30))
    x, u = model.coordinate("x"), model.input("u", (-1, 1))
    k, c, cubic = (model.parameter(*pair) for pair in (("k", 4), ("c", 0.2), ("cubic", 0)))
    model.equation(model.rate(x, 2), u - k * x - c * model.rate(x) - cubic * x**3)
    model.maximize(running=x**2, name="power")
    return model


@pytest.fixture(scope="module")
def conveyor():
    model = Model("conveyor", horizon=(0, 20))
    x, w = model.coordinate("x"), model.input("w", (-3, 3))
    model.equation(model.rate(x, 2), -w - model.friction(model.rate(x), 1))
    model.maximize(x, name="travel")
    return model


@pytest.mark.parametrize("damping", [2, 0.2, 0.002, -0.3, -3])
@pytest.mark.parametrize("size", [1, 1e-9])
def test_a_linear_orbit_has_its_amplitude_however_it_is_damped(oscillator, engine, damping, size):
    asked = {"parameters": {"c": damping}, "engine": engine, **STEADY}
    found = simulate(oscillator, Control(1.3, [0, size, 0]), **asked).iloc[0]
    response = size / complex(4 - 1.3**2, 1.3 * damping)
    assert found.status == "ok" and found.x == pytest.approx(response.real, rel=1e-5)
    assert -found.cost == pytest.approx(abs(response) ** 2 / 2, rel=1e-5)


def test_the_search_finds_resonance_and_reports_the_multipliers(oscillator):
    result = run(oscillator, **STEADY, k_values=[1], overdrive=1, zero_mean=["u"])
    assert result.control.omega == pytest.approx((4 - 0.02) ** 0.5, rel=1e-4)
    assert -result.cost == pytest.approx(0.5 / (0.04 * (4 - 0.01)), rel=1e-5)
    exact = np.linalg.eigvals(
        expm(np.array([[0, 1], [-4, -0.2]]) * 2 * np.pi / result.control.omega)
    )
    assert np.sort_complex(result.multipliers) == pytest.approx(np.sort_complex(exact), abs=1e-5)
    assert result.reached and result.runs.stable.all() and result.runs.confirmed.all()
    assert simulate(oscillator, result.control, **result.chosen).cost[0] == result.cost
    assert result.trajectory().t.iloc[-1] == pytest.approx(2 * np.pi / result.control.omega)


def test_an_unstable_orbit_is_never_silently_the_best(oscillator):
    with pytest.warns(UserWarning) as warned:
        result = run(
            oscillator, **STEADY, k_values=[1], omega=2, parameters={"c": -0.2}, overdrive=1
        )
    text = " ".join(str(warning.message) for warning in warned)
    assert "orbit is unstable" in text and "not reached" in text and "unstable" in repr(result)
    assert abs(result.multipliers[0]) == pytest.approx(np.exp(0.1 * np.pi), rel=1e-5)


def test_the_conveyor_approaches_a_sixth_from_below(conveyor):
    asked = {"steady_state": {"drifting": ["x"]}, "omega": 2 * np.pi, "zero_mean": ["w"]}
    result = run(conveyor, **asked, k_values=[3])
    assert 0.9 / 6 < -result.cost < 1 / 6 + 1e-8 and result.reached
    assert len(result.multipliers) == 1 and abs(result.multipliers[0]) < 1
    settled = trajectory(conveyor, result.control, horizon=(0, 60), samples=7)
    x = settled.x[settled.switch == ""]
    assert (x.iloc[-1] - x.iloc[-2]) / 10 == pytest.approx(-result.cost, rel=1e-6)


def test_the_multiplier_of_a_slipping_orbit_comes_from_its_switches(conveyor):
    # Each reversal scales a disturbance by the ratio of the accelerations after and before it.
    control = Control(2 * np.pi, [0, 0, 3])
    asked = {"steady_state": {"drifting": ["x"]}, "omega": 2 * np.pi}
    result = run(conveyor, **asked, guess=control, budget={"evaluations": 1}, overdrive=1)
    force = 3 * np.sin(np.arccos(np.pi / 6))
    assert result.multipliers == pytest.approx([((force - 1) / (force + 1)) ** 2], abs=1e-5)


def test_a_state_that_does_not_return_is_named(conveyor):
    with pytest.warns(UserWarning, match="x does not return .* steady_state.drifting"):
        assert simulate(conveyor, Control(6, [1, 0, 2.5]), **STEADY).status[0] == "no_orbit"


def test_two_bodies_that_drift_together_keep_their_distance():
    model, control = "vibro_impact_capsule", Control(1.2, [0, 0, 1.6])
    orbit = simulate(model, control, steady_state={"drifting": ["x1", "x2"]}).iloc[0]
    period = 2 * np.pi / 1.2
    ends = [simulate(model, control, horizon=(0, n * period)).x2[0] for n in (400, 500)]
    assert -orbit.cost == pytest.approx(abs(ends[1] - ends[0]) / (100 * period), rel=1e-6)


def test_an_orbit_resumes_in_its_own_mode_and_counts_no_guard_twice(engine):
    """A relay with hysteresis is on at the period's start, though it began off."""
    model = Model("relay", horizon=(0, 1))
    u, count = model.input("u", (-1, 1)), model.state("count")
    model.modes("off", "on")
    model.equation(model.rate(count), 0)
    model.guard(u > 0.5, mode="off", to="on")
    model.guard(u < -0.9, mode="on", to="off")
    model.guard(u > -0.3, reset={count: count + 1})
    model.minimize(terminal=count, running=model.by_mode({"off": 0, "on": 1}))
    found = simulate(
        model, Control(1, [0, 0, -1]), steady_state={"drifting": "count"}, engine=engine
    )
    on = np.pi + np.arcsin(0.9) - np.arcsin(0.5)
    assert found.cost[0] == pytest.approx((on + 1) / (2 * np.pi), rel=1e-7)


def test_equations_with_another_period_have_no_orbit():
    model = Model("forced", horizon=(0, 1))
    x, u = model.state("x"), model.input("u", (-1, 1))
    model.equation(model.rate(x), u - x + Max(sin(3 * model.t), -2))
    assert simulate(model, Control(1.5, [0, 0, 1]), **STEADY).status[0] == "ok"
    with pytest.warns(UserWarning, match="depend on time"):
        assert simulate(model, Control(1.3, [0, 0, 1]), **STEADY).status[0] == "no_orbit"


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"steady_state": {"drifting": ["y"]}}, "unknown state 'y'"),
        ({**STEADY, "free": {"final_time": (1, 2)}}, "limit the period with omega"),
        ({"steady_state": {"drifting": "x"}, "constraints": {"x": {"max": 1}}}, "drifts past"),
    ],
)
def test_a_mistaken_steady_problem_gets_one_line(conveyor, asked, message):
    with pytest.raises(FourierControlError, match=message):
        run(conveyor, **asked)
    with pytest.raises(FourierControlError, match="black box"):
        run(BlackBox(lambda control: 0, bounds=(0, 1), horizon=(0, 1)), **STEADY)


@pytest.fixture(scope="module")
def sticking():
    model = Model("sticking", horizon=(0, 100))
    x, u = model.coordinate("x"), model.input("u", (-2, 2))
    model.equation(model.rate(x, 2), u - x - model.friction(model.rate(x), 0.5, static=1))
    model.minimize(running=x**2)
    return simulator_of(model, Actuation())


def multiplier_by_pieces(height, omega):
    """Of the map from a resting place to that of a period later, in closed form between events."""

    def next_rest(x, t):
        grid = t + np.linspace(1e-9, 4 * np.pi / omega, 4001)
        late = np.argmax(np.abs(height * np.cos(omega * grid) - x) > 1)
        if late:
            t = brentq(
                lambda s: abs(height * np.cos(omega * s) - x) - 1, *grid[late - 1 : late + 1]
            )
        offset, gain = -0.5 * np.sign(height * np.cos(omega * t) - x), height / (1 - omega**2)
        a, b = x - offset - gain * np.cos(omega * t), gain * omega * np.sin(omega * t)

        def speed(s):
            return b * np.cos(s - t) - a * np.sin(s - t) - gain * omega * np.sin(omega * s)

        grid = t + np.linspace(1e-4, 20, 4001)
        late = np.argmax(speed(grid) * offset > 0)
        s = brentq(speed, *grid[late - 1 : late + 1], xtol=1e-14)
        return offset + gain * np.cos(omega * s) + a * np.cos(s - t) + b * np.sin(s - t), s

    x, t = 0.0, 0.0
    for _ in range(400):
        x, t = next_rest(x, t)
    ends = []
    for nudged in (x + 1e-6, x - 1e-6):
        s = t
        while s < t + 2 * np.pi / omega - 1e-3:
            nudged, s = next_rest(nudged, s)
        ends.append(nudged)
    return abs(ends[0] - ends[1]) / 2e-6


@pytest.mark.parametrize(("height", "omega", "rounded"), [(1.2, 0.5, 0.52), (1.5, 0.4, 0.668)])
def test_the_multiplier_of_a_sticking_orbit_is_the_same_at_every_phase(
    sticking, height, omega, rounded
):
    exact = multiplier_by_pieces(height, omega)
    assert exact == pytest.approx(rounded, abs=3e-3)
    shooting, engine = Shooting(sticking, ()), Engine("taylor", 1e-9)
    for phase in np.linspace(-np.pi, np.pi, 48, endpoint=False):
        control = Control(omega, [0, height * np.cos(phase), -height * np.sin(phase)])
        lane = Lanes.alike(FourierControls.of([control]), {}, sticking.info.initial, (0, 100))
        assert shooting.run(lane, engine).status[0] == "ok"
        orbit = orbit_report(shooting, lane, engine)
        assert np.abs(orbit.multipliers) == pytest.approx(np.diag([exact, 0]), abs=1e-4), phase
