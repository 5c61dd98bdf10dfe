"""Both engines against closed forms. Parameters select the cases, so that few models compile."""

import numpy as np
import pytest
import sympy
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm
from small_models import IDLE, constant

from fourier_control import Control, Model, load_model, simulate, trajectory

pytestmark = pytest.mark.filterwarnings("ignore:the run ended")

G, E = 9.81, 0.8
FALL = np.sqrt(2 / G)
IMPACTS = FALL * (1 + 2 * np.cumsum(np.append(0, E ** np.arange(1, 20))))
ZENO = FALL * (1 + E) / (1 - E)


@pytest.fixture(scope="module")
def bare_ball():
    model = Model("ball", horizon=(0, 10))
    y = model.coordinate("y", 1.0)
    model.equation(model.rate(y, 2), -G)
    model.guard(y < 0, reset={model.rate(y): -E * model.rate(y)})
    model.output("height", y)
    return model


def test_a_ball_bounces_on_time_and_ends_at_the_zeno_point(bare_ball, engine):
    path = trajectory(bare_ball, IDLE, engine=engine)
    assert path.attrs["switch_times"][:20] == pytest.approx(IMPACTS, abs=1e-7)
    assert path.attrs["status"] == "chattering"
    assert path.attrs["end_time"] == pytest.approx(ZENO, abs=1e-3)
    end = simulate(bare_ball, IDLE, engine=engine).iloc[0]
    assert end.min_height > -1e-7 and end.cost == np.inf


def test_a_fast_impact_is_taken_once(bare_ball, engine):
    end = simulate(bare_ball, IDLE, engine=engine, initial={"y_dot": -5000}, horizon=(0, 1)).iloc[0]
    speed = np.sqrt(5000**2 + 2 * G)
    assert end.y_dot == pytest.approx(E * speed - G * (1 - (speed - 5000) / G), abs=1e-6)


@pytest.mark.parametrize("speed", [3.0, -3.0])
def test_a_guard_at_zero_at_the_start_fires_only_if_crossed(bare_ball, engine, speed):
    start = {"y": 0, "y_dot": speed}
    end = simulate(bare_ball, IDLE, engine=engine, initial=start, horizon=(0, 0.2)).iloc[0]
    assert end.y_dot == pytest.approx(max(speed, -E * speed) - 0.2 * G, abs=1e-8)


def test_a_switch_exactly_at_the_end_is_not_taken(bare_ball, engine):
    end = simulate(bare_ball, IDLE, engine=engine, horizon=(0, FALL)).iloc[0]
    assert (end.status, end.y, end.y_dot) == (
        "ok",
        pytest.approx(0, abs=1e-9),
        pytest.approx(-G * FALL),
    )
    later = simulate(bare_ball, IDLE, engine=engine, horizon=(0, FALL + 1e-7)).iloc[0]
    assert later.y_dot == pytest.approx(E * G * FALL, abs=1e-5)


@pytest.fixture(scope="module")
def two_masses():
    """A ball above a platform that slides vertically with dry friction and has no weight."""
    model = Model("ball on a platform", horizon=(0, 10))
    rate = model.rate
    y, base = model.coordinate("y", 1.0), model.coordinate("base")
    u = model.input("u", (-20, 20))
    push = model.impact(y - base, restitution=E)
    model.equation(rate(y, 2), u - G + push)
    grip = model.friction(rate(base), model.parameter("grip", 100))
    model.equation(model.parameter("mass", 1e13) * rate(base, 2), -push - grip)
    model.output("gap", y - base)
    return model


def test_the_impact_helper_comes_to_rest_on_the_floor(two_masses, engine):
    path = trajectory(two_masses, IDLE, engine=engine)
    assert path.attrs["status"] == "ok"
    # However heavy, the platform slips a little after each.
    impacts = path.t[(path.switch == "after") & (path.y_dot.diff() > 0) & (path.gap < 1e-9)]
    assert list(impacts[:20]) == pytest.approx(IMPACTS, abs=1e-7)
    assert path.t[path.impact == "contact"].min() == pytest.approx(ZENO, abs=1e-3)
    assert path.gap.min() > -1e-8 and abs(path.y.iloc[-1]) < 1e-8


def test_contact_ends_when_its_force_would_pull(two_masses, engine):
    path = trajectory(
        two_masses, Control(1, [0, 0, 2 * G]), engine=engine, initial={"y": 0}, horizon=(0, 1)
    )
    lift_off = np.pi / 6
    assert path.attrs["switch_times"][-1] == pytest.approx(lift_off, abs=1e-7)
    height = quad(lambda t: (1 - t) * (2 * G * np.sin(t) - G), lift_off, 1)[0]
    assert path.y.iloc[-1] == pytest.approx(height, abs=1e-7)


