"""What is called feasible keeps its promises, by a plain sum over many samples."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from fourier_control import BlackBox, Control, Model, load_result, optimize
from fourier_control.control.fourier import basis
from fourier_control.control.fourier_mean import centred
from fourier_control.problem import admissible
from fourier_control.problem.candidates import Candidate
from fourier_control.problem.free import Free
from fourier_control.problem.promises import broken_promises
from fourier_control.problem.report import EngineReport
from fourier_control.problem.statement import Condition, Statement

STRATEGIES = ["auto", "paper", "multistart"]
PLAIN = Statement((0, 10), (1, 1), {}, {}, {"u": (-1, 3)}, [])


def run(model, strategy="auto", evaluations=300, **settings):
    asked = {"k_values": [3], "budget": {"evaluations": evaluations}} | settings
    with warnings.catch_warnings(action="ignore"):
        return optimize(model, search={"strategy": strategy}, progress=False, **asked)


def mean(control, start, end, count=400_000):
    return control(start + (np.arange(count) + 0.5) * (end - start) / count).mean()


@pytest.fixture(scope="module")
def tank():
    model = Model("tank", horizon=(1, 1 + 20 * np.pi))
    x, u = model.state("x"), model.input("u", (-1, 3))
    model.equation(model.rate(x), u)
    model.maximize(x)
    return model


def test_a_series_on_which_newtons_rule_cycles_is_centred():
    series = np.array([[0, -13.064807, -1.006248, -22.590806, 3.152589, -17.387979, -3.732952]])
    control = Control(1, centred(series, -1, 3), (-1, 3))
    assert mean(control, 0, 2 * np.pi) == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("limits", [(-1, 3), (-0.01, np.inf), (-np.inf, 2)])
def test_steep_series_are_centred_over_any_span(limits):
    rng = np.random.default_rng(0)
    series = rng.normal(size=(6, 9)) * 10 ** rng.uniform(-1, 2.5, (6, 1))
    spans = np.cumsum(rng.uniform([-9, 0.05], [9, 2 * np.pi], (6, 2)), axis=1)
    for row, span in zip(centred(series, *limits, spans), spans, strict=True):
        assert mean(Control(1, row, limits), *span) == pytest.approx(0, abs=2e-7)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("overdrive", [1, 100])
@pytest.mark.parametrize(
    "asked",
    [{"omega": 1}, {"omega": 0.03}, {"omega": (0.05, 0.09), "free": {"final_time": (9, 60)}}],
    ids=["ten periods", "part of one", "free end"],
)
def test_an_input_of_zero_mean_fills_no_tank(tank, strategy, overdrive, asked):
    result = run(tank, strategy, zero_mean=["u"], overdrive=overdrive, **asked)
    start, end = result.chosen.get("horizon", (1, 1 + 20 * np.pi))
    assert result.feasible and abs(result.cost) / (end - start) < 1e-6
    values = result.control(np.linspace(start, end, 10_001))
    assert values.min() >= -1 - 1e-9 and values.max() <= 3 + 1e-9


def test_zero_mean_on_an_orbit_with_one_bound_and_in_a_black_box(tank):
    orbit = run(tank, zero_mean=["u"], bounds={"u": (-1, None)}, steady_state={"drifting": ["x"]})
    assert orbit.feasible and abs(mean(orbit.control, 0, 2 * np.pi / orbit.control.omega)) < 1e-6
    box = BlackBox(lambda u: -mean(u, 0, 1, 50), bounds=(-1, 3), horizon=(0, 1))
    result = run(box, zero_mean=["u"], omega=4)
    assert result.feasible and abs(mean(result.control, 0, 1)) < 1e-6


def test_zero_mean_over_a_part_of_a_period_reaches_the_optimum_of_a_linear_program():
    t = (np.arange(2000) + 0.5) / 2000
    terms = basis(3 * t, 1)
    limits = np.vstack([terms, -terms]), np.repeat([3, 1], len(t))
    best = linprog((t - 1) @ terms / len(t), *limits, [terms.mean(axis=0)], [0], (None, None))
    box = BlackBox(lambda u: (t - 1) @ u(t) / len(t), bounds=(-1, 3), horizon=(0, 1))
    result = run(box, evaluations=2000, zero_mean=["u"], omega=3, overdrive=1, k_values=[1])
    assert result.feasible and result.cost == pytest.approx(best.fun, rel=2e-3)


def test_a_mean_that_a_last_part_of_a_period_leaves_is_named(tank):
    asked = {"zero_mean": ["u"], "omega": 0.125, "k_values": [2], "budget": {"evaluations": 200}}
    with pytest.warns(UserWarning) as warned:
        optimize(tank, progress=False, **asked)
    assert any("over the horizon, which holds 1.25 periods" in str(w.message) for w in warned)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_fault_of_the_construction_makes_the_result_infeasible(tank, strategy, monkeypatch):
    monkeypatch.setattr(admissible, "centred", lambda series, *_: series + np.eye(7)[0])
    box = BlackBox(lambda u: -mean(u, 0, 7, 50), bounds=(-1, 3), horizon=(0, 7))
    for model in (tank, box):
        result = run(model, strategy, 50, zero_mean=["u"], omega=1, overdrive=100)
        assert not result.feasible and "the zero mean of u is missed by" in result._repr_html_()


@pytest.mark.parametrize(
    ("asked", "control", "named"),
    [
        ({}, Control(1, [2, 2, 0]), None),
        ({}, Control(1, [2, 9, 0], (-1, 3)), None),
        ({}, Control(1, [2.001, 2, 0]), "the bound u ≤ 3 is missed by 0.0005"),
        ({}, Control(1, [2, 9, 0], (-2, 3)), "the bound u ≥ -1 is missed by 1"),
        ({"zero_mean": ["u"]}, Control(1, [2e-4, 0.5, 0]), "zero mean of u is missed by 0.0001"),
        ({"zero_mean": ["u"]}, Control(np.pi / 10, [0, 0, 1]), "zero mean of u is missed by 0.637"),
        (
            {"conditions": [Condition("u", "rate", "max", 1.5)]},
            Control(2, [0, 1, 0]),
            "the rate of u is missed by 0.5",
        ),
        (
            {"conditions": [Condition("u", "final", "equal", 0)]},
            Control(np.pi, [0, 1, 0]),
            "u = 0 is missed by 1",
        ),
    ],
)
def test_each_broken_promise_is_named(asked, control, named):
    found = broken_promises(replace(PLAIN, **asked), Candidate(control, np.empty(0)), [])
    assert [named in miss for miss in found] == ([True] if named else [])


def test_feedback_needs_a_clip_a_range_and_two_engines():
    statement = replace(PLAIN, free=[Free("gain", "x", -1, 0)])
    assert len(broken_promises(statement, Candidate(Control(1, [0, 0, 0]), -np.ones(1)), [])) == 2
    clipped = Control(1, [0, 0, 0], (-1, 3))
    assert broken_promises(statement, Candidate(clipped, np.ones(1)), []) == [
        "the range of gain_x is missed by 1"
    ]
    statement = replace(PLAIN, conditions=[Condition("x", "path", "max", 1)])
    engines = {
        name: EngineReport(status, None, {}, 0, {}, {})
        for name, status in (("taylor", "ok"), ("rk45", "diverged"))
    }
    (miss,) = broken_promises(statement, Candidate(clipped, np.empty(0)), [], engines)
    assert "rk45 does not finish" in miss


def test_a_stored_result_is_checked_again(tank, tmp_path):
    run(tank, omega=1, zero_mean=["u"], evaluations=20)._best.save(path := tmp_path / "r.json")
    stored = json.loads(path.read_text())
    stored["coefficients"][0][0] += 1
    path.write_text(json.dumps(stored))
    with pytest.warns(UserWarning) as warned:
        assert not load_result(path, tank).feasible
    assert any("the zero mean of u is missed" in str(w.message) for w in warned)


@pytest.fixture(scope="module")
def runaway():
    model = Model("runaway", horizon=(0, 5))
    x, u = model.state("x", 1), model.input("u", (-1, 1))
    model.equation(model.rate(x), model.parameter("a", 3) * (1 + x**2) + u)
    model.minimize(x)
    return model


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    "asked",
    [
        {},
        {"free": {"parameters": {"a": (3, 4)}, "initial": {"x": (1, 2)}}},
        {"free": {"final_time": (4, 5)}, "feedback": {"u": {"x": (-1, 0)}}, "final": {"x": 0}},
    ],
    ids=["nothing", "two values", "time and gain"],
)
def test_when_every_start_diverges_the_message_is_the_same(runaway, strategy, asked):
    small = {
        "paper": {"differential_evolution": {"maxiter": 2, "popsize": 2}},
        "multistart": {"multistart": {"restarts": 1, "evaluations": 40}},
    }
    search = {"strategy": strategy, **small.get(strategy, {})}
    with pytest.warns(UserWarning, match="the best control found ends .*diverge"):
        result = optimize(runaway, search=search, k_values=[2], progress=False, **asked)
    assert not result.feasible and result.cost == np.inf
