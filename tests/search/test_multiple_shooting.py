"""Multiple shooting, splines and waypoints, against closed forms."""

import runpy
import warnings

import numpy as np
import pandas as pd
import pytest
from headers import compiled
from paths import ROOT
from scipy.integrate import cumulative_trapezoid, solve_ivp, trapezoid

from fourier_control import (
    BlackBox,
    FourierControlError,
    Model,
    Spline,
    load_result,
    optimize,
    simulate,
)

pytestmark = pytest.mark.filterwarnings("ignore:only one of")
MOVE = {"final": {"x": 1, "x_dot": 0}}
BACK = {"final": {"x": 0, "x_dot": 0}}
SPLINE = {"basis": "spline", "k_values": [20]}
BOTH = pytest.mark.parametrize("basis", [SPLINE, {"k_values": [7]}], ids=["spline", "fourier"])


def run(model, **settings):
    return optimize(model, progress=False, **settings)


@pytest.fixture(scope="module")
def cart():
    model = Model("cart", horizon=(0, 1))
    x, u = model.coordinate("x"), model.input("u", (-40, 40))
    gain, haste = model.parameter("gain", 1), model.parameter("haste", 0)
    model.equation(model.rate(x, 2), gain * u)
    model.minimize(terminal=haste * model.t, running=u**2)
    model.output("twice", 2 * x)
    return model


@pytest.fixture(scope="module")
def runaway():
    """Over a long horizon its least cost is 1 + √2, by Riccati's equation."""
    model = Model("runaway", horizon=(0, 12))
    x, u = model.state("x", 1), model.input("u", (-5, 5))
    model.equation(model.rate(x), x + u)
    model.minimize(running=x**2 + u**2)
    return model


@pytest.mark.parametrize(
    ("asked", "least"),
    [
        (MOVE, 12),
        (MOVE | {"horizon": (2, 4)}, 1.5),
        (MOVE | {"bounds": {"u": (None, None)}}, 12),
        (MOVE | {"zero_mean": ["u"]}, 12),
        ({"final": {"x": 1}, "zero_mean": ["u"]}, 12),
        ({"final": {"x": 1}, "max_rate": {"u": 1}}, 31 / 9),
        ({"final": {"x": 1, "u": 0}}, 3),
        (MOVE | {"free": {"initial": {"x_dot": (0, 3)}}}, 3),
        (MOVE | {"free": {"final_time": (0.5, 5)}, "parameters": {"haste": 2.25}}, 6),
        (BACK | {"initial": {"x_dot": 1}, "constraints": {"x": {"max": 1 / 3}}}, 4),
        (MOVE | {"feedback": {"u": {"x": (-2, -1)}}}, 12),
        (MOVE | {"overdrive": 1}, 12),
    ],
)
@pytest.mark.filterwarnings("ignore:.*ended on its")
def test_a_spline_meets_each_older_key(cart, asked, least):
    result = run(cart, **SPLINE, **asked)
    assert isinstance(result.control, Spline) and result.feasible
    assert least * (1 - 1e-5) < result.cost < least * 1.002


@BOTH
@pytest.mark.parametrize(
    ("asked", "least"),
    [
        (BACK | {"waypoints": {0.5: {"x": 1}}}, 192),
        (BACK | {"waypoints": {0.5: {"twice": {"min": 2}}}}, 192),
        (BACK | {"waypoints": {"3": {"x": 1}}, "horizon": (2, 4)}, 24),
        (MOVE | {"waypoints": {0.5: {"x": (0, 1), "u": 0}}}, 12),
        ({"waypoints": {0.3: {"x_dot": 0.3}, 0.7: {"x_dot": 0.7}}, "final": {"x_dot": 1}}, 1),
    ],
)
def test_waypoints(cart, basis, asked, least):
    result = run(cart, **basis, **asked)
    assert result.feasible and least * (1 - 1e-5) < result.cost < least * 1.003


@pytest.mark.filterwarnings("ignore:the budget ended")
def test_a_waypoint_out_of_reach_is_named(cart):
    with pytest.warns(UserWarning, match="the waypoint x = 6 at 0.5 is missed by 1"):
        assert not run(
            cart, waypoints={0.5: {"x": 6}}, k_values=[3], budget={"evaluations": 9000}
        ).feasible


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"waypoints": {1: {"x": 1}}}, "not between t0 = 0 and tf = 1"),
        ({"waypoints": {0.7: {"x": 1}}, "free": {"final_time": (0.5, 2)}}, "earliest final time"),
        ({"waypoints": {0.5: {"y": 1}}}, "'y'"),
        ({"waypoints": {0.5: {"x": 1}}, "steady_state": True}, "no fixed times"),
        ({"basis": "spline", "omega": 3}, "a control that repeats"),
        ({"basis": "spline", "search": {"strategy": "paper"}}, "needs the strategy auto"),
        ({"basis": "wavelet"}, "basis"),
        ({"guess": {"t": [0, 1], "y": [0, 1]}}, "'y'"),
    ],
)
def test_what_cannot_be_asked(cart, asked, cause):
    with pytest.raises(FourierControlError, match=cause):
        run(cart, **asked)


