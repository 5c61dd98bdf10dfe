"""Kinks at rest and sliding, conditions, guards and tables, against closed forms."""

import numpy as np
import pytest
import sympy
from scipy.interpolate import CubicSpline
from small_models import at_tolerance, constant, end, integrals, path
from sympy import Abs, Eq, Heaviside, Matrix, Piecewise, atan2, cos, sign, sin

from fourier_control import Control, Model, simulate


def timers(model, **conditions):
    for name, condition in conditions.items():
        model.equation(model.rate(model.state(name)), Piecewise((1, condition), (0, True)))


def test_a_speed_rests_on_zero(engine):
    model = Model("timers", horizon=(0, 10))
    x = model.coordinate("x", velocity=1)
    v = model.rate(x)
    model.equation(model.rate(v), -model.friction(v, 1))
    timers(model, gt=v > 0, ge=v >= 0, lt=v < 0, le=2 * v <= 0, eq=Eq(v, 0), ne=~Eq(v, 0))
    model.equation(model.rate(model.state("half")), Heaviside(v))
    assert list(end(model, engine)[2:9]) == pytest.approx([1, 10, 0, 9, 9, 1, 5.5], abs=1e-8)
    backward = end(model, engine, initial={"x_dot": -2})
    assert list(backward[2:9]) == pytest.approx([0, 8, 2, 10, 8, 2, 4], abs=1e-8)


@pytest.mark.parametrize("order", [0, 1, 4])
def test_a_quantity_leaves_zero_on_time_however_gently(engine, order):
    model = Model("late start", horizon=(0, 10))
    s = model.state("s")
    model.equation(model.rate(s), Heaviside(model.t - 6) * (model.t - 6) ** order)
    timers(model, above=s > 0, rest=s <= 0)
    model.equation(model.rate(model.state("signs")), sign(s))
    assert list(end(model, engine)[1:4]) == pytest.approx([4, 6, 4], abs=1e-8)


@pytest.mark.parametrize(
    "direction",
    [
        sign,
        lambda v: v / Abs(v),
        lambda v: 2 * Heaviside(v) - 1,
        lambda v: Piecewise((-1, v < 0), (1, True)),
    ],
)
def test_a_jump_works_as_dry_friction(engine, direction):
    model = Model("sliding", horizon=(0, 3))
    x, u = model.coordinate("x"), model.input("u", (-2, 2))
    model.equation(model.rate(x, 2), u - direction(model.rate(x)))
    model.output("force", direction(model.rate(x)))
    stopping = path(model, engine, constant(0.5), initial={"x_dot": 1}).iloc[-1]
    assert list(stopping[["x", "x_dot", "force"]]) == pytest.approx([1, 0, 0.5], abs=1e-9)
    breaking = path(model, engine, Control(1, [0, 0, 2]), horizon=(0, 2))
    assert breaking.attrs["switch_times"] == pytest.approx([np.pi / 6], abs=1e-8)
    speed = 2 * (np.cos(np.pi / 6) - np.cos(2)) - (2 - np.pi / 6)
    assert breaking.x_dot.iloc[-1] == pytest.approx(speed, abs=1e-8)


def test_filippov_blends_every_rate_on_a_moving_surface(engine):
    model = Model("relay", horizon=(0, 4))
    x, y, u = model.state("x", 1), model.state("y"), model.input("u", (-1, 1))
    model.equation(model.rate(x), -sign(x - u))
    model.equation(model.rate(y), Piecewise((3, x > u), (1, True)))
    model.minimize(running=sign(x - u))
    found = end(model, engine, Control(1, [0, 0, 0.5]))
    # Before and during sliding alike, the relay's mean is -x′.
    travel = 1 - 0.5 * np.sin(4)
    assert [found.x, found.y, found.cost] == pytest.approx([1 - travel, 8 + travel, travel])


def test_sliding_on_a_circle_does_not_drift(engine):
    model = Model("circle", horizon=(0, 300))
    x, y = model.state("x", 2), model.state("y")
    pull = sign(x**2 + y**2 - 1)
    model.equation([model.rate(x), model.rate(y)], [-y + (0.3 - pull) * x, x + (0.3 - pull) * y])
    found = end(model, engine)
    assert [found.x, found.y] == pytest.approx([np.cos(300), np.sin(300)], abs=1e-6)
    assert np.hypot(found.x, found.y) == pytest.approx(1, abs=1e-9)


