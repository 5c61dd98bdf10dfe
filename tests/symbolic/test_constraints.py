"""States whose rate is in no equation, against closed forms and reduced coordinates."""

import numpy as np
import pytest
from paths import ROOT
from scipy.integrate import solve_ivp
from scipy.special import ellipk
from small_models import at_tolerance, constant, end, failure, path
from sympy import Abs, Max, cos, sin

from fourier_control import (
    Control,
    FourierControlError,
    Model,
    load_model,
    optimize,
    simulate,
)

G = 9.81


def on_a_rod(angle, wall=None):
    model = Model("rod", horizon=(0, 1))
    rate, pull = model.rate, model.state("L")
    x, y = model.coordinate("x", np.sin(angle)), model.coordinate("y", -np.cos(angle))
    u = model.input("u", (-1, 1))
    push = 0 if wall is None else model.impact(x, wall)
    model.equation(rate([x, y], 2), [push + u - pull * x, -pull * y - G])
    model.equation(x**2 + y**2, 1)
    model.output("length", x**2 + y**2)
    model.output("tension", pull)
    model.minimize(pull)
    return model


@pytest.fixture(scope="module")
def rod():
    return on_a_rod(1)


def quarter(angle):
    return ellipk(np.sin(angle / 2) ** 2) / np.sqrt(G)


def test_a_pendulum_does_not_drift_in_a_thousand_swings(rod, engine):
    found = end(rod, engine, horizon=(0, 4000 * quarter(1)))
    assert [found.min_length, found.max_length] == pytest.approx([1, 1], abs=1e-8)
    assert found.x == pytest.approx(np.sin(1), abs=1e-5)
    assert [found.L, found.cost] == pytest.approx([G * np.cos(1)] * 2, abs=1e-4)
    assert found.max_tension == pytest.approx(G * (3 - 2 * np.cos(1)), abs=1e-6)


def test_its_start_is_computed_and_its_columns_are_in_order(rod, engine):
    found = path(rod, engine, initial={"L": 77}, samples=5)
    assert list(found.columns[:7]) == ["t", "L", "x", "x_dot", "y", "y_dot", "u"]
    assert found.L[0] == pytest.approx(G * np.cos(1)) and (found.tension == found.L).all()
    assert end(rod, engine, initial={"x": 0.841471, "y": -0.540302}).max_length < 1 + 1e-8


@pytest.mark.parametrize("initial", [{"x": 0.84}, {"x_dot": 0.01}])
def test_a_start_that_breaks_a_constraint_is_refused(rod, initial):
    for call in (simulate, optimize):
        with pytest.raises(FourierControlError, match=r"break the equation x\*\*2 \+ y\*\*2 = 1"):
            call(rod, initial=initial)


def test_a_constraint_holds_through_an_impact(engine):
    # It rebounds with half its speed, and so a quarter of its energy.
    height = np.arccos(1 - (1 - np.cos(1)) / 4)
    found = end(on_a_rod(1, wall=0.5), engine, horizon=(0, quarter(1) + quarter(height)))
    assert [found.x, found.x_dot] == pytest.approx([np.sin(height), 0], abs=1e-7)
    assert found.max_length < 1 + 1e-8


def test_an_orbit_is_found_on_a_constraint():
    def damped(reduced):
        model = Model("driven", horizon=(0, 1))
        rate, u = model.rate, model.input("u", (-1, 1))
        if reduced:
            angle = model.coordinate("angle")
            model.equation(rate(angle, 2), u - G * sin(angle) - 0.2 * rate(angle))
            model.minimize(running=sin(angle) ** 2)
            return model
        x, y, pull = model.coordinate("x"), model.coordinate("y", -1), model.state("L")
        forces = [-u * y - pull * x - 0.2 * rate(x), u * x - pull * y - G - 0.2 * rate(y)]
        model.equation([*rate([x, y], 2), x**2 + y**2], [*forces, 1])
        model.minimize(running=x**2)
        return model

    drive = Control(2.5, [0, 0, 1])
    costs = [end(damped(reduced), "taylor", drive, steady_state={}).cost for reduced in (0, 1)]
    assert costs[0] == pytest.approx(costs[1], rel=1e-6)


def test_circuits(engine):
    model = Model("circuits", horizon=(0, 2))
    rate, u, r = model.rate, model.input("u", (-2, 2)), model.parameter("r", 2)
    w, i, v, a, b, p, q, j, e, held = map(model.state, [*"wivabpqje", "held"])
    model.equation([rate(w), r * i], [i, u - w])  # a motor with no inductance
    model.equation([(u - a) / r, (a - b) / r, rate(v)], [(a - b) / r, b - v, b - v])  # two nodes
    model.equation([rate(p), 3 * rate(q), p, q], [u - p - j, j, e, e])  # capacitors in parallel
    model.equation(rate(held), 0)
    model.guard(model.t > 1, reset={held: i})
    model.minimize(running=r * i**2)
    found = end(model, engine, constant(1))
    expected = 1 - np.exp([-1, -0.4, -0.5, -0.5])
    assert [found.w, found.v, found.p, found.e] == pytest.approx(expected, abs=1e-8)
    assert [found.i, found.held] == pytest.approx(np.exp([-1, -0.5]) / 2, abs=1e-8)
    assert [found.j, found.cost] == pytest.approx([0.75 * np.exp(-0.5), (1 - np.exp(-2)) / 2])


