"""Rates of inputs, and inputs that jump, against closed forms."""

import numpy as np
import pytest
import sympy
from small_models import end
from sympy.physics.mechanics import (
    KanesMethod,
    LagrangesMethod,
    Particle,
    Point,
    ReferenceFrame,
    dynamicsymbols,
)

from fourier_control import Control, FourierControlError, Model, optimize, simulate
from fourier_control.control.feedback import Actuation
from fourier_control.control.piecewise import PiecewiseControls
from fourier_control.simulation.failures import steep_ramp
from fourier_control.simulation.lanes import Lanes
from fourier_control.simulation.prepare import simulator_of

SINE = Control(1, [0, 0, 1])


def step(width, height=0.1):
    return {"t": [0, 1, 1 + width, 2], "u": [0, 0, height, height]}


def failure_of(model, engine, control, **settings):
    with pytest.warns(UserWarning, match="the run ended"):
        found = simulate(model, control, engine=engine, **settings).iloc[0]
    assert found.status == "diverged"
    return found.failure


@pytest.fixture(scope="module")
def car():
    """On a road of height u. Beside it, the rate of u in each other place that takes one."""
    model = Model("car", horizon=(0, 2))
    x, u = model.coordinate("x"), model.input("u", (-5, 5))
    v, slope = model.rate(x), model.rate(u)
    model.equation(model.rate(v), u - x + 0.5 * (slope - v))
    model.equation(model.rate(model.state("change")), u.diff(model.t))
    model.equation(model.rate(model.state("square")), model.rate(u**2))
    model.equation(model.state("current"), 3 * slope)
    model.equation(model.rate(model.state("clock")), 1)
    model.equation(model.rate(noted := model.state("noted")), 0)
    model.guard(slope < -0.25, reset={noted: model.t + slope})
    box = model.coordinate("box")
    model.equation(model.rate(box, 2), -model.friction(model.rate(box - u), 1))
    model.minimize(running=slope**2)
    return model


def test_the_series_has_a_rate(car, engine):
    # The steady motion is sin t - 2 cos t, and it starts on that.
    found = end(car, engine, SINE, initial={"x": -2, "x_dot": 1, "box_dot": 1})
    sin, cos = np.sin(2), np.cos(2)
    expected = {"x": sin - 2 * cos, "change": sin, "square": sin**2, "current": 3 * cos}
    expected |= {"noted": np.arccos(-0.25) - 0.25, "box": sin, "cost": 1 + np.sin(4) / 4}
    assert dict(found[list(expected)]) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("width", [1e-9, 1e-11])
def test_a_steep_ramp_kicks_a_damper(car, engine, width):
    frequency = np.sqrt(15) / 4
    swing = np.cos(frequency) - np.sin(frequency) / (4 * frequency)
    found = end(car, engine, step(width))
    assert found.x == pytest.approx(0.1 * (1 - np.exp(-0.25) * swing), abs=1e-8)


def test_a_belt_slips_after_a_corner_of_its_record(car, engine):
    found = end(car, engine, {"t": [0, 1, 3], "u": [0, 0, 2]})
    assert list(found[["box", "change", "cost"]]) == pytest.approx([1.5, 2, 2], abs=1e-8)


def test_a_jump_has_no_rate(car, engine):
    assert "at t = 1 " in (message := failure_of(car, engine, step(0)))
    assert "the input u jumps, and the model takes its rate" in message


@pytest.fixture(scope="module")
def integrator():
    model = Model("integrator", horizon=(0, 2))
    u, x = model.input("u", (-5, 5)), model.state("x")
    model.equation(model.rate(x), model.rate(u))
    model.equation(model.rate(model.state("lag")), x)
    model.minimize(running=model.rate(u) ** 2)
    return model


@pytest.mark.parametrize("clip", [(-5, 5), (0, 0.6), (0.2, 0.95)])
@pytest.mark.parametrize("gain", [0, 0.5, -2])
def test_it_is_the_rate_of_the_input_as_applied(integrator, engine, clip, gain):
    # As x starts at u, it stays there: u = clip(sin t + gain * u).
    control = Control(1, [0, 0, 1], clip=clip, gains={"x": gain})
    found = end(integrator, engine, control, initial={"x": max(clip[0], 0)}, horizon=(0, 2.9))
    t = np.linspace(0, 2.9, 100_001)
    applied = np.clip(np.sin(t) / (1 - gain), *clip)
    assert [found.x, found.lag] == pytest.approx([applied[-1], np.trapezoid(applied, t)], abs=1e-7)


def test_a_search_can_weigh_a_rate(integrator):
    # Of a sin(t - 1) + b cos(t - 1), only the first term changes x.
    result = optimize(integrator, k_values=[1], omega=1, final={"x": 1}, progress=False)
    assert result.cost == pytest.approx((1 + np.sin(2) / 2) / (2 * np.sin(1)) ** 2, rel=1e-4)