def test_an_impact_shares_momentum_and_breaks_a_stuck_contact_loose(two_masses, engine):
    end = simulate(
        two_masses,
        constant(G),
        engine=engine,
        parameters={"mass": 3, "grip": 0.3},
        initial={"y_dot": -2},
        horizon=(0, 1.5),
    ).iloc[0]
    assert end.y_dot == pytest.approx(-2 * (1 - 3 * E) / 4, abs=1e-8)
    assert end.base_dot == pytest.approx(-2 * (1 + E) / 4 + 0.1 * 1.0, abs=1e-8)


def test_friction_stops_a_moving_start_and_holds_it(two_masses, engine):
    settings = {"parameters": {"mass": 2, "grip": 1}, "initial": {"base_dot": -1}}
    path = trajectory(two_masses, constant(G), engine=engine, **settings)
    assert path.attrs["switch_times"] == pytest.approx([2], abs=1e-8)
    assert (path.base.iloc[-1], path.friction.iloc[-1]) == (pytest.approx(-1, abs=1e-8), "stick")


@pytest.fixture(scope="module")
def race():
    """x = t, so taylor crosses the whole horizon in one step."""
    model = Model("race", horizon=(0, 1))
    x, winner = model.state("x"), model.state("winner")
    first, second = model.parameter("first", 2), model.parameter("second", 2)
    a, b, c = (model.parameter(name, 2) for name in "abc")
    model.modes("running", "over")
    model.equation(model.rate(x), 1, mode="running")
    model.equation(model.rate(x), 0, mode="over")
    model.equation(model.rate(winner), 0)
    model.guard(x > first, mode="running", to="over", reset={winner: 1})
    model.guard(x > second, mode="running", to="over", reset={winner: 2})
    inside = model.state("inside")
    model.equation(
        model.rate(inside), sympy.Heaviside((model.t - a) * (model.t - b) * (model.t - c))
    )
    return model


@pytest.mark.parametrize(("first", "second", "winner"), [(0.5012, 0.5013, 1), (0.5013, 0.5012, 2)])
def test_of_two_guards_in_one_step_the_earlier_wins(race, engine, first, second, winner):
    end = simulate(race, IDLE, engine=engine, parameters={"first": first, "second": second}).iloc[0]
    assert (end.winner, end.x) == (winner, pytest.approx(0.5012, abs=1e-9))


@pytest.mark.parametrize("roots", [(0.2, 0.5, 0.7), (0.5, 0.51, 0.53)])
def test_taylor_finds_three_roots_of_one_guard_in_one_step(race, roots):
    path = trajectory(race, IDLE, parameters=dict(zip("abc", roots, strict=True)))
    assert path.attrs["switch_times"] == pytest.approx(roots, abs=1e-9)
    assert path.inside.iloc[-1] == pytest.approx(roots[1] - roots[0] + 1 - roots[2], abs=1e-9)


def test_a_failing_candidate_gets_a_status_and_harms_no_other(engine):
    model = Model("trouble", horizon=(0, 2))
    x, y, u = model.state("x", 1), model.state("y", 1), model.input("u", (-2, 2))
    model.equation(model.rate(x), u * x**2)  # 1 / (1 - u t)
    model.equation(model.rate(y), sympy.Min(u, 0))
    model.guard(y < 0, reset={y: 0})  # and it falls again at once
    model.minimize(x + y)
    levels = [0.25, 1, -1, -0.25] * 5
    with pytest.warns(UserWarning, match="10 of 20 runs failed; row 1 ended as 'diverged'"):
        found = simulate(model, [constant(level) for level in levels], engine=engine)
    assert list(found.status) == ["ok", "diverged", "chattering", "ok"] * 5
    assert list(found.cost) == pytest.approx([3, np.inf, np.inf, 1 / 1.5 + 0.5] * 5, abs=1e-7)
    assert np.isfinite(found[["x", "y"]].to_numpy()).all()


def test_the_step_limit_ends_a_run(pendulum, cases, engine):
    found = simulate(pendulum, cases.control["good0"], engine=engine, simulation={"max_steps": 10})
    assert (found.status[0], found.cost[0]) == ("too_many_steps", np.inf)


