"""Each strategy and method, on problems with known optima."""

import math
import os
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest
from paths import ROOT
from scipy.integrate import cumulative_trapezoid, trapezoid

from fourier_control import BlackBox, FourierControlError, Model, optimize, simulate
from fourier_control.runs.run import SearchRun
from fourier_control.search.fourier.spaces import Angles

QUICK = {"differential_evolution": {"maxiter": 4, "polish": False}}
STRONG = {
    "strategy": "multistart",
    "multistart": {"restarts": 3, "warm_restarts": 1, "evaluations": 1000},
}
STORED = ROOT / "tests" / "data" / "record_format1.json"


def run(model, **settings):
    return optimize(model, progress=False, **settings)


@pytest.fixture(scope="module")
def regulator():
    model = Model("regulator", horizon=(0, 1))
    x, u = model.state("x", 1), model.input("u", (-2, 2))
    model.equation(model.rate(x), u)
    model.minimize(running=x**2 + u**2)
    model.output("level", x)
    return model


@pytest.fixture(scope="module")
def block():
    """Whatever speed is left at the end costs more than it could have gained."""
    model = Model("block", horizon=(0, 2))
    x, u = model.coordinate("x"), model.input("u", (-2, 2))
    model.equation(model.rate(x, 2), u - model.friction(model.rate(x), 1))
    model.maximize(x - 2 * abs(model.rate(x)))
    return model


@pytest.mark.parametrize("search", [{}, STRONG], ids=["paper", "multistart"])
def test_the_regulator_approaches_tanh_1_from_above(regulator, search):
    runs = run(regulator, k_min=1, k_max=4, omega=2 * np.pi, search=search).runs
    assert (np.diff(runs.cost) <= 0).all() and runs.cost.iloc[-1] < runs.cost[0] - 0.005
    assert np.tanh(1) < runs.cost.iloc[-1] < np.tanh(1) + 0.02
    assert (runs.omega == 2 * np.pi).all() and (runs.cost_rk45 > np.tanh(1)).all()


def test_a_period_longer_than_the_horizon_frees_the_ends(regulator):
    result = run(regulator, k_min=1, k_max=3, omega=(0.5, 3), search=STRONG)
    assert -1e-8 < result.cost - np.tanh(1) < 1e-5
    t = np.linspace(0, 1, 11)
    assert result.control(t) == pytest.approx(-np.sinh(1 - t) / np.cosh(1), abs=0.02)


def test_the_block_approaches_its_bang_bang_distance_from_below(block):
    runs = run(
        block, k_min=1, k_values=[1, 2, 4, 8, 16], k_max=16, omega=(1, 4), search=STRONG
    ).runs
    assert (np.diff(runs.score) > 0).all() and 1.48 < runs.score.iloc[-1] < 1.5
    assert runs.confirmed.all() and (-runs.cost_rk45 < 1.5).all()


@pytest.mark.parametrize("search", [{}, STRONG], ids=["paper", "multistart"])
def test_a_path_constraint_holds_and_costs_what_theory_says(regulator, search):
    result = run(
        regulator,
        k_min=1,
        k_max=3,
        omega=(1, 3),
        constraints={"level": {"min": 0.8}},
        search=search,
    )
    # x = 0.8 cosh(s - t) until it rests on the bound at t = s.
    s = np.arccosh(1 / 0.8)
    optimum = 0.64 * (np.sinh(2 * s) / 2 + 1 - s)
    assert result.feasible and 0 < result.cost - optimum < (1e-3 if search else 1e-2)
    assert simulate(regulator, result.control, engine="rk45").min_level[0] >= 0.8


def test_an_impossible_constraint_is_marked(regulator):
    with pytest.warns(UserWarning, match="path constraints"):
        result = run(regulator, k_min=1, k_max=2, constraints={"level": {"min": 1.5}}, search=QUICK)
    assert not result.feasible and not result.runs.feasible.any()


def test_a_feasible_run_outranks_a_cheaper_infeasible_one():
    record = SearchRun.load(STORED)
    assert record.rank < replace(record, cost=record.cost - 1, feasible=False).rank


