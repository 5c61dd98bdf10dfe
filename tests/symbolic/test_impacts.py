"""Whatever depends on a stop's force, against closed forms and a floor made stiffer and stiffer."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from small_models import IDLE, end, failure, path
from sympy import Abs, Heaviside, Max, Piecewise, exp, log, sign, sin, sqrt, tanh

from fourier_control import Model, optimize, simulate, trajectory


def dropped(horizon=5):
    """It lands at t = 1 with the speed 2, and rests from t = 3."""
    model = Model("dropped", horizon=(0, horizon))
    y = model.coordinate("y", 1)
    normal = model.impact(y, 0.5)
    model.equation(model.rate(y, 2), normal - 2)
    return model, y, normal


@pytest.mark.parametrize(
    ("running", "expected"),
    [
        (lambda n, v, a: n, 10),
        (lambda n, v, a: Abs(a), 6 + 6),
        (lambda n, v, a: Max(n - 5, 0), 6),
        (lambda n, v, a: n * v, -2),
        (lambda n, v, a: n * Abs(v), 2 * (1 + 0.25) / (1 - 0.25)),
        (lambda n, v, a: sqrt(n**2 + 5), 6 + 3 * 5**0.5 + 2 * 3),
        (lambda n, v, a: tanh(n), 2 * np.tanh(2)),
    ],
)
def test_a_running_cost_gains_its_impulse(engine, running, expected):
    model, y, normal = dropped()
    model.minimize(running=running(normal, model.rate(y), model.rate(y, 2)))
    assert end(model, engine).cost == pytest.approx(expected, abs=2e-5)


def test_a_cost_that_outgrows_the_force_is_infinite(engine):
    model, y, _ = dropped()
    model.minimize(running=model.rate(y, 2) ** 2)
    message, when = failure(model, engine)
    assert "grows faster than the force of an impact" in message and when == pytest.approx(1)
    assert end(model, engine, horizon=(0, 0.5)).cost == pytest.approx(2)


def test_an_output_of_a_force_has_no_bound(engine):
    model, y, normal = dropped()
    v = model.rate(y)
    outputs = {"N": normal, "slow": log(1 + normal), "power": normal * v, "flat": tanh(normal)}
    for name, value in (outputs | {"energy": v**2 / 2 + 2 * y}).items():
        model.output(name, value)
    found = end(model, engine, horizon=(0, 1.5))
    assert (found.min_N, found.max_N, found.max_slow) == (0, np.inf, np.inf)
    assert (found.min_power, found.max_power, found.max_flat) == (-np.inf, np.inf, 1)
    assert (found.min_energy, found.max_energy) == pytest.approx((0.5, 2))
    assert end(model, engine, initial={"y": 0}).max_N == pytest.approx(2)
    with pytest.warns(UserWarning, match="takes N and slow and power past any bound"):
        trajectory(model, engine=engine)


def test_a_search_knows_that_an_impact_breaks_a_limit_on_the_force():
    model = Model("landing", horizon=(0, 2))
    y, u = model.coordinate("y", 1), model.input("u", (0, 1))
    normal = model.impact(y, 0)
    model.equation(model.rate(y, 2), normal - 2 + u)
    model.output("N", normal)
    model.minimize(running=u)
    quick = {"k_max": 2, "progress": False, "budget": {"evaluations": 600}}
    with pytest.warns(UserWarning, match="N ≤ 100 is missed without bound"):
        result = optimize(model, constraints={"N": {"max": 100}}, **quick)
    assert not result.feasible and (result.runs.max_N == np.inf).all()
    with pytest.warns(UserWarning, match="N ≥ 0.5 is missed by 0.5"):
        assert not optimize(model, constraints={"N": {"min": 0.5}}, **quick).feasible


def test_guards_see_the_force_and_what_it_does(engine):
    model, _, normal = dropped(2.6)
    impacts, impulse, seen = (model.state(name) for name in ("impacts", "impulse", "seen"))
    model.equation(model.rate([impacts, impulse, seen]), [0, normal, 0])
    model.guard(normal > 100, reset={impacts: impacts + 1})
    model.guard(impulse > 1.5, reset={seen: impulse})
    assert list(end(model, engine)[["impacts", "impulse", "seen"]]) == pytest.approx([3, 5.25, 1.5])


@pytest.mark.parametrize(("by_force", "speed"), [(True, -1), (False, -0.6)])
def test_a_floor_breaks_within_the_impact(engine, by_force, speed):
    model = Model("ice", horizon=(0, 2))
    y, impulse = model.coordinate("y", 1, -1), model.state("impulse")
    model.modes("whole", "broken")
    normal = model.impact(y, 0.5)
    model.equation([model.rate(y, 2), model.rate(impulse)], [normal, normal], mode="whole")
    model.equation([model.rate(y, 2), model.rate(impulse)], 0, mode="broken")
    model.guard(normal > 50 if by_force else impulse > 0.4, to="broken")
    assert list(end(model, engine)[["y", "y_dot"]]) == pytest.approx([speed, speed])


def test_a_band_of_force_that_an_impact_passes_is_refused(engine):
    model, _, normal = dropped()
    count = model.state("count")
    model.equation(model.rate(count), 0)
    model.guard((normal > 5) & (normal < 10), reset={count: count + 1})
    message, when = failure(model, engine)
    assert "true and false again" in message and when == pytest.approx(1)


def test_work_and_heat_follow_the_speeds(engine):
    model = Model("audit", horizon=(0, 2))
    rate, x, y = model.rate, model.coordinate("x", velocity=3), model.coordinate("y", 1, -1)
    energy, heat = model.state("E", 0.5), model.state("Q")
    normal = model.impact(y, model.parameter("e", 0.5))
    grip = model.friction(rate(x), 0.5 * normal)
    model.equation(
        rate([rate(x), rate(y), energy, heat]), [-grip, normal, normal * rate(y), grip * rate(x)]
    )
    model.output("stored", energy)
    found = end(model, engine)
    assert (found.E, found.min_stored) == pytest.approx((0.125, 0), abs=1e-9)
    assert pytest.approx(2.5, abs=1e-9) == end(model, engine, parameters={"e": 1}).Q
    assert pytest.approx(0.08, abs=1e-9) == end(model, engine, initial={"x_dot": 0.4}).Q


POINTS, VALUES = [0, 0.3, 0.8, 1.5, 4], [0.9, 0.4, 0.7, 0.3, 0.2]
COEFFICIENTS = {
    "stribeck": lambda v, f: 0.3 + 0.5 * f.exp(-((v / 0.2) ** 2)),
    "hump": lambda v, f: 0.3 + 2 * f.exp(-(((v - 0.9) / 0.01) ** 2)),
    "falling": lambda v, f: 0.8 / (1 + abs(v)),
    "root": lambda v, f: 0.2 + 0.4 * f.sqrt(abs(v)),
    "two levels": lambda v, f: f.step(abs(v) < 0.7, 0.8, 0.3),
    "table": lambda v, f: f.table(abs(v), POINTS, VALUES),
}


class Numeric:
    exp, sqrt, step, table = map(staticmethod, (np.exp, np.sqrt, np.where, np.interp))


def on_stiff_floor(start, e, mu):
    """A rod, on a floor that unloads along a steeper line. In the limit its angle stays."""
    slip, angle = start
    sine, cosine = np.sin(angle), np.cos(angle)

    def field(_, state, floor):
        vx, vy, spin, depth = state
        normal, slip = floor(depth), vx + spin * cosine
        grip = mu(slip, Numeric) * normal * np.tanh(slip * 1e7)
        return [-grip, normal, 3 * (normal * sine - grip * cosine), -vy - spin * sine]

    def follow(state, floor, event):
        event.terminal, event.direction = True, -1
        options = {"args": (floor,), "events": event, "rtol": 1e-9, "atol": 1e-11, "max_step": 2e-3}
        return solve_ivp(field, (0, 20), state, "LSODA", **options).y[:, -1]

    state = follow([slip, -1, 0, 0], lambda d: d, lambda _, s, __: -s[1] - s[2] * sine)
    free = state[3] * (1 - e**2)
    return follow(state, lambda d: (d - free) / e**2, lambda _, s, __: s[3] - free)[:3]


@pytest.mark.parametrize("name", COEFFICIENTS)
@pytest.mark.parametrize("spelling", ["friction", "sign"])
def test_a_limit_follows_the_slip_within_an_impact(name, spelling):
    model = Model("rod", horizon=(0, 1e-6))

    class Symbolic:
        exp, sqrt, table = staticmethod(exp), staticmethod(sqrt), model.table
        step = staticmethod(lambda test, a, b: Piecewise((a, test), (b, True)))

    rate, x, y, turn = model.rate, *map(model.coordinate, ("x", "y", "turn"))
    sine, cosine = model.parameter("sine", 0), model.parameter("cosine", 1)
    floor, slip = model.impact(y + sine * turn, 0.6), rate(x + cosine * turn)
    limit = COEFFICIENTS[name](slip, Symbolic) * floor
    grip = model.friction(slip, limit) if spelling == "friction" else limit * sign(slip)
    model.equation(rate([x, y, turn], 2), [-grip, floor, 3 * (floor * sine - grip * cosine)])
    for speed, angle in np.random.default_rng(0).uniform([-2, -1], [2, 1], (5, 2)):
        tilt = {"sine": np.sin(angle), "cosine": np.cos(angle)}
        found = end(model, "rk45", initial={"x_dot": speed, "y_dot": -1}, parameters=tilt)
        expected = on_stiff_floor((speed, angle), 0.6, COEFFICIENTS[name])
        assert list(found[["x_dot", "y_dot", "turn_dot"]]) == pytest.approx(expected, abs=2e-6)


def test_a_mode_of_the_friction_changes_within_an_impact(engine):
    model = Model("two grips", horizon=(0, 2))
    rate, x, y = model.rate, model.coordinate("x", velocity=3), model.coordinate("y", 1, -1)
    model.modes("fast", "slow")
    normal = model.impact(y, 1)
    grip = model.friction(rate(x), model.by_mode({"fast": 0.5, "slow": 1}) * normal)
    model.equation(rate([x, y], 2), [-grip, normal])
    model.guard(rate(x) < 2.5, to="slow")
    assert end(model, engine).x_dot == pytest.approx(1.5, abs=1e-9)


@pytest.fixture(scope="module")
def kerb():
    model = Model("kerb", horizon=(0, 3))
    x, y = model.coordinate("x", velocity=1), model.coordinate("y", 0.5, -0.1)
    ground = model.parameter("base", 0) + model.parameter("height", 1) * Heaviside(x - 1)
    weight = model.parameter("g", 0)
    model.equation(model.rate([x, y], 2), [0, model.impact(y - ground, 0.5) - weight])
    return model


@pytest.mark.parametrize(("base", "height"), [(0, 1), (0, 0.4001), (1000, 0.401)])
def test_no_body_is_lifted_out_of_a_stop(kerb, engine, base, height):
    settings = {"parameters": {"base": base, "height": height}, "initial": {"y": base + 0.5}}
    message, when = failure(kerb, engine, **settings)
    assert "the gap of 'impact' is negative" in message and when == pytest.approx(1)


def test_no_body_is_lifted_out_of_a_stop_that_a_mode_brings(engine):
    model = Model("late floor", horizon=(0, 2))
    x = model.coordinate("x", 0.5)
    model.modes("open", "shut")
    model.equation(model.rate(x, 2), model.by_mode({"open": 0, "shut": model.impact(x, 0.5)}) - 2)
    model.guard(model.t > 1, to="shut")
    message, when = failure(model, engine)
    assert "is negative" in message and when == pytest.approx(1)


def test_a_start_inside_a_stop_is_mended_only_within_rounding(kerb, engine):
    flat = {"height": 0, "g": 10}
    settings = {"parameters": flat, "horizon": (0, 1000)}
    assert "is negative" in failure(kerb, engine, initial={"y": -0.01}, **settings)[0]
    assert end(kerb, engine, initial={"y": -1e-15}, **settings).y == pytest.approx(0, abs=1e-12)
    found = path(kerb, engine, parameters={"height": -1, "g": 2}, initial={"y": 0, "y_dot": 0})
    assert found.attrs["switch_times"][:2] == pytest.approx([1, 2])


def test_a_negative_limit_is_reported(engine):
    model = Model("driving", horizon=(0, 2 * np.pi))
    v, depth = model.state("v", 10), model.parameter("depth", 2)
    model.equation(model.rate(v), -model.friction(v, 0.5 * (1 + depth * sin(model.t))))
    for call in (simulate, trajectory):
        with pytest.warns(UserWarning, match=r"negative at t = 3.6652.*Max\(limit, 0\)"):
            call(model, IDLE, engine=engine)


@pytest.mark.filterwarnings("error")
def test_a_limit_that_touches_zero_or_is_reported_as_lift_off_gets_no_warning(
    engine, pendulum, cases
):
    model = Model("touching", horizon=(0, 20))
    v = model.state("v", 30)
    model.equation(model.rate(v), -model.friction(v, 1 + sin(model.t)))
    assert end(model, engine).v == pytest.approx(9 + np.cos(20))
    assert end(pendulum, engine, cases.control["good0"]).min_contact < 0
