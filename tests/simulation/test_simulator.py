"""Nothing outside the engines can corrupt a run."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from fourier_control import Model
from fourier_control.control.feedback import Actuation
from fourier_control.control.fourier import Control, FourierControls
from fourier_control.simulation.engines import Engine
from fourier_control.simulation.lanes import Lanes
from fourier_control.simulation.prepare import simulator_of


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


@pytest.mark.parametrize("name", ["parameters", "initial", "span"])
def test_the_binding_checks_every_array(name):
    controls = FourierControls.of([Control(1, np.zeros((2, 3)))])
    lanes = Lanes(controls, np.ones((1, 2)), np.zeros((1, 2)), np.array([[0.0, 1]]))
    simulator = simulator_of(cart(), Actuation(), few_runs=True)
    with pytest.raises(ValueError, match=rf"'{name}' has the shape \(1, 1\), not \(1, 2\)"):
        simulator.run(replace(lanes, **{name: np.ones((1, 1))}), Engine("rk45", 1e-9))


@pytest.mark.slow
def test_fast_math_in_the_environment_changes_nothing(monkeypatch):
    program = """
from fourier_control import Control, simulate
print(simulate("pendulum_capsule", Control(1.6, [0, 3, 1]), engine="rk45").cost[0], 1e-300 / 1e10)
"""
    monkeypatch.setenv("CXXFLAGS", "-Ofast -ffast-math -O1")
    cost, tiny = map(float, subprocess.check_output([sys.executable, "-c", program]).split())
    assert cost == pytest.approx(-0.025546, abs=1e-6) and tiny > 0