@pytest.fixture(scope="module")
def driven_base():
    """A mass on a spring, relative to a base at u, by Lagrange's method and by Kane's."""
    q, p, w, u = dynamicsymbols("q p w u")
    lagrange = LagrangesMethod((q + u).diff() ** 2 / 2 - q**2 / 2, [q])
    frame, point = ReferenceFrame("frame"), Point("point")
    point.set_vel(frame, (w + u.diff()) * frame.x)
    kane = KanesMethod(frame, [p], [w], [p.diff() - w])
    kane.kanes_equations([Particle("mass", point, 1)], [(point, -p * frame.x)])
    model = Model("driven base", horizon=(0, 2))
    model.coordinate("q"), model.state("p"), model.state("w")
    model.input("other"), model.input("u")
    model.equation(lagrange.form_lagranges_equations())
    model.equation(kane.mass_matrix_full @ model.rate([p, w]), kane.forcing_full)
    return model


def test_a_base_is_driven(driven_base, engine):
    found = end(driven_base, engine, Control(2, [[1, 2, 3], [0, 1, 0]]))
    assert [found.q, found.p] == pytest.approx([4 / 3 * (np.cos(2) - np.cos(4))] * 2, abs=1e-7)


def test_a_corner_has_no_second_rate(driven_base, engine):
    clipped = Control(2, [[0, 0, 0], [0, 1, 0]], clip=[(-1, 1), (-0.5, 2)])
    message = failure_of(driven_base, engine, clipped)
    assert "at t = 1.0472" in message and "the input u's rate jumps" in message
    bent = {"t": [0, 1, 2], "other": [0, 0, 0], "u": [0, 1, 1]}
    assert "a corner at each row" in failure_of(driven_base, engine, bent)
    assert end(driven_base, engine, bent | {"other": [0, 1, 1], "u": [0, 1, 2]}).q == 0


def test_feedback_that_leaves_no_rate_is_refused(car, driven_base):
    with pytest.raises(FourierControlError, match=r"noted can jump.*takes the rate of u"):
        simulate(car, Control(1, [0, 0, 1], gains={"noted": 1}))
    with pytest.raises(FourierControlError, match="current depends on the input itself"):
        simulate(car, Control(1, [0, 0, 1], gains={"current": 1}))
    with pytest.raises(FourierControlError, match=r"rate\(u, 2\).*not have that many rates"):
        simulate(driven_base, Control(1, np.zeros((2, 3)), gains=[{}, {"q_dot": 1}]))


def test_a_steady_state_on_a_wavy_road(engine):
    model = Model("car", horizon=(0, 1))
    x, u = model.coordinate("x"), model.input("u")
    model.equation(model.rate(x, 2), u - x + 0.5 * model.rate(u - x))
    model.output("jerk", sympy.diff(u, model.t, 3))
    found = end(model, engine, Control(1, [0, 0, 1]), steady_state={})
    assert list(found[["x", "x_dot", "max_jerk"]]) == pytest.approx([-2, 1, 1], abs=1e-6)


@pytest.fixture(scope="module")
def floor():
    model = Model("moving floor", horizon=(0, 2))
    y, u = model.coordinate("y"), model.input("u")
    model.equation(model.rate(y, 2), model.impact(y - u, 0.5) - 2)
    return model


def test_a_floor_may_jump_but_not_into_the_body(floor, engine):
    assert "gap of 'impact' is negative" in (message := failure_of(floor, engine, step(0)))
    assert "recorded input" in message
    assert end(floor, engine, step(0, -2)).y == pytest.approx(-1)
    assert end(floor, engine, step(0), initial={"y": 5}).y == pytest.approx(1)


GRID = np.linspace(0, 2, 201)


@pytest.mark.parametrize(
    ("times", "heights", "speed"),
    [
        ([0, 1, 1 + 1e-9, 2], [0, 0, 0.1, 0.1], "1e+08"),
        ([0, 1e-6, 2e-6, 2], [0, 0.05, 0.1, 0.1], "5e+04"),
        (GRID, 0.1 * (GRID > 1) + 0.01 * np.sin(GRID), "10"),
        ([0, 1, 1.5, 2], [0, 0, 0.1, 0.1], None),
        ([0, 1, 1, 2], [0, 0, 0.1, 0.1], None),
        (GRID, np.sin(30 * GRID), None),
        (GRID, np.exp(-(((GRID - 1) / 0.1) ** 2)), None),
    ],
)
def test_a_step_in_a_floor_that_is_taken_as_a_ramp_is_named(floor, times, heights, speed):
    simulator = simulator_of(floor, Actuation(), few_runs=True)
    record = PiecewiseControls.through(np.array(times, float), np.array(heights, float)[:, None])
    warning = steep_ramp(simulator.info, simulator.legend, Lanes.alike(record, {}, {}, (0, 2)))
    assert f"moves 'impact' at a rate of {speed}," in warning if speed else warning is None


def test_a_simulation_warns_of_such_a_ramp(floor):
    with pytest.warns(UserWarning, match="is taken as a ramp that lasts 0.01"):
        simulate(floor, step(0.01))
