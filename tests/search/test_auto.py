"""Kinds of problem on which a search can end far off, and what it says of its own result."""

import io
import json
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import sympy
from paths import ROOT

from fourier_control import BlackBox, Control, Model, load_result, optimize, simulate, trajectory
from fourier_control.api.result import best_run
from fourier_control.cli import main
from fourier_control.model.access import info_of

sys.path.append(str(ROOT))
from benchmarks import hard_problems

AUTO = {"search": {"strategy": "auto"}}
CART = """
from fourier_control import Model
model = Model("cart", horizon=(0, 1))
x, u = model.coordinate("x"), model.input("u")
model.equation(model.rate(x, 2), model.parameter("gain", 1) * u)
model.minimize(running=u**2)
model.output("advance", x - model.initial(x))
model.output("speed_gain", model.rate(x) - model.initial(model.rate(x)))
"""


def run(model, **settings):
    """The result, and its warnings in one text."""
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        result = optimize(model, progress=False, **settings)
    return result, "\n".join(str(one.message) for one in warned)


@pytest.fixture(scope="module")
def cart():
    exec(CART, names := {})
    return names["model"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["hopper", "f8_aircraft", "unbounded_tank", "orbit_raising", "tray"]
)
def test_a_hard_problem_is_solved_from_its_statement(name):
    model, asked, best = getattr(hard_problems, name)()
    result, _ = run(model, **asked)
    assert result.feasible and -1e-4 < (result.cost - best) / abs(best) < 3e-3
    assert result.runs.confirmed.all()


def test_runaway_simulations_are_cut_off_and_the_other_optimum_is_named():
    model, asked, best = hard_problems.stirred_tank()
    result, _ = run(model, **asked, k_max=5)
    assert result.cost == pytest.approx(best, rel=5e-3)
    assert result._runs[0].cut_off > 0 and 1 < result.reached_by < result.starts
    assert best < result.next_best < 0.245


def test_the_step_limit_rises_to_what_a_model_needs():
    model = Model("stiff", horizon=(0, 1))
    x, u = model.state("x"), model.input("u", (-2, 2))
    model.equation(model.rate(x), 3e4 * (u - x))
    model.minimize((x - 1) ** 2)
    result, said = run(model, k_max=1, k_min=1, budget={"evaluations": 300})
    assert result.cost < 1e-6 and "cut off" not in said


def test_many_runs_at_the_step_limit_get_a_warning():
    model = Model("stiffening", horizon=(0, 1))
    x, u = model.state("x", 1), model.input("u", (-1, 1))
    model.equation(model.rate(x), -sympy.exp(40 * u) * x)
    model.minimize(running=x + u**2)
    _, said = run(model, k_min=1, k_max=1, search={"differential_evolution": {"maxiter": 1}})
    assert "cut off" in said and "simulation.max_steps" in said


@pytest.mark.parametrize("gain", [1e-6, 1, 1e5])
def test_an_input_with_no_bounds_finds_its_own_size(cart, gain):
    result, said = run(cart, final={"x": 1, "x_dot": 0}, parameters={"gain": gain})
    assert result.cost == pytest.approx(12 / gain**2, rel=1e-4)
    assert result.control.clip is None and not said


@pytest.mark.parametrize("overdrive", [None, 1])
def test_an_input_with_one_bound_keeps_it(cart, overdrive):
    # u = c (2/3 - t) while that is positive gives x = 14 c / 81 at the effort 8 c² / 81.
    asked = {"final": {"x": 14, "x_dot": 18}, "bounds": {"u": (0, None)}, "overdrive": overdrive}
    result, _ = run(cart, **asked, k_max=7)
    assert result.feasible and result.cost == pytest.approx(648, rel=5e-3 if overdrive else 1e-4)
    assert result.control(np.linspace(0, 1, 2001)).min() > -1e-8


def test_a_study_with_one_bound_stores_plain_json_and_replays(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cart.py").write_text(CART)
    asked = {"final": {"x": 14, "x_dot": 18, "u": 0}, "bounds": {"u": [0, None]}}
    config = {"study": "s", "model": "cart.py", "k_values": [3], "trials": 1, **asked}
    (tmp_path / "s.yaml").write_text(json.dumps(config))
    assert main(["run", "--configfile", "s.yaml", "--cores", "2"]) == 0
    assert "starts" in (tmp_path / "results/s/summary.txt").read_text()
    (record,) = (tmp_path / "results/s/runs").rglob("*.json")
    json.loads(record.read_text(), parse_constant=pytest.fail)
    result = load_result(record, "cart.py")
    assert result.control.clip.tolist() == [[0, np.inf]] and result.reached_by > 1
    capsys.readouterr()
    assert main(["simulate", "results/s/tables/controls.csv", "--model", "cart.py"]) == 0
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).x[0] == pytest.approx(14, abs=1e-4)


