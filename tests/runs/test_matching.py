"""Results outlive edits of their model."""

import pytest
from sympy import Symbol

from fourier_control import FourierControlError, Model, load_result, optimize


def cart(parameters=("limit", "gain"), inputs=("push", "brake"), mass=1, shift=0):
    model = Model("cart", horizon=(0, 2))
    values = {"limit": 0.2, "gain": 1.5}
    p = {name: model.parameter(name, values.get(name, 7)) for name in parameters}
    u = {name: model.input(name, (-1, 1) if name == "push" else (0, 0.5)) for name in inputs}
    x = model.coordinate("x")
    force = p["gain"] * u["push"] - u["brake"] - model.friction(model.rate(x), p["limit"])
    model.equation(mass * model.rate(x, 2), force)
    model.output("place", x + shift)
    model.maximize(x)
    return model


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    model, path = cart(), tmp_path_factory.mktemp("run") / "run.json"
    search = {"differential_evolution": {"maxiter": 2, "polish": False}}
    result = optimize(model, k_max=2, progress=False, search=search, parameters={"gain": 1.2})
    result._best.save(path)
    return model, result, path


@pytest.mark.filterwarnings("error:.*may not be a result")
@pytest.mark.parametrize(
    "edit",
    [
        {"parameters": ("idle", "limit", "gain")},
        {"parameters": ("gain", "limit", "idle")},
        {"inputs": ("brake", "push")},
    ],
)
def test_values_bind_by_name(solved, edit):
    _, result, path = solved
    loaded = load_result(path, cart(**edit))
    assert loaded.trajectory().x.iloc[-1] == pytest.approx(-result.cost, abs=1e-9)
    assert loaded.coefficients.to_dict() == result.coefficients.to_dict()
    assert loaded.chosen == {"parameters": {"gain": 1.2}}


@pytest.mark.parametrize(("edit", "what"), [({"mass": 3}, "score"), ({"shift": 1}, "least place")])
def test_an_edit_that_changes_the_result_gets_a_warning(solved, edit, what):
    with pytest.warns(UserWarning, match=f"may not be a result of the model.*the {what} was"):
        load_result(solved[2], cart(**edit))
    with pytest.raises(FourierControlError, match="belongs to the model 'cart'"):
        load_result(solved[2], cart(inputs=("push", "brake", "more")))


def test_a_result_keeps_the_model_as_it_was_solved(solved):
    model, result, _ = solved
    before = result.trajectory()
    model.guard(model.t > 1, reset={Symbol("x_dot"): 0})
    model.output("later", model.parameter("idle", 3))
    assert result.trajectory().equals(before) and "max_later" not in result.runs
