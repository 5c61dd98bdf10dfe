"""Frictions and stops together, against closed forms and a compliant floor."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from small_models import at_tolerance, constant, end, path
from sympy import Abs, Heaviside, Piecewise, cos, sin, sqrt

from fourier_control import Control, Model

G = 9.81


@pytest.fixture(scope="module")
def doubled():
    model = Model("two frictions on one body", horizon=(0, 2))
    x, u = model.coordinate("x"), model.input("u", (-4, 4))
    extra = model.parameter("extra", 0)
    limits = model.parameter("a", 0.5), model.parameter("b", 0.5)
    first, second = (model.friction(model.rate(x), a, static=a + extra) for a in limits)
    model.equation(model.rate(x, 2), u - first - second)
    return model


@pytest.mark.parametrize(("force", "distance"), [(3, 4), (-3, -4), (0.9, 0), (-0.9, 0), (1, 0)])
def test_redundant_frictions_add_up(doubled, engine, force, distance):
    assert end(doubled, engine, constant(force)).x == pytest.approx(distance, abs=1e-9)


def stick_slip(control, kinetic, static, horizon):
    """One body with one friction, by SciPy."""
    t, state, side = 0, [0, 0], 0
    while t < horizon:

        def event(t, state, side=side):
            return side * state[1] + 1e-14 if side else static - abs(control(t))

        event.terminal, event.direction = True, -1
        found = solve_ivp(
            lambda t, state, side=side: [state[1], side * side * control(t) - side * kinetic],
            *((t, horizon), state, "DOP853"),
            events=event,
            max_step=0.02,
            rtol=1e-12,
            atol=1e-14,
        )
        t, state = found.t[-1], [found.y[0, -1], 0]
        side = np.sign(control(t)) if not side or abs(control(t)) > static else 0
    return state[0]


@pytest.mark.parametrize("seed", range(6))
def test_redundant_frictions_stick_and_break_away_together(doubled, engine, seed):
    rng = np.random.default_rng(seed)
    a, b, extra = *rng.uniform(0.1, 0.6, 2), seed % 2 * rng.uniform(0, 0.3)
    control = Control(1, [0, 0, 1.2, 0, 0.8 * rng.normal(), 0, 0.4])
    parameters = {"a": a, "b": b, "extra": extra}
    found = path(doubled, engine, control, parameters=parameters, horizon=(0, 15))
    assert found.x.iloc[-1] == pytest.approx(
        stick_slip(control, a + b, a + b + 2 * extra, 15), abs=1e-7
    )
    samples = found[found.switch == ""]
    assert (samples["friction"] == samples["friction 2"]).all()


@pytest.fixture(scope="module")
def loop():
    model = Model("a loop of frictions", horizon=(0, 2))
    rate, a, b = model.rate, model.coordinate("a"), model.coordinate("b")
    between = model.friction(rate(a - b), model.parameter("between", 0.5))
    under_b = model.friction(rate(b), model.parameter("under", 1))
    model.equation(rate(a, 2), model.input("u", (-4, 4)) - between - model.friction(rate(a), 0.5))
    model.equation(rate(b, 2), between - under_b)
    return model


@pytest.mark.parametrize(
    ("force", "between", "under", "expected"),
    [(3, 0.5, 1, [4, 0]), (0.99, 0.5, 1, [0, 0]), (-3, 2, 1, [-1.5, -1.5]), (1.4, 2, 1, [0, 0])],
)
def test_a_loop_of_frictions(loop, engine, force, between, under, expected):
    found = end(loop, engine, constant(force), parameters={"between": between, "under": under})
    assert [found.a, found.b] == pytest.approx(expected, abs=1e-9)


def test_static_friction_on_a_belt(engine):
    model = Model("belt", horizon=(0, 2 + np.pi + 2 * np.arctan(1) + 1))
    x = model.coordinate("x", velocity=1)
    model.equation(model.rate(x, 2), -x - model.friction(model.rate(x) - 1, 1, static=2))
    # It sticks until x = 2, swings about x = 1, and has the belt's speed again at x = 0.
    found = path(model, engine)
    assert found.attrs["switch_times"] == pytest.approx([2, 2 + 1.5 * np.pi], abs=1e-8)
    assert found.x.iloc[-1] == pytest.approx(1, abs=1e-8)


def test_a_limit_may_depend_on_the_direction(engine):
    model = Model("bristles", horizon=(0, 2))
    x, u = model.coordinate("x"), model.input("u", (-4, 4))
    v = model.rate(x)
    model.equation(model.rate(v), u - model.friction(v, Piecewise((2, v > 0), (1, True))))
    found = [end(model, engine, constant(force)).x for force in (1.5, -1.5, 3)]
    assert found == pytest.approx([0, -1, 2])


def test_a_prescribed_slip_and_a_belt_that_the_control_drives(engine):
    model = Model("prescribed", horizon=(0, 2 * np.pi))
    work, v, u = model.state("work"), model.state("v"), model.input("u", (-1, 1))
    model.equation(model.rate(work), model.friction(cos(model.t), 2) * cos(model.t))
    model.equation(model.rate(v), -model.friction(v - u, 0.5))
    assert end(model, engine).work == pytest.approx(8, abs=1e-8)
    assert end(model, engine, Control(1, [0, 0, 0.4]), horizon=(0, 4)).v == pytest.approx(
        0.4 * np.sin(4)
    )
    assert end(model, engine, Control(1, [0, 0, 1]), horizon=(0, 1)).v == pytest.approx(0.5)


def test_contacts_act_only_in_the_modes_that_have_them(engine):
    model = Model("brake and trapdoor", horizon=(0, 6))
    rate, x, y = model.rate, model.coordinate("x"), model.coordinate("y")
    model.modes("free", "braked", "free again")
    for mode in ("free", "free again"):
        model.equation([rate(x, 2), rate(y, 2)], [1, -1 if mode == "free again" else 0], mode=mode)
    braked = [1 - model.friction(rate(x), 2), model.impact(y, 0.5) - 1]
    model.equation([rate(x, 2), rate(y, 2)], braked, mode="braked")
    model.guard(model.t > 1, mode="free", to="braked")
    model.guard(model.t > 4, mode="braked", to="free again")
    found = path(model, engine)
    assert list(found.iloc[-1][["x", "y"]]) == pytest.approx([3, -2], abs=1e-8)
    assert list(found.friction.drop_duplicates()) == ["absent", "slip forward", "stick"]


@pytest.mark.parametrize("tolerance", [1e-9, 1e-4])
def test_friction_and_a_stop_come_to_rest_together(engine, tolerance):
    model = Model("rest", horizon=(0, 5))
    x = model.coordinate("x", 1)
    model.equation(model.rate(x, 2), -11 + model.impact(x, 0.8) - model.friction(model.rate(x), 1))
    found = end(model, engine, simulation=at_tolerance(tolerance))
    assert [found.x, found.x_dot] == pytest.approx([0, 0], abs=1e-14)


@pytest.mark.parametrize("tolerance", [1e-9, 1e-4])
def test_lasting_contact_does_not_drift(engine, tolerance):
    model = Model("bowl", horizon=(0, 2000))
    x, y = model.coordinate("x", np.sin(1)), model.coordinate("y", -np.cos(1))
    r = sqrt(x**2 + y**2)
    wall = model.impact(1 - r, 0.5)
    model.equation([model.rate(x, 2), model.rate(y, 2)], [-wall * x / r, -wall * y / r - G])
    found = path(model, engine, simulation=at_tolerance(tolerance))
    assert (found.impact == "contact").all()
    assert np.abs(np.hypot(found.x, found.y) - 1).max() < 30 * tolerance
    if tolerance == 1e-9:
        energy = (found.x_dot**2 + found.y_dot**2) / 2 + G * found.y
        assert np.ptp(energy) < 1e-4


@pytest.mark.parametrize("load", [lambda n: n, Abs])
def test_a_landing_gives_its_friction_impulse(engine, load):
    model = Model("thrown ball", horizon=(0, 2))
    x, y, u = model.coordinate("x"), model.coordinate("y", 1.5), model.input("u", (-9, 9))
    floor = model.impact(y, 0)
    model.equation(model.rate(y, 2), floor - G)
    model.equation(model.rate(x, 2), u - model.friction(model.rate(x), 0.6 * load(floor)))
    assert end(model, engine, constant(8)).x_dot == pytest.approx(4.228, abs=1e-9)
    stopped = end(model, engine, initial={"x_dot": -2})
    assert [stopped.x, stopped.x_dot] == pytest.approx([-2 * np.sqrt(3 / G), 0], abs=1e-9)


@pytest.fixture(scope="module")
def rod():
    """Of unit mass, with its tip at unit distance from its centre."""
    model = Model("rod", horizon=(0, 0.02))
    rate = model.rate
    x, y, angle = (model.coordinate(name) for name in ("x", "y", "angle"))
    floor = model.impact(y - cos(angle), model.parameter("e", 0.5))
    grip = model.friction(rate(x + sin(angle)), model.parameter("mu", 0.5) * floor)
    model.equation([rate(x, 2), rate(y, 2)], [-grip, floor])
    model.equation(rate(angle, 2) / 3, floor * sin(angle) - grip * cos(angle))
    return model


def on_compliant_floor(start, e, mu, stiffness):
    """The floor unloads along a steeper line, and so gives back e² of the work done on it."""

    def field(_, state, floor):
        _, vx, y, vy, angle, spin = state
        normal = floor(np.cos(angle) - y)
        grip = mu * normal * np.tanh((vx + spin * np.cos(angle)) * 10 * stiffness**0.5)
        return [vx, -grip, vy, normal, spin, 3 * (normal * np.sin(angle) - grip * np.cos(angle))]

    def follow(state, floor, event):
        event.terminal, event.direction = True, 1
        options = {"args": (floor,), "events": event, "rtol": 1e-8, "atol": 1e-13}
        return solve_ivp(field, (0, 0.02), state, "LSODA", **options).y[:, -1]

    state = follow(start, lambda d: stiffness * d, lambda _, s, __: s[3] + s[5] * np.sin(s[4]))
    free = (np.cos(state[4]) - state[2]) * (1 - e**2)
    return follow(
        state,
        lambda d: stiffness * (d - free) / e**2,
        lambda _, s, __: free - np.cos(s[4]) + s[2],
    )[1::2]


@pytest.mark.parametrize("seed", range(12))
def test_an_eccentric_impact_is_the_limit_of_a_stiff_floor(rod, engine, seed):
    rng = np.random.default_rng(seed)
    angle, slip, e, mu = rng.uniform([-1, -1, 0.3, 0.1], [1, 1, 1, 1])
    start = [0, slip, np.cos(angle), -1, angle, 0]
    names = ["x", "x_dot", "y", "y_dot", "angle", "angle_dot"]
    settings = {"initial": dict(zip(names, start, strict=True)), "parameters": {"e": e, "mu": mu}}
    found = end(rod, engine, horizon=(0, 1e-6), **settings)[names[1::2]].to_numpy(float)
    soft, stiff = (np.abs(on_compliant_floor(start, e, mu, k) - found).max() for k in (1e6, 1e10))
    assert stiff < 3e-4 and stiff < soft / 10
    assert found**2 @ [1, 1, 1 / 3] <= slip**2 + 1


def test_no_impact_adds_energy(rod, engine):
    rng = np.random.default_rng(0)
    for _ in range(200):
        angle, slip, spin, mu = rng.uniform([-1.4, -3, -0.9, 0], [1.4, 3, 0.9, 3])
        initial = {
            "x_dot": slip,
            "y": np.cos(angle),
            "y_dot": -1,
            "angle": angle,
            "angle_dot": spin,
        }
        found = end(rod, engine, initial=initial, parameters={"e": 1, "mu": mu}, horizon=(0, 1e-6))
        energy = found.x_dot**2 + found.y_dot**2 + found.angle_dot**2 / 3
        assert energy <= (slip**2 + 1 + spin**2 / 3) * (1 + 1e-12)
        assert found.y_dot + found.angle_dot * np.sin(found.angle) >= -1e-9


@pytest.fixture(scope="module")
def cradle():
    model = Model("cradle", horizon=(0, 2))
    rate, e = model.rate, model.parameter("e", 1)
    a, b, c = model.coordinate("a", -1, 1), model.coordinate("b"), model.coordinate("c")
    left, right = model.impact(b - a, e), model.impact(c - b, e)
    model.equation([rate(a, 2), rate(b, 2), rate(c, 2)], [-left, left - right, right])
    return model


@pytest.mark.parametrize(("e", "speeds"), [(1, [0, 0, 1]), (0, [1 / 3] * 3), (0.05, [1 / 3] * 3)])
def test_newtons_cradle(cradle, engine, e, speeds):
    found = end(cradle, engine, parameters={"e": e})
    assert list(found[["a_dot", "b_dot", "c_dot"]]) == pytest.approx(speeds, abs=1e-9)


def test_simultaneous_impacts_keep_their_symmetry(cradle, engine):
    found = end(cradle, engine, parameters={"e": 0.5}, initial={"c": 1, "c_dot": -1})
    assert list(found[["a_dot", "b_dot", "c_dot"]]) == pytest.approx([-0.5, 0, 0.5], abs=1e-9)


def test_redundant_stops_and_a_floor_with_an_edge(engine):
    model = Model("table top", horizon=(0, 4))
    y, v = model.state("y", 0.5), model.state("v")
    floor = (model.impact(y, 0.5) + model.impact(2 * y, 0.5)) * Heaviside(3.5 - model.t)
    model.equation([model.rate(y), model.rate(v)], [v, floor - 1])
    assert end(model, engine, horizon=(0, 1.5)).y == pytest.approx(0.125, abs=1e-9)
    assert end(model, engine).y == pytest.approx(-0.125, abs=1e-9)
