"""Many coupled bodies, and springs of very different stiffness."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear
from small_models import end
from sympy import Max

from fourier_control import Model, simulate

BODIES = 7
# A ring, so that elimination fills in entries that the equations do not have.
MASS = 3 * np.eye(BODIES) + np.roll(np.eye(BODIES), 1, 0) + np.roll(np.eye(BODIES), -1, 0)


@pytest.fixture(scope="module")
def ring():
    model = Model("ring", horizon=(0, 1))
    speeds = [model.state(f"v{i}") for i in range(BODIES)]
    forces = [model.parameter(f"f{i}", 0) - model.friction(v, 1) for i, v in enumerate(speeds)]
    model.equation(MASS @ np.array([model.rate(v) for v in speeds]), forces)
    return model


@pytest.mark.parametrize("seed", range(5))
def test_coupled_frictions_follow_the_principle_of_least_constraint(ring, engine, seed):
    forces = np.random.default_rng(seed).normal(0, 1.5, BODIES)
    root = np.linalg.inv(np.linalg.cholesky(MASS))
    frictions = lsq_linear(root, root @ forces, (-1, 1), "bvls", 1e-14).x
    found = end(ring, engine, parameters={f"f{i}": force for i, force in enumerate(forces)})
    expected = np.linalg.solve(MASS, forces - frictions)
    assert list(found.iloc[:BODIES]) == pytest.approx(expected, abs=1e-10)


@pytest.fixture(scope="module")
def wall():
    model = Model("wall", horizon=(0, 1))
    x = model.coordinate("x", -1, 3)
    spring = model.parameter("stiffness", 1e8) * Max(x, 0) + model.parameter("soft", 1) * x
    friction = model.friction(model.rate(x), model.parameter("grip", 0))
    model.equation(model.rate(x, 2), model.parameter("push", 0) - spring - friction)
    return model


def test_a_contact_spring_1e8_times_the_other_is_followed(wall, engine):
    leaves = np.arctan(1 / 3) + np.pi / np.sqrt(1e8 + 1)
    assert end(wall, engine).x == pytest.approx(-np.sqrt(10) * np.sin(1 - leaves), abs=1e-7)


def test_ringing_on_a_hard_spring_is_called_stiff(wall, engine):
    asked = {"initial": {"x": 0, "x_dot": 0}, "simulation": {"max_steps": 2000}}
    parameters = {"stiffness": 1e12, "push": 1, "grip": 1e-7}
    with pytest.warns(UserWarning, match="too_many_steps.* stiff"):
        simulate(wall, engine=engine, parameters=parameters, **asked)
