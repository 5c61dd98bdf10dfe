"""Uncertain parameters and sweeps, against closed forms."""

import numpy as np
import pytest
from sympy import exp

from fourier_control import FourierControlError, Model, optimize, simulate

GAIN = {"gain": (0.5, 1.5)}


def run(model, **settings):
    return optimize(
        model, progress=False, **{"k_min": 1, "k_max": 1, "omega": 2 * np.pi} | settings
    )


@pytest.fixture(scope="module")
def pusher():
    """x(1) is the mean of u times a factor, which has a narrow peak of 2 at place = 0.3."""
    model = Model("pusher", horizon=(0, 1))
    x, u = model.state("x"), model.input("u", (-3, 3))
    gain, place = model.parameter("gain", 1), model.parameter("place", 9)
    model.equation(model.rate(x), gain * (1 + exp(-(((place - 0.3) / 0.05) ** 2))) * u)
    model.minimize(terminal=(x - 1) ** 2, running=0.01 * u**2)
    return model


def test_the_worst_case_balances_the_two_ends(pusher):
    result = run(pusher, uncertain={"parameters": GAIN})
    assert result.cost == pytest.approx(0.26, rel=1e-4)
    spread = result.spread
    assert 0.25 < spread["max"] <= result.cost and spread["min"] == pytest.approx(0.01, abs=1e-3)
    assert spread["mean"] == pytest.approx(1 / 12 + 0.01, rel=1e-2) and spread["failing"] == 0


def test_the_mean_is_that_of_a_uniform_parameter(pusher):
    result = run(pusher, uncertain={"parameters": GAIN, "objective": "mean"})
    assert result.cost == pytest.approx(1 - 1 / (13 / 12 + 0.01), rel=1e-5)


def test_a_peak_between_the_first_scenarios_is_found(pusher):
    # The factor then runs from 1 to 2, so u = 2/3 misses by a third either way.
    result = run(pusher, uncertain={"parameters": {"place": (0, 1)}})
    assert result.cost == pytest.approx(1 / 9 + 0.01 * 4 / 9, rel=3e-4)
    assert any(abs(s.parameters["place"] - 0.3) < 1e-3 for s in result._best.scenarios)


@pytest.mark.parametrize("objective", ["worst", "mean"])
def test_a_condition_holds_everywhere_in_the_box(pusher, objective):
    uncertain = {"parameters": {**GAIN, "place": (0, 1)}, "objective": objective}
    result = run(pusher, uncertain=uncertain, final={"x": {"max": 0.6}})
    worst = simulate(pusher, result.control, parameters={"gain": 1.5, "place": 0.3})
    assert result.feasible and worst.x[0] == pytest.approx(0.6, abs=2e-6)


def test_a_mean_over_a_narrow_peak_gets_more_nodes(pusher):
    result = run(pusher, uncertain={"parameters": {"place": (0, 1)}, "objective": "mean"})
    first, second = 1 + 0.05 * np.pi**0.5, 1 + 0.05 * (2 * np.pi**0.5 + (np.pi / 2) ** 0.5)
    assert result.cost == pytest.approx(1 - first**2 / (second + 0.01), rel=2e-3)


def test_uncertainty_and_the_steady_state_combine():
    model = Model("lag", horizon=(0, 10))
    x, u, leak = model.state("x"), model.input("u", (-3, 3)), model.parameter("leak", 1)
    model.equation(model.rate(x), u - leak * x)
    model.minimize(running=(x - 1) ** 2)
    result = run(model, steady_state={}, uncertain={"parameters": {"leak": (1, 2)}})
    assert result.cost == pytest.approx(1 / 9, rel=1e-3) and result.reached
    assert abs(result.multipliers[0]) == pytest.approx(np.exp(-1), rel=1e-4)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"uncertain": {}}, "uncertain.parameters is missing"),
        ({"uncertain": {"parameters": {"gian": (0, 1)}}}, "did you mean 'gain'"),
        ({"uncertain": {"parameters": GAIN, "objective": "best"}}, "'worst' or 'mean'"),
        ({"uncertain": {"parameters": GAIN}, "free": {"parameters": GAIN}}, "both free and"),
        ({"sweep": {"parameters.gain": 1}}, "give each key a list"),
        ({"sweep": {"parameters.gain": [1, 1]}}, "given twice"),
        ({"sweep": {"parameters.gian": [1, 2]}}, "did you mean 'gain'"),
    ],
)
def test_a_mistake_gets_one_line(pusher, asked, message):
    with pytest.raises(FourierControlError, match=message):
        run(pusher, **asked)


def test_a_sweep_gives_one_tidy_table_and_a_heatmap(pusher, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    grid = {"parameters": {"gain": np.array([1.0, 2.0])}, "final.x.max": [0.5, 0.8]}
    found = run(pusher, sweep=grid)
    table = found.table
    assert list(table.columns[:3]) == ["parameters.gain", "final.x.max", "method"]
    gain, limit = table["parameters.gain"], table["final.x.max"]
    assert list(table.cost) == pytest.approx(
        list((1 - limit) ** 2 + 0.01 * (limit / gain) ** 2), rel=1e-4
    )
    assert found.results[-1].chosen == {"parameters": {"gain": 2}}
    assert found.plot().axes[0].get_xlabel() == "gain"
