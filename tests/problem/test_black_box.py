"""Black boxes that are slow, vectorized or constrained."""

import os
import threading

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, trapezoid

from fourier_control import BlackBox, FourierControlError, optimize

T = np.linspace(0, 1, 101)


def run(cost, bounds=(-20, 20), box=None, **settings):
    model = BlackBox(cost, bounds=bounds, horizon=(0, 1), **box or {})
    return optimize(model, progress=False, **{"k_max": 3} | settings)


def cart(u):
    speed = cumulative_trapezoid(u, T, initial=0)
    return trapezoid(u**2, T), {"x": trapezoid(speed, T), "speed": speed}


def test_returned_values_can_be_constrained():
    asked = {"final": {"x": 1, "speed": 0}, "constraints": {"speed": {"max": 1.4}}}
    result = run(lambda control: cart(control(T)), **asked)
    values = cart(result.control(T))[1]
    assert result.feasible and 12 < result.cost < 12.4
    assert values["x"] == pytest.approx(1, abs=1e-6) and values["speed"].max() < 1.4 + 2e-6


def test_a_vectorized_box_gets_whole_batches():
    sizes = []

    def cost(controls):
        sizes.append(len(controls))
        return cart(np.array([control(T) for control in controls]))

    result = run(cost, box={"vectorized": True}, final={"x": 1, "speed": 0})
    assert result.cost == pytest.approx(12, rel=2e-3) and np.mean(sizes) > 8
    with pytest.raises(FourierControlError, match="for each of the"):
        run(lambda controls: 1.0, box={"vectorized": True})


@pytest.mark.parametrize("search", ["paper", "multistart", "auto"])
@pytest.mark.parametrize("overdrive", [1, 10])
def test_no_control_leaves_its_bounds(search, overdrive):
    seen, fine = [], np.linspace(0, 1, 501)

    def cost(control):
        seen.append(u := control(fine))
        return -np.mean(u * np.sign(0.4 - fine))

    limits = {"overdrive": overdrive, "budget": {"evaluations": 3000}, "omega": (3, 7)}
    result = run(cost, (-1, 2), search={"strategy": search}, k_min=3, **limits)
    assert np.min(seen) >= -1 - 1e-10 and np.max(seen) <= 2 + 1e-10
    assert -result.cost > (1.37 if overdrive > 1 else 1.1)  # of at most 1.4


def test_threads_call_the_box_side_by_side_and_change_no_result():
    inside, most, met = [], [], threading.Event()

    def cost(control):
        inside.append(1)
        most.append(len(inside))
        met.set() if len(inside) > 1 else met.wait(5 if len(most) < 3 else 0)
        inside.pop()
        return np.mean((control(T) - T) ** 2)

    budget = {"budget": {"evaluations": 300}}
    parallel = run(cost, threads=2, **budget).cost
    assert max(most) == 2 and parallel == run(cost, **budget).cost


def test_processes_need_no_pickle_of_the_box(tmp_path):
    def cost(control):
        (tmp_path / str(os.getpid())).touch()
        return np.mean((control(T) - T) ** 2)

    budget = {"budget": {"evaluations": 60}}
    parallel = run(cost, box={"processes": True}, threads=2, **budget).cost
    assert len(list(tmp_path.iterdir())) > 1 and parallel == run(cost, **budget).cost


def test_a_box_that_mostly_fails_is_reported():
    with pytest.warns(UserWarning, match="evaluations failed"):
        run(lambda control: np.nan if control(0) < 5 else control(0), budget={"evaluations": 500})


def test_a_notebook_shows_names_as_text_and_what_is_in_doubt():
    name, asked = "<b>$x$</b>", {"final": {"x": 100}, "budget": {"evaluations": 50}}
    with pytest.warns(UserWarning, match="is missed"):
        page = run(lambda control: cart(control(T)), box={"name": name}, **asked)._repr_html_()
    assert "&lt;b&gt;" in page and "$x$" not in page
    assert all(text in page for text in ("x = 100 is missed", "not met", "the budget ran out"))


@pytest.mark.parametrize("strategy", ["paper", "auto"])
def test_threads_change_nothing_under_a_condition_at_zero(strategy):
    search = {"strategy": strategy, "differential_evolution": {"maxiter": 5}}
    asked = {"final": {"x": 1, "speed": 0}, "k_max": 2, "search": search}
    one, three = (run(lambda control: cart(control(T)), threads=n, **asked) for n in (1, 3))
    assert one.cost == three.cost and one.coefficients.equals(three.coefficients)