def test_a_spline_holds_for_uncertain_parameters(cart):
    asked = {"final": {"x": {"min": 1}}, "uncertain": {"parameters": {"gain": (0.5, 1.5)}}}
    result = run(cart, basis="spline", k_values=[5], **asked)
    assert result.feasible and result.cost == pytest.approx(3 / 0.5**2, rel=2e-3)


def test_a_black_box_takes_a_spline():
    t = np.linspace(0, 1, 401)

    def cost(control):
        speed = cumulative_trapezoid(control(t), t, initial=0)
        return trapezoid(control(t) ** 2, t), {"x": trapezoid(speed, t), "x_dot": speed}

    result = run(
        BlackBox(cost, bounds=(-20, 20), horizon=(0, 1)), basis="spline", k_values=[4], **MOVE
    )
    assert result.feasible and result.cost == pytest.approx(12, rel=2e-3)


def test_an_unstable_motion_holds_in_an_independent_integration(runaway):
    result = run(runaway, basis="spline")
    assert result.cost == pytest.approx(1 + 2**0.5, rel=2e-3)
    state, control = [1, 0], result.control
    for span in zip(control.knots, control.knots[1:], strict=False):
        state = solve_ivp(
            lambda t, y: (y[0] + control(t), y[0] ** 2 + control(t) ** 2),
            *(span, state, "DOP853"),
            rtol=1e-12,
            atol=1e-14,
        ).y[:, -1]
    assert state[1] == pytest.approx(result.cost, rel=1e-6)


def test_a_motion_too_unstable_for_any_run_is_told_with_its_growth(runaway):
    with warnings.catch_warnings(record=True, action="always") as warned:
        run(runaway, **SPLINE, horizon=(0, 50))
    (told,) = [str(w.message) for w in warned if "so unstable" in str(w.message)]
    assert "2.41" in told and f"{np.exp(50):.2g}" in told and "`feedback`" in told


def test_too_few_harmonics_point_to_the_spline(runaway):
    with pytest.warns(UserWarning, match="does not reach the cost 2.41.*`basis: spline`"):
        run(runaway, k_values=[1], guess={"t": [0, 12], "x": [1, 0]})


@pytest.mark.filterwarnings("ignore:the budget ended")
@pytest.mark.parametrize("columns", [["x"], ["x", "u"]])
def test_a_guess_of_the_states_leads_into_its_basin_at_once(runaway, columns):
    t = np.linspace(0, 12, 25)
    table = pd.DataFrame({"t": t, "x": np.exp(-t), "u": -2 * np.exp(-t)})
    result = run(runaway, basis="spline", guess=table[["t", *columns]])
    assert result.cost == pytest.approx(1 + 2**0.5, rel=2e-3)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("budget", [{"evaluations": 1}, {"evaluations": 300}, {}])
def test_a_spline_never_ends_worse_than_a_feasible_guess(cart, budget):
    guess = Spline([0, 0.5, 0.5, 1], [4, 4, -4, -4])
    result = run(cart, basis="spline", guess=guess, budget=budget, **MOVE)
    assert result.feasible and result.cost < 16 + 1e-9


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("evaluations", [1, 50, 2000])
def test_a_spline_keeps_its_budget(cart, evaluations):
    result = run(cart, basis="spline", budget={"evaluations": evaluations}, **MOVE)
    assert isinstance(result.control, Spline) and result.runs.evaluations.sum() <= evaluations + 50


def test_friction_is_exact_in_the_end():
    example = runpy.run_path(str(ROOT / "examples" / "idle_block.py"))
    result = run(example["model"], **example["asked"] | {"basis": "spline"})
    assert result.feasible and -1e-5 < result.cost / example["optimum"] - 1 < 2e-3


def test_a_spline_is_the_same_in_a_file_a_table_and_c(cart, tmp_path):
    result = run(cart, **SPLINE, **BACK, waypoints={0.5: {"x": 1}})
    result.save(tmp_path / "run.json")
    assert repr(load_result(tmp_path / "run.json", cart).control) == repr(result.control)
    assert simulate(cart, result.control).cost.item() == pytest.approx(result.cost, rel=1e-9)
    result.to_csv(tmp_path / "u.csv")
    table = pd.read_csv(tmp_path / "u.csv", comment="#")
    assert table.u.to_numpy() == pytest.approx(result.control(table.t), abs=1e-9)
    result.to_c(tmp_path / "law.h")
    at, _ = compiled(tmp_path / "law.h", "law")
    times = [-1, 2, *result.control.knots, *np.random.default_rng(0).random(50)]
    assert [at(t)[0] for t in times] == pytest.approx(result.control(times), abs=1e-4)
    assert result.plot().axes and "spline" in repr(result).lower()


def test_a_sweep_of_splines(cart):
    sweep = run(cart, **SPLINE, **MOVE, sweep={"parameters.gain": [1, 2]})
    assert sweep.table.cost.tolist() == pytest.approx([12, 3], rel=1e-3)
