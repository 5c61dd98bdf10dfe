"""Feedback and limits on rates, against closed forms and SciPy."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from small_models import end, path
from sympy import Abs, sign

from fourier_control import (
    BlackBox,
    Control,
    FourierControlError,
    Model,
    bifurcation,
    load_result,
    optimize,
    simulate,
)
from fourier_control.api.optimizing import _problem
from fourier_control.api.result import best_run
from fourier_control.cli import main
from fourier_control.model.access import info_of
from fourier_control.problem.candidates import Candidate, Candidates
from fourier_control.search.findings import Findings
from fourier_control.search.objective import Allowance, Objective, Optimum
from fourier_control.search.stages.context import Context
from fourier_control.search.stages.starts import other_gains
from fourier_control.settings.keys import Settings

LAG = """
from fourier_control import Model

model = Model("lag", horizon=(0, 4))
x, u = model.state("x"), model.input("u", (-2, 2))
model.equation(model.rate(x), u - x + model.parameter("load", 0))
model.minimize(running=(x - 1) ** 2)
"""


def run(model, **settings):
    with warnings.catch_warnings(action="ignore"):
        return optimize(model, progress=False, **settings)


@pytest.fixture(scope="module")
def cart():
    model = Model("cart", horizon=(0, 3))
    x, u = model.coordinate("x", 1), model.input("u", (-1, 1))
    model.equation(model.rate(x, 2), u)
    model.output("drag", model.rate(x) * Abs(model.rate(x)))
    model.output("acceleration", model.rate(x, 2))
    model.output("power", u * model.rate(x))
    model.output("side", sign(x))
    model.minimize(model.t)
    return model


def test_gains_alone_make_an_oscillator(cart, engine):
    law = Control(1, [0, 0, 0], gains={"x": -4})
    found = path(cart, engine, law, times=np.linspace(0, 3, 7))
    assert found.x.tolist() == pytest.approx(np.cos(2 * found.t), abs=1e-7)
    assert found.u.tolist() == pytest.approx(-4 * found.x)
    with pytest.raises(FourierControlError, match="feeds back x, so time alone"):
        law(0.5)


@pytest.mark.parametrize("seed", range(3))
def test_the_sum_is_clipped(cart, engine, seed):
    rng = np.random.default_rng(seed)
    series, (a, b) = rng.normal(size=5), rng.normal(size=2) * 3
    law = Control(2, series, (-1, 0.5), {"x": a, "drag": b})

    def field(t, y):
        return y[1], np.clip(Control(2, series)(t) + a * y[0] + b * y[1] * abs(y[1]), -1, 0.5)

    exact = solve_ivp(field, (0, 3), [1, 0], rtol=1e-11, atol=1e-11).y[:, -1]
    assert end(cart, engine, law)[["x", "x_dot"]].tolist() == pytest.approx(exact, abs=1e-6)


def test_a_search_can_change_the_gains_and_keep_the_motion(cart):
    settings = Settings.parse({"feedback": {"u": {"x": (-9, 0), "drag": (-1, 0)}}})
    problem = _problem(cart, settings.resolved(info_of(cart)))
    search = Context(
        Objective(problem, Allowance(), np.ones(1)), 10, np.random.default_rng(0), 1, Findings()
    )
    start = Candidate(Control(0.7 * 2 * np.pi / 3, [0, 0.3, 0.2]), np.zeros(2))
    exact = simulate(cart, start.control).x[0]
    moved = Candidates.of([one.candidate for one in other_gains(search, Optimum(start), 8)])
    controls = problem.statement.controls(moved)
    assert np.ptp(moved.free, axis=0).min() > 0.3
    found = simulate(cart, [controls[i] for i in range(8)])
    assert found.x.tolist() == pytest.approx([exact] * 8, abs=0.01)


def test_the_least_time_under_a_rate_limit(cart):
    """From rest to rest over 1: full push, a ramp of 2 / rate, and full brake."""
    asked = {"final": {"x": 0, "x_dot": 0}, "free": {"final_time": (1, 5)}, "k_max": 7}
    result = run(cart, **asked, max_rate={"u": 2})
    exact = 2 * (1 + 1 / 12) ** 0.5
    assert result.feasible and exact * (1 - 1e-6) <= result.cost <= exact * 1.002
    t = np.linspace(0, result.cost, 100_001)
    steepest = np.abs(np.diff(result.control(t)) / np.diff(t)).max()
    assert steepest <= result.runs.largest_rate_u.iloc[-1] + 1e-8 <= 2 + 2e-6


def test_a_black_box_keeps_a_rate_limit():
    box = BlackBox(lambda u: float(u(0) - u(0.5)), bounds=(-1, 1), horizon=(0, 0.5))
    result = run(box, max_rate={"u": 3}, k_values=[7], budget={"evaluations": 6000})
    assert result.feasible and -1.5 - 1e-5 <= result.cost <= -1.48


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """An unknown load of ±0.5, which no series alone can meet."""
    folder = tmp_path_factory.mktemp("feedback")
    (folder / "lag.py").write_text(LAG)
    (folder / "loop.yaml").write_text(
        "model: lag.py\nk_values: [2]\ntrials: 1\nfeedback: {u: [x]}\nmax_rate: {u: 5}\n"
        "uncertain: {parameters: {load: [-0.5, 0.5]}}\n"
        "bifurcation: {parameter: load, values: [0, 0.1], starts: 1, transient: 5, periods: 4}\n"
    )
    assert main(["run", "-d", str(folder), "--configfile", str(folder / "loop.yaml")]) == 0
    return folder


@pytest.fixture(scope="module")
def result(study):
    with warnings.catch_warnings(action="ignore"):
        return load_result(study / "results/loop/runs/iterative/K2/trial1.json", study / "lag.py")


def test_feedback_rejects_an_unknown_load_within_the_rate_limit(study, result):
    settings = {"uncertain": {"parameters": {"load": (-0.5, 0.5)}}, "k_values": [2]}
    assert result.feasible and result.cost < 0.5 * run(study / "lag.py", **settings).cost
    gain, series = result.coefficients.gain_x, best_run(result).series
    unclipped, costs, rates = Control(series.omega, series.coefficients), [], []
    for load in (-0.5, 0.5):

        def field(t, y, load=load):
            return np.clip(unclipped(t) + gain * y[0], -2, 2) - y[0] + load, (y[0] - 1) ** 2

        t = np.linspace(0, 4, 40_001)
        x, cost = solve_ivp(field, (0, 4), [0, 0], t_eval=t, rtol=1e-11, atol=1e-12).y
        costs.append(cost[-1])
        rates.append(np.abs(np.diff(np.clip(unclipped(t) + gain * x, -2, 2))).max() / t[1])
    assert max(costs) == pytest.approx(result.cost, rel=1e-6)
    assert max(rates) == pytest.approx(result.runs.largest_rate_u[0], rel=2e-3)
    assert max(rates) <= 5 + 1e-4


def test_every_replay_carries_the_gains(study, result, tmp_path, capfd):
    model, tables = study / "lag.py", study / "results/loop/tables"
    nominal = simulate(model, result.control, **result.chosen)
    assert result.trajectory().x.iloc[-1] == pytest.approx(nominal.x[0])
    assert abs(simulate(model, best_run(result).series).x[0] - nominal.x[0]) > 0.05
    assert main(["simulate", str(tables / "controls.csv"), "--model", str(model)]) == 0
    (tmp_path / "out.csv").write_text(capfd.readouterr().out)
    assert pd.read_csv(tmp_path / "out.csv").cost[0] == pytest.approx(nominal.cost[0])
    for guess in (result.control, tables / "controls.csv"):
        again = run(model, feedback={"u": ["x"]}, guess=guess, budget={"evaluations": 1})
        assert again.cost == pytest.approx(nominal.cost[0])
    drawn = pd.read_csv(study / "results/loop/figures/bifurcation.csv")
    own = bifurcation(model, result, "load", [0, 0.1], starts=1, transient=5, periods=4).table
    assert drawn.x.tolist() == pytest.approx(own.x.tolist())

    result.to_csv(tmp_path / "law.csv", samples=9)
    law, motion = pd.read_csv(tmp_path / "law.csv"), result.trajectory(times=np.linspace(0, 4, 9))
    applied = (law.u_feedforward + law.u_gain_x * motion.x).clip(law.u_clip_min, law.u_clip_max)
    assert "u" not in law and applied.tolist() == pytest.approx(motion.u.tolist())
    with pytest.raises(FourierControlError, match="no such gain"):
        simulate(model, best_run(result).series, feedback={"u": ["x"]})


def test_feedback_makes_an_unstable_orbit_stable_and_meets_a_final_input():
    model = Model("upright", horizon=(0, 5))
    x, y = model.state("x", 0.1), model.state("y")
    idle, push = model.input("idle", (-1, 1)), model.input("push", (-3, 3))
    model.equation(model.rate([x, y]), [x + push, idle - y])
    model.minimize(running=(x - 1) ** 2 + y**2)
    asked = {"feedback": {"push": {"x": (-5, -2)}}, "k_max": 1, "budget": {"evaluations": 8000}}
    orbit = run(model, **asked, steady_state=True, omega=2 * np.pi)
    gain = orbit.coefficients.push_gain_x
    assert orbit.cost == pytest.approx(0, abs=1e-6) and orbit.reached
    assert sorted(abs(orbit.multipliers)) == pytest.approx(np.exp([1 + gain, -1]), rel=1e-4)
    ended = run(model, **asked, final={"push": -0.5})
    assert ended.feasible and ended.trajectory().push.iloc[-1] == pytest.approx(-0.5, abs=1e-4)


@pytest.mark.parametrize(("signal", "gain"), [("y_dot", 0.01), ("y_dot", 50), ("count", 0.01)])
def test_a_signal_that_jumps_is_not_taken_for_a_slow_one(signal, gain):
    """With the large gain, the input is on one clip before the impact and on the other after."""
    model = Model("ball", horizon=(0, 1))
    y, count, u = model.coordinate("y", 1), model.state("count"), model.input("u", (-1, 1))
    model.equation([model.rate(y, 2), model.rate(count)], [u - 10 + model.impact(y, 0.5), 0])
    model.guard(y < 0.5, reset={count: count + 1})
    model.maximize(y)
    asked = {"feedback": {"u": {signal: (gain, 2 * gain)}}, "budget": {"evaluations": 1}}
    asked["guess"] = Control(1, [0, 0, 0])
    rate = run(model, **asked).runs.largest_rate_u[0]
    assert np.isnan(rate) if signal == "count" else rate == np.inf
    if signal == "count":
        with pytest.raises(FourierControlError, match="u would jump with its signal count"):
            run(model, **asked, max_rate={"u": 100})
    else:
        assert not run(model, **asked, max_rate={"u": 1e4}).feasible


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"feedback": {"u": ["power"]}}, "power depends on the input itself"),
        ({"feedback": {"u": ["acceleration"]}}, "acceleration depends on the input itself"),
        ({"feedback": {"u": ["side"]}}, "side may jump"),
        ({"feedback": {"u": ["xdot"]}}, "did you mean 'x_dot'"),
        ({"feedback": {"x": ["u"]}}, "unknown input 'x'"),
        ({"feedback": {"u": []}}, "list the states to feed back"),
        ({"feedback": {"u": {"x": 2}}}, "expected a pair"),
        ({"feedback": {"u": ["x"]}, "zero_mean": ["u"]}, "u has feedback"),
        ({"feedback": {"u": ["x"]}, "steady_state": {"drifting": ["x"]}}, "x drifts"),
        ({"feedback": {"u": ["x"]}, "search": {"strategy": "paper"}}, "needs a range for gain_x"),
        ({"max_rate": {"x": 1}}, "unknown input 'x'"),
        ({"max_rate": {"u": 0}}, "greater than 0"),
    ],
)
def test_a_loop_that_cannot_be_closed_says_why(cart, settings, message):
    with pytest.raises(FourierControlError, match=message):
        run(cart, **settings)