def test_the_capsule_written_with_sign_is_the_same(engine, cases):
    model = Model("capsule", horizon=(0, 100))
    rate, theta, z = model.rate, model.coordinate("theta"), model.coordinate("z")
    load = 11 - rate(theta, 2) * sin(theta) - rate(theta) ** 2 * cos(theta)
    model.equation(
        Matrix([[1, -cos(theta)], [-cos(theta), 11]]) @ Matrix([rate(theta, 2), rate(z, 2)]),
        [
            sin(theta) - 2.5 * theta - rate(theta) + model.input("u", (-4, 4)),
            -(rate(theta) ** 2) * sin(theta) - 0.3 * load * sign(rate(z)),
        ],
    )
    pressing = cases[cases.ref_min_contact > 0]
    found = simulate(model, list(pressing.control), engine=engine)
    assert pressing.ref_z.abs().max() > 0.01
    assert list(found.z) == pytest.approx(list(pressing.ref_z), abs=1e-6)


def test_two_relays_slide_at_once_and_a_source_keeps_still(engine):
    model = Model("two relays", horizon=(0, 5))
    a, b, c = model.state("a", 1), model.state("b", -1), model.state("c")
    model.equation(model.rate(a), 0.2 - sign(a) + 0.3 * sign(b))
    model.equation(model.rate(b), 0.1 - sign(b) + 0.3 * sign(a))
    model.equation(model.rate(c), sign(c))
    model.minimize(running=sign(a))
    found = end(model, engine)
    assert list(found[:3]) == pytest.approx([0, 0, 0], abs=1e-9)
    assert found.cost == pytest.approx((2 + 0.3 * -0.5) / 0.91, abs=1e-8)


def test_conditions_join(engine):
    model = Model("logic", horizon=(0, 2 * np.pi))
    x, t = model.state("x"), model.t
    model.equation(model.rate(x), Piecewise((0, (x >= 1) & (sin(t) > 0)), (sin(t), True)))
    timers(model, either=(t < 1) | (t > 4), neither=~((t < 1) | (t > 4)), one=(t < 4) ^ (t < 1))
    assert list(end(model, engine)[:4]) == pytest.approx([-1, 2 * np.pi - 3, 3, 3], abs=1e-8)


def test_the_angle_of_a_point_in_every_quadrant(engine):
    def integrands(t):
        return {
            "turns": atan2(2 * sin(t), 2 * cos(t)),
            "from the origin": atan2(t**2, t),
            "on the axis": atan2(sympy.Max(t - 20, 0), cos(t)),
        }

    expected = [(8 - 2 * np.pi) ** 2 / 2, 8 * np.arctan(8) - np.log(65) / 2]
    found = end(integrals(integrands, (0, 8)), engine)
    assert list(found[:3]) == pytest.approx([*expected, np.pi * (8 - 1.5 * np.pi)], abs=1e-7)


def test_a_guard_fires_once_each_time_it_comes_true(engine):
    model = Model("counter", horizon=(0, 20))
    x = model.coordinate("x", -1)
    v = model.rate(x)
    model.equation(model.rate(v), -x)
    model.modes("early", "late")
    model.guard(model.t > 8, to="late")
    conditions = {"gt": x > 0, "ge": x >= 0, "both": (x > 0) & (v < 0), "bent": model.rate(v) > 0.5}
    for name, condition in conditions.items():
        count = model.state(name)
        model.equation(model.rate(count), 0)
        model.guard(condition, reset={count: count + 1})
    assert list(end(model, engine)[2:6]) == [3, 3, 3, 4]


def test_a_kick_on_passing_and_a_wrap_around(engine):
    model = Model("escapement", horizon=(0, 10))
    x, phase = model.coordinate("x", -1), model.state("phase", 3.25)
    model.equation([model.rate(x, 2), model.rate(phase)], [-x, 0.75])
    model.guard(x >= 0, reset={model.rate(x): model.rate(x) + 0.5})
    model.guard(phase > 1, reset={phase: phase - 1})
    found = end(model, engine)
    assert [found.x, found.phase] == pytest.approx([-2 * np.cos(10), 0.75], abs=1e-8)