def test_only_an_input_that_repeats_each_turn_is_an_angle():
    model = Model("angles", horizon=(0, 1))
    x, (a, b, c, d, e) = model.state("x"), (model.input(name, (-4, 4)) for name in "abcde")
    sin, cos = sympy.sin, sympy.cos
    model.equation(
        model.rate(x), sin(a + x) * cos(2 * a) + sin(b / 2) + cos(c) + cos(d) + sin(e * x)
    )
    model.minimize(running=c**2)
    model.output("limited", d)
    assert [name for name, repeats in info_of(model).angles.items() if repeats] == ["a"]


def test_an_input_can_be_given_a_final_value(cart):
    result, _ = run(cart, final={"x": 1, "x_dot": 0, "u": 0}, bounds={"u": (-9, 9)}, k_max=5)
    assert result.feasible and result.control(1) == pytest.approx(0, abs=1e-5)
    assert 12 < result.cost < 13.5

    box = BlackBox(lambda u: (u(0) - 1) ** 2, bounds=None, horizon=(0, 1))
    result, _ = run(box, final={"u": -2}, k_max=3, budget={"evaluations": 3000})
    assert result.control(np.array([0, 1])) == pytest.approx([1, -2], abs=1e-3)


def test_a_gait_ends_as_it_began(cart, engine):
    found = trajectory(cart, Control(1, [2, 0, 0]), initial={"x": 5, "x_dot": 2}, engine=engine)
    assert list(found.advance) == pytest.approx(list(2 * found.t + found.t**2 / 2))
    # From any speed up to 1, the missing advance of 1 takes the effort of rest to rest.
    asked = {"final": {"advance": 2, "speed_gain": 0}, "free": {"initial": {"x_dot": (0, 1)}}}
    result, _ = run(cart, **asked, initial={"x": 3}, k_max=5)
    assert result.cost == pytest.approx(12, rel=1e-3)
    end = simulate(cart, result.control, engine=engine, **result.chosen).iloc[0]
    assert (end.x, end.x_dot) == pytest.approx((5, 1), abs=1e-4)


def wells(depths, width):
    """A model with no input, whose free value p has a well of each depth."""
    model = Model("wells", horizon=(0, 1))
    x, p = model.state("x"), model.parameter("p", 0)
    model.equation(model.rate(x), p)
    model.minimize(-sum(d * sympy.exp(-(((x - i) / width) ** 2)) for i, d in enumerate(depths)))
    return model, {"free": {"parameters": {"p": (-0.5, len(depths) - 0.5)}}}


def test_the_result_counts_its_starts_and_names_the_next_best_optimum():
    model, asked = wells([2, 3, 1], 0.2)
    one, said = run(model, **asked)
    assert (one.cost, one.next_best) == pytest.approx((-3, -2)) and not said
    assert 1 < one.reached_by < one.starts and f"{one.reached_by} of {one.starts}" in repr(one)
    three, _ = run(model, **asked, trials=3)
    assert list(three.runs.trial) == [1, 2, 3] and three.runs.starts[0] == one.starts
    assert three.reached_by == three.runs.reached_by.sum() > one.reached_by


def test_an_optimum_that_one_start_alone_reached_gets_a_warning():
    box = BlackBox(
        lambda us: np.array(
            [np.sin(40 * u.coefficients).sum() + np.abs(u.coefficients).sum() / 9 for u in us]
        ),
        bounds=(-9, 9),
        horizon=(0, 1),
        vectorized=True,
    )
    result, said = run(box, **AUTO, omega=2 * np.pi, k_values=[3], overdrive=1)
    assert result.reached_by == 1 and "only one of" in said and "trials" in said


def test_a_last_k_that_still_gains_and_a_spent_budget_get_a_warning(cart):
    asked = {"final": {"x": 9}, "bounds": {"u": (-20, 20)}, "overdrive": 1}
    result, said = run(cart, **asked, k_max=5)
    assert result.feasible and "the last K, 5, still changed the cost" in said
    result, said = run(cart, **asked, budget={"evaluations": 500})
    assert best_run(result).cut_short and "the budget ended the search at K = 3" in said
