"""A new model's first runs take a build that is quick to compile."""

import pytest
from sympy import sin

from fourier_control import Control, Model, simulate
from fourier_control.build.blueprint import Blueprint
from fourier_control.build.processor import chosen_instruction_set


def test_a_draft_gives_the_same_bits_and_gives_way_to_long_work():
    model = Model("draft", horizon=(0, 20))
    x, u = model.coordinate("x"), model.input("u", (-3, 3))
    model.equation(model.rate(x, 2), u - sin(x) - model.friction(model.rate(x), 0.31))
    model.output("height", x**2)
    optimized = Blueprint.of(model).named(f"taylor-{chosen_instruction_set()}")
    if earlier := optimized.find():
        earlier.unlink()
    controls = [Control(0.5 + i, [0.1, 1, 0.2 * i]) for i in range(3)]

    def results():
        return [
            simulate(model, controls, simulation={"tolerance": tolerance}).to_dict()
            for tolerance in (1e-9, 1e-4)
        ]

    drafted = results()
    with pytest.warns(UserWarning, match="too_many_steps"):
        simulate(model, controls, simulation={"max_steps": 5})
    assert not optimized.find()
    assert (simulate(model, controls, horizon=(0, 3e4)).status == "ok").all()
    assert optimized.find() and results() == drafted