def test_a_small_effect_on_a_large_motion_is_not_searched_at_the_loose_tolerance():
    model = Model("tiny", horizon=(0, 30))
    x, u = model.coordinate("x", 1), model.input("u", (-1e-7, 1e-7))
    model.equation(model.rate(x, 2), u - 9 * x)
    model.maximize(1e7 * (x - np.cos(90)))
    # A sinusoid at resonance gives an amplitude of t / (2 * 3).
    search = {"differential_evolution": {"polish": False, "tol": 1e-3}}
    assert -run(
        model,
        k_min=1,
        k_max=1,
        omega=(2, 4),
        search=search,
        simulation={"tolerance": 1e-13, "confirmation": {"abs_tol": 1e-14}},
    ).cost == pytest.approx(5, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_iterative_results_never_get_worse_even_from_a_poor_search(pendulum, seed):
    result = run(pendulum, k_max=7, seed=seed, search=QUICK)
    assert (np.diff(result.runs.cost) <= 0).all()
    for record in result._runs:
        assert simulate(pendulum, record.control).cost[0] == record.cost
        space = Angles(record.K, record.problem)
        decoded = space.decode(np.array([record.search_vector]))[0].control
        assert decoded.coefficients == pytest.approx(record.control.coefficients, abs=1e-10)


def test_seed_and_method_decide_the_result_and_threads_do_not(pendulum):
    def cost(**settings):
        return run(pendulum, k_max=2, search=QUICK, **settings).cost

    assert cost() == cost(threads=2)
    assert len({cost(), cost(seed=1), cost(method="noniterative")}) == 3


def test_the_stronger_search_finds_the_best_known_control(pendulum):
    result = run(pendulum, k_max=3, search={"strategy": "multistart"})
    assert list(result.runs.distance) == pytest.approx([4.953, 5.674], rel=1e-3)
    assert np.abs(result.control(np.linspace(0, 100, 200_001))).max() <= 4 + 1e-9


def test_auto_passes_the_best_plain_series_of_forty_harmonics_with_five(pendulum):
    asked = {
        "k_max": 5,
        "stopping": {},
        "search": {"strategy": "auto", "auto": {"precision": 0.01}},
    }
    result = run(pendulum, **asked)
    assert -result.cost > 6.8 and result.runs.confirmed.all()


@pytest.mark.parametrize(("patience", "last"), [(1, 2), (3, 4)])
def test_the_stopping_rule_waits_for_its_patience(regulator, patience, last):
    stopping = {"tolerance": 0.5, "patience": patience}
    assert run(regulator, k_min=1, stopping=stopping, search=QUICK).runs.K.max() == last


def regulator_cost(control):
    t = np.linspace(0, 1, 101)
    u = control(t)
    x = 1 + cumulative_trapezoid(u, t, initial=0)
    return np.nan if u[0] > 1 else trapezoid(x**2 + u**2, t)


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "iterative"},
        {"method": "noniterative"},
        {"search": STRONG},
        {
            "search": {
                "strategy": "multistart",
                "multistart": {"optimizer": "differential_evolution", "evaluations": 300},
            }
        },
    ],
)
def test_a_black_box_that_sometimes_fails_is_optimized(settings):
    box = BlackBox(regulator_cost, bounds=(-2, 2), horizon=(0, 1))
    assert run(box, k_min=1, k_max=2, omega=(1, 3), **settings).cost == pytest.approx(
        np.tanh(1), abs=2e-3
    )


def test_an_error_in_a_black_box_reaches_the_user():
    with pytest.raises(FourierControlError, match="must return one number"):
        run(BlackBox(lambda control: None, bounds=(0, 1), horizon=(0, 1)))
    with pytest.raises(ValueError, match="math domain"):
        run(BlackBox(lambda control: math.sqrt(-1), bounds=(0, 1), horizon=(0, 1)))


def test_ctrl_c_stops_a_long_native_batch(pendulum, cases):
    simulate(pendulum, cases.control["good0"])
    batch = [cases.control["good0"]] * 20_000  # hours at this horizon
    # A background job starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            simulate(pendulum, batch, engine="rk45", horizon=(0, 10_000), threads=2)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


def test_the_smallest_population_serves_every_strategy(regulator):
    evolution = {"strategy": "rand2bin", "popsize": 1, "maxiter": 30}
    found = run(
        regulator, k_min=1, k_max=1, omega=(1, 3), search={"differential_evolution": evolution}
    )
    assert found.cost < 0.8


def test_ctrl_c_keeps_the_finished_harmonics():
    def cost(control):
        if control.harmonics == 3:
            raise KeyboardInterrupt
        return regulator_cost(control)

    with pytest.warns(UserWarning, match="K up to 2"):
        assert list(run(BlackBox(cost, bounds=(-2, 2), horizon=(0, 1)), search=QUICK).runs.K) == [2]