@pytest.mark.parametrize("tolerance", [1e-9, 1e-4])
def test_all_that_watch_a_speed_see_it_stop_together(engine, tolerance):
    model = Model("watchers", horizon=(0, 3))
    x, reversals = model.coordinate("x", velocity=1), model.state("reversals")
    v = model.rate(x)
    model.equation(model.rate(v), -0.4 * sin(5 * x) - v**3 - model.friction(v, 0.5))
    model.equation(model.rate(reversals), 0)
    model.guard(v < 0, reset={reversals: reversals + 1})
    timers(model, moving=v > 0, backward=v < 0)
    for speed in np.linspace(0.3, 1.2, 12):
        settings = {"initial": {"x_dot": speed}, "simulation": at_tolerance(tolerance)}
        found = path(model, engine, samples=2, **settings)
        (stop,) = found.attrs["switch_times"]
        seen = found.iloc[-1][["reversals", "moving", "backward"]]
        assert list(seen) == pytest.approx([0, stop, 0], abs=1e-12)


def test_guards_see_contacts_come_to_rest(engine):
    model = Model("watching", horizon=(0, 1.5))
    x, y = model.coordinate("x", velocity=1), model.coordinate("y", 1)
    v = model.rate(x)
    model.equation(model.rate(v), -model.friction(v, 1))
    model.equation(model.rate(y, 2), model.impact(y, 0.8) - 9.81)
    for name, condition in {"stops": v <= 0, "reverses": v < 0, "bounces": y <= 0}.items():
        count = model.state(name)
        model.equation(model.rate(count), 0)
        model.guard(condition, reset={count: count + 1})
    assert list(end(model, engine)[["stops", "reverses", "bounces"]]) == [1, 0, 2]


@pytest.mark.filterwarnings("ignore:the run ended")
@pytest.mark.parametrize("restitution", [0, 0.5])
def test_a_ball_on_a_guard_never_falls_through(engine, restitution):
    model = Model("bare ball", horizon=(0, 5))
    y = model.coordinate("y", 1.3)
    model.equation(model.rate(y, 2), -9.81)
    model.guard(y <= 0.3, reset={model.rate(y): -model.parameter("e", 0) * model.rate(y)})
    found = simulate(model, constant(0), engine=engine, parameters={"e": restitution}).iloc[0]
    assert (found.status, found.y) == ("chattering", pytest.approx(0.3, abs=1e-8))


POINTS = np.sort(np.random.default_rng(0).uniform(-1, 1, 1000))
VALUES = np.sin(5 * POINTS) + POINTS


def test_tables_of_a_thousand_points(engine):
    model = Model("tables", horizon=(0, 5))
    x = 1.2 * sin(model.t)
    spline = CubicSpline(POINTS, VALUES)

    def extended(at):
        inside = np.clip(at, POINTS[0], POINTS[-1])
        return spline(inside) + spline(inside, 1) * (at - inside)

    line = model.table(x, POINTS[::-1], VALUES[::-1])
    curve = model.table(x, POINTS, VALUES, kind="cubic", outside="extend")
    for name, rate in {"line": line, "curve": curve, "slope": model.rate(curve)}.items():
        model.equation(model.rate(model.state(name)), rate)
    model.minimize(line)
    t = np.linspace(0, 5, 2_000_001)
    found = end(model, engine)
    at = 1.2 * np.sin(t)
    assert found.line == pytest.approx(np.trapezoid(np.interp(at, POINTS, VALUES), t), abs=1e-8)
    assert found.curve == pytest.approx(np.trapezoid(extended(at), t), abs=1e-8)
    assert found.slope == pytest.approx(extended(at[-1]) - extended(0), abs=1e-7)
    assert found.cost == pytest.approx(VALUES[0])
    assert path(model, engine).attrs["switch_times"] == []


def test_a_strict_table_ends_the_run_only_beyond_its_points(engine):
    model = Model("strict", horizon=(0, 2))
    drive = model.table(model.t, [0, 1, 2], [0, 2, 1], outside="error")
    model.equation(model.rate(model.state("x")), drive)
    assert end(model, engine).x == pytest.approx(2.5)
    with pytest.warns(UserWarning, match=r"at t = 2\b.*table of .* outside its points"):
        assert simulate(model, constant(0), engine=engine, horizon=(0, 3)).status[0] == "diverged"


def test_a_brief_window_is_not_missed(engine):
    model = integrals(lambda t: {"x": Heaviside(sin(40 * t) - 0.99999)}, (0, 2 * np.pi))
    assert end(model, engine).x == pytest.approx(2 * np.arccos(0.99999), rel=1e-5)
