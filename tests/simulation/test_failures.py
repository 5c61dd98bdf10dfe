"""A run that cannot be right is never `ok`, and says when, where, why and what to try."""

import numpy as np
import pytest
from small_models import at_tolerance, failure
from sympy import Max, Piecewise, asin, exp, log, sign, sin, sqrt, tanh

from fourier_control import Model, load_result, optimize


@pytest.fixture(scope="module")
def troubles():
    model = Model("troubles", horizon=(0, 2))
    x, y, t = model.state("x", 1), model.state("y", 1), model.t
    case = model.parameter("case", 0)
    rates = [sqrt(x), log(x), 1 / x, asin(t), y**2, exp(exp(20 * t - 20)), -1e9 * (y - sin(t))]
    model.equation(model.rate(x), -1)
    cases = [(rate, case < i + 0.5) for i, rate in enumerate(rates)]
    model.equation(model.rate(y), Piecewise(*cases, (0, True)))
    model.guard((case > 7.5) & (case < 8.5) & (t < 9), reset={y: log(-y)})
    model.minimize(log(x + 10 - case))
    return model


@pytest.mark.parametrize("tolerance", [1e-9, 1e-4])
@pytest.mark.parametrize(
    ("case", "time", "words"),
    [
        (0, 1, ["'diverged' at t = ", "sqrt(x) leaves its domain", "Max"]),
        (1, 1, ["log(x) leaves its domain"]),
        (2, 1, ["1/x leaves its domain"]),
        (3, 1, ["asin(t) leaves its domain"]),
        (4, 1, ["y blows up"]),
        (5, 1.3, ["y "]),
        (8, 0, ["reset", "y", "not a finite number"]),
        (10, 2, ["the cost is not a finite number"]),
    ],
)
def test_leaving_a_domain_or_blowing_up(troubles, engine, case, time, words, tolerance):
    settings = {"parameters": {"case": case}, "simulation": at_tolerance(tolerance)}
    message, when = failure(troubles, engine, **settings)
    assert all(word in message for word in words), message
    assert when == pytest.approx(time, abs=0.05)


def test_a_stiff_model_is_called_so(troubles, engine):
    message, _ = failure(troubles, engine, parameters={"case": 6}, simulation={"max_steps": 500})
    assert "'too_many_steps'" in message and "stiff or fast in y" in message
    assert "Make it algebraic" in message


@pytest.mark.parametrize(
    ("rate", "start"),
    [
        (lambda h, t: (sin(t) - h) / 1e-7, 0),
        (lambda h, t: exp(-t) - sqrt(h), 1),
        (lambda h, t: 1e8 * Max(sin(t) - h, 0) - h, 0),
    ],
)
def test_a_state_that_settles_at_once_should_be_algebraic(engine, rate, start):
    model = Model("fast", horizon=(0, 30))
    h = model.state("h", start)
    model.equation(model.rate(h), rate(h, model.t))
    message, _ = failure(model, engine, simulation={"max_steps": 2000})
    assert "drop the term with rate(h)" in message and "impact()" not in message


def test_a_steep_friction_and_a_puck_that_stops_get_their_own_advice(engine):
    model = Model("puck", horizon=(0, 5))
    vx, vy = (model.rate(model.coordinate(name, velocity=1)) for name in "xy")
    speed = sqrt(vx**2 + vy**2 + model.parameter("creep", 0) ** 2)
    model.equation(model.rate([vx, vy]), [-vx / speed, -vy / speed])
    message, when = failure(model, engine, simulation={"max_steps": 20_000})
    assert "direction of a velocity" in message and when == pytest.approx(2**0.5, abs=1e-3)

    model = Model("steep", horizon=(0, 5))
    v = model.rate(model.coordinate("x", velocity=1))
    model.equation(model.rate(v), 0.5 * sin(model.t) - tanh(1e7 * v))
    assert "tanh as friction()" in failure(model, engine, simulation={"max_steps": 2000})[0]


@pytest.mark.parametrize("function", [sqrt, log])
def test_a_guard_that_is_not_a_number(engine, function):
    model = Model("guard", horizon=(0, 2))
    x = model.state("x", 1)
    model.equation(model.rate(x), -1)
    model.modes("on", "off")
    model.guard(function(x) > 5, mode="on", to="off")
    message, when = failure(model, engine)
    assert "(mode: on)" in message and f"{function.__name__}(x)" in message
    assert when == pytest.approx(1, abs=1e-5)


def test_a_singular_mode_and_a_start_inside_a_stop(engine):
    model = Model("singular", horizon=(0, 2))
    x = model.coordinate("x", 1)
    model.modes("heavy", "weightless")
    mass = model.by_mode({"heavy": 1, "weightless": model.parameter("mass", 0)})
    model.equation(mass * model.rate(x, 2), model.impact(x, 0.5, name="floor") - 1)
    model.guard(model.t > 1, to="weightless")
    message, when = failure(model, engine)
    assert "mode: weightless" in message and "singular" in message and when == pytest.approx(1)
    assert "the gap of 'floor' is negative" in failure(model, engine, initial={"x": -0.1})[0]
    assert (
        "no impulse of 'floor'"
        in failure(model, engine, parameters={"mass": -1}, initial={"x_dot": -0.2})[0]
    )


def test_sliding_that_cannot_be_followed_names_its_surfaces(engine):
    model = Model("product", horizon=(0, 5))
    a, b = model.state("a", 1), model.state("b", 2)
    model.equation(model.rate(a), 0.1 - sign(a) + 0.3 * sign(a) * sign(b))
    model.equation(model.rate(b), 0.2 - sign(b))
    message, when = failure(model, engine)
    assert "slides on 'sign of a' and 'sign of b' at once" in message and when == pytest.approx(2.5)

    model = Model("twisting", horizon=(0, 10))
    x = model.coordinate("x", 1)
    model.equation(model.rate(x, 2), -2 * sign(x) - sign(model.rate(x)))
    message, when = failure(model, engine)
    assert "'chattering'" in message and "'sign of x'" in message
    assert when == pytest.approx(np.sqrt(2) * 4 / 3 / (1 - 3**-0.5), abs=1e-3)


@pytest.fixture(scope="module")
def runaway():
    model = Model("runaway", horizon=(0, 2))
    x, u = model.state("x", 1), model.input("u", (-1, 2))
    model.equation(model.rate(x), u * x**2)
    model.minimize((x - 3) ** 2)
    return model


QUICK = {
    "k_max": 2,
    "progress": False,
    "search": {"differential_evolution": {"maxiter": 2, "polish": False}},
}


def test_a_search_says_that_many_of_its_simulations_failed(runaway):
    with pytest.warns(UserWarning, match=r"\d+ of the search's \d+ evaluations failed.*x blows up"):
        assert optimize(runaway, **QUICK).feasible
    with pytest.warns(UserWarning, match=r"best control found ends as 'diverged' at t = .*x blows"):
        assert not optimize(runaway, bounds={"u": (1, 2)}, **QUICK).feasible


def test_a_disputed_result_says_so_wherever_it_is_met(runaway, tmp_path):
    simulation = {"confirmation": {"abs_tol": 1e-3, "agreement": 1e-15}}
    with pytest.warns(UserWarning, match="the engines disagree"):
        result = optimize(runaway, bounds={"u": (-1, 0.4)}, simulation=simulation, **QUICK)
    assert "engines disagree" in repr(result)
    result._best.save(tmp_path / "run.json")
    with pytest.warns(UserWarning, match="the engines disagree"):
        load_result(tmp_path / "run.json", runaway)