def test_a_diode_and_a_damper_without_mass(engine):
    model = Model("first order", horizon=(0, np.pi))
    y, i, charge = model.coordinate("y", 1), model.state("i"), model.state("charge")
    model.equation(2 * model.rate(y), -y)
    model.equation([i - 9 * Max(-i, 0), model.rate(charge)], [sin(2 * model.t), i])
    found = end(model, engine)
    assert [found.y, found.y_dot] == pytest.approx(np.exp(-np.pi / 2) * np.array([1, -0.5]))
    assert found.charge == pytest.approx(0.9, abs=1e-8)


def test_a_wheel_rolls_and_a_motion_is_prescribed(engine):
    model = Model("wheel", horizon=(0, 2))
    rate, x, angle, z = model.rate, *map(model.coordinate, ("x", "angle", "z"))
    grip, drive = model.state("grip"), model.state("drive")
    model.equation([rate(x, 2), rate(angle, 2) / 2, rate(x)], [3 - grip, grip, rate(angle)])
    model.equation([2 * rate(z, 2), z], [drive, model.t**3])
    found = end(model, engine)
    assert [found.x, found.grip, found.z, found.drive] == pytest.approx([4, 1, 8, 24], abs=1e-8)


def test_a_constraint_of_one_mode(engine):
    model = Model("clutch", horizon=(0, 3))
    a, b, torque = model.state("a"), model.state("b", 1), model.state("torque")
    model.modes("open", "locked")
    model.equation(model.rate([a, b]), [1 - torque, torque])
    model.equation(torque, 0, mode="open")
    model.equation(a, b, mode="locked")
    model.guard(a > b - model.parameter("early", 0), to="locked")
    assert list(end(model, engine)[["a", "b", "torque"]]) == pytest.approx([2, 2, 0.5])
    message, when = failure(model, engine, parameters={"early": 0.5})
    assert "break the equation a = b" in message and when == pytest.approx(0.5)


def slider_crank_by_its_angle(control, mu, horizon):
    """While the crank keeps turning forwards."""

    def field(t, state):
        angle, spin = state
        s, c = 0.5 * np.sin(angle), 0.5 * np.cos(angle)
        along = np.sqrt(1.5**2 - s**2)
        x, slope = c + along, -s - s * c / along
        bend = -c - (c**2 - s**2) / along - (s * c) ** 2 / along**3
        for side in (1, -1):  # of the tension
            pull = (along + mu * side * abs(s) * np.sign(slope)) / 1.5
            matrix = [[2 * slope, pull], [0.5, x * s / 1.5]]
            acceleration, tension = np.linalg.solve(matrix, [-2 * bend * spin**2, control(t)])
            if tension * side >= 0:
                break
        return [spin, acceleration]

    found = solve_ivp(field, (0, horizon), [0, 0], "DOP853", rtol=1e-11, atol=1e-12, max_step=0.01)
    assert found.y[1].min() >= 0
    return found.y[:, -1]


@pytest.mark.parametrize("mu", [0, 0.3])
def test_the_slider_crank_through_its_dead_centres(engine, mu):
    model = load_model(ROOT / "examples" / "mechanisms" / "slider_crank.py")
    control = Control(2, [3, 0.5, 0.5])
    found = path(model, engine, control, parameters={"mu": mu}, horizon=(0, 4))
    expected = slider_crank_by_its_angle(control, mu, 4)
    assert expected[0] > 4 * np.pi
    assert list(found.iloc[-1][["angle", "angle_dot"]]) == pytest.approx(expected, abs=1e-6)
    length = np.hypot(found.x - 0.5 * np.cos(found.angle), 0.5 * np.sin(found.angle))
    assert np.abs(length - 1.5).max() < 1e-8


@pytest.mark.parametrize("tolerance", [1e-5, 1e-9])
def test_no_dead_centre_stops_a_crank_that_coasts(engine, tolerance):
    model, rng = Model("yoke", horizon=(0, 6)), np.random.default_rng(0)
    rate, angle, x = model.rate, model.coordinate("angle", 0.3, 3), model.state("x", np.cos(0.3))
    speed, pin, u = model.state("speed", -3 * np.sin(0.3)), model.state("pin"), model.input("u")
    rub = model.friction(speed, 0.1)
    model.equation([rate(x), x, 1e-3 * rate(speed)], [speed, cos(angle), pin - rub])
    model.equation(rate(angle, 2), u + pin * sin(angle))
    controls = [Control(1, [1, *rng.normal(size=2) / 5]) for _ in range(300)]
    asked = {"engine": engine, "simulation": at_tolerance(tolerance)}
    assert (simulate(model, controls, **asked).angle_dot > 2).all()

    crank = load_model(ROOT / "examples" / "mechanisms" / "slider_crank.py")
    controls = [Control(2, [3, *rng.normal(size=2) / 3]) for _ in range(300)]
    found = simulate(crank, controls, horizon=(0, 6), **asked)
    assert (found.status == "ok").all() and (found.angle_dot > 2).all()


def test_a_linkage_sticks_and_breaks_away(engine):
    model = Model("ladder", horizon=(0, 1))
    rate, x, y = model.rate, model.coordinate("x", 0.6), model.coordinate("y", 0.8)
    thrust, mu = model.state("thrust"), model.parameter("mu", 0.8)
    grip = model.friction(rate(x), mu * Abs(thrust * y))
    model.equation([*rate([x, y], 2), x**2 + y**2], [thrust * x - grip, thrust * y - G, 1])
    held = end(model, engine)
    assert [held.x, held.thrust] == pytest.approx([0.6, G / 0.8], abs=1e-10)
    assert end(model, engine, parameters={"mu": 0.74}, horizon=(0, 0.5)).x > 0.601