def test_every_function_and_any_name_against_quadrature(engine):
    model = Model("functions", horizon=(0.5, 3))
    t, double = model.t, model.parameter("double", 0.3)
    u, v = model.input("int", (-1, 1)), model.input("λ */ #", (-1, 1))
    s = sympy
    integrands = {
        "class": s.sin(t * u) + s.cos(v) ** 3 + s.tan(double * t),
        "θ": s.exp(-t * v) + s.log(t + u**2) + s.sqrt(2 + u),
        "x[0]": s.tanh(3 * u) + s.atan(t * v) + s.sinh(u) / s.cosh(v),
        "cost": t**-2 + (2 + v) ** double + 2**u + t**t + s.asin(u / 2) * s.acos(v / 2) + s.pi,
        "t": s.Abs(u) + s.Max(u, v, 0.1) + s.Piecewise((s.log(u + 0.5), u > 0), (t, True)),
    }
    for name, integrand in integrands.items():
        model.equation(model.rate(model.state(name, 1.0)), integrand)
    model.minimize(terminal=t, running=u * v)
    control = Control(2, [[0.2, 0.7, 0.1], [0, 0.3, -0.8]])
    end = simulate(model, control, engine=engine).iloc[0]

    def integral(expression):
        function = sympy.lambdify([t, u, v], expression.subs(double, 0.3), "mpmath", dummify=True)
        return quad(lambda at: float(function(at, *control(at))), 0.5, 3, limit=500, epsabs=1e-11)[
            0
        ]

    expected = [1 + integral(integrand) for integrand in integrands.values()]
    assert list(end[["class", "θ", "x[0]", "cost_state", "t"]]) == pytest.approx(expected, abs=2e-7)
    assert end.cost == pytest.approx(3 + integral(u * v), abs=1e-8)


def test_a_large_mass_matrix_that_needs_pivots(engine):
    mass = np.array([[0, 2, 1, 0], [1, 0, 0, 3], [2, 1, 0, 1], [0, 1, 4, 1]])
    model = Model("matrix", horizon=(0, 2))
    x = sympy.Matrix([model.state(f"x{i}", i + 1) for i in range(4)])
    model.equation((1 + model.t) * sympy.Matrix(mass) @ x.applyfunc(model.rate), -x)
    expected = expm(-np.linalg.inv(mass) * np.log(3)) @ [1, 2, 3, 4]
    assert list(simulate(model, IDLE, engine=engine).iloc[0, :4]) == pytest.approx(
        expected, abs=1e-7
    )


def test_the_vibro_impact_capsule_against_scipy_with_steep_friction(engine):
    control = Control(1.1, [0.4, 0, 1.2, 0.2, 0])

    def field(t, state):
        x1, v1, x2, v2 = state
        force = x1 - x2 + 0.1 * (v1 - v2) + 12 * max(x1 - x2 - 0.02, 0)
        return [v1, control(t) - force, v2, (force - np.tanh(v2 / 1e-6)) / 5]

    expected = solve_ivp(field, (0, 15), np.zeros(4), "LSODA", rtol=1e-9, atol=1e-12).y[:, -1]
    end = simulate(load_model("vibro_impact_capsule"), control, engine=engine, horizon=(0, 15))
    assert abs(expected[2]) > 0.1
    assert list(end.iloc[0, :4]) == pytest.approx(expected, abs=1e-4)


def test_the_crane_keeps_its_momentum_without_friction(engine):
    control = Control(1.5, [[0.1, 0, 0.3], [-0.1, 0.05, 0]])
    end = simulate("gantry_crane", control, engine=engine, parameters={"drag": 1e-12}).iloc[0]
    load = end.x_dot + end.speed * np.sin(end.swing) + end.rope * end.swing_dot * np.cos(end.swing)
    impulse = quad(lambda t: control(t)[0], 0, 6)[0]
    assert end.x_dot + 0.5 * load == pytest.approx(impulse, abs=1e-7)


def test_a_thermostat_with_a_cost_by_mode_and_a_reset_by_input(engine):
    model = Model("thermostat", horizon=(0, 4))
    x, count, u = model.state("x"), model.state("count"), model.input("u", (0, 2))
    model.modes("heating", "cooling")
    model.equation(model.rate(x), u - x, mode="heating")
    model.equation(model.rate(x), -x, mode="cooling")
    model.equation(model.rate(count), 0)
    model.guard(x > 0.8, mode="heating", to="cooling")
    model.guard(x < 0.2, mode="cooling", to="heating", reset={count: count + 3 * u})
    # The root is not a number while heating, where it must not be seen.
    root = sympy.sqrt(x - 0.1)
    model.minimize(running=model.by_mode({"heating": u, "cooling": 1e-12 * root}))
    end = simulate(model, constant(1), engine=engine).iloc[0]
    assert (end.status, end["count"]) == ("ok", pytest.approx(3))
    assert end.cost == pytest.approx(4 - np.log(4), abs=1e-7)
