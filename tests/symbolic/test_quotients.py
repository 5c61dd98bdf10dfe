"""Lengths that pass through zero, and other quotients that jump, against closed forms."""

import numpy as np
import pytest
from small_models import end, integrals
from sympy import Abs, Heaviside, Max, Min, Symbol, cos, sign, sin, sqrt, tan
from sympy.physics import mechanics
from sympy.physics.mechanics import LinearPathway, LinearSpring, dynamicsymbols

from fourier_control import Model

TIME = dynamicsymbols._t


@pytest.fixture(scope="module")
def pathways():
    """Each is x″ = -x - 0.15 sign(x′), written by way of a length."""
    model = Model("pathways", horizon=(0, 6 * np.pi))
    slope = model.parameter("slope", 0.4)
    lengths = {
        "line": lambda q: sqrt(q**2),
        "expanded": lambda q: sqrt((q + 0.5) ** 2 - q - 0.25),
        "incline": lambda q: sqrt((q * cos(slope)) ** 2 + (q * sin(slope)) ** 2),
        "plane": lambda q: sqrt(q**2 + Symbol("offset") ** 2),
    }
    model.parameter("offset", 0)
    for name, length_of in lengths.items():
        model.coordinate(name)
        length = length_of(q := dynamicsymbols(name))
        pull = length + 0.15 * sign(length.diff(TIME))
        model.equation(q.diff(TIME, 2), -pull * length.diff(q))
    x = model.coordinate("pole")
    model.equation(model.rate(x, 2), -x - 0.15 * sign(model.rate(x) / x) * sign(x))
    return model


@pytest.mark.parametrize(("start", "rest"), [(1, -0.1), (0.8, 0.1), (-1.3, -0.1)])
def test_friction_along_a_length_that_passes_through_zero(pathways, engine, start, rest):
    # Each half swing loses 0.3, and none begins within 0.15.
    names = ["line", "expanded", "incline", "plane", "pole"]
    found = end(pathways, engine, initial=dict.fromkeys(names, start))
    assert list(found[names]) == pytest.approx([rest] * 5, abs=1e-7)


@pytest.mark.skipif(not hasattr(mechanics, "CoulombKineticFriction"), reason="needs SymPy 1.14")
def test_sympys_actuators_between_two_bodies_that_pass_each_other(engine):
    q, p, v, w = states = dynamicsymbols("q p v w")
    frame, origin = mechanics.ReferenceFrame("frame"), mechanics.Point("origin")
    a, b = origin.locatenew("a", q * frame.x), origin.locatenew("b", (p + 0.3) * frame.x)
    a.set_vel(frame, v * frame.x), b.set_vel(frame, w * frame.x)
    pathway = LinearPathway(a, b)
    actuators = mechanics.CoulombKineticFriction(0.15, 1, pathway), LinearSpring(1, pathway)
    kane = mechanics.KanesMethod(frame, [q, p], [v, w], [q.diff() - v, p.diff() - w])
    bodies = [mechanics.Particle("a", a, 2), mechanics.Particle("b", b, 2)]
    kane.kanes_equations(bodies, [load for one in actuators for load in one.to_loads()])
    model = Model("two bodies", horizon=(0, 6 * np.pi))
    for state, start in zip(states, (0.5, -0.8, 0, 0), strict=True):
        model.state(state.name, start)
    model.equation(kane.mass_matrix_full @ model.rate(states), kane.forcing_full)
    assert list(end(model, engine)[["q", "p"]]) == pytest.approx([-0.05, -0.25], abs=1e-7)
    # From no length at all, the friction acts at once.
    found = end(model, engine, initial={"q": 0.3, "p": 0, "v": 0.1})
    assert found.q - found.p - 0.3 == pytest.approx(np.hypot(0.15, 0.1) - 0.15, abs=1e-7)


@pytest.fixture(scope="module")
def quotients():
    return integrals(
        lambda t: {
            "beyond": Heaviside(1 / t - 1),
            "saturated": Max(-1, Min(1, 1 / (2 * t))),
            "tangent": sign(tan(t)),
            "inverted": Abs(sin(t)) / sin(t),
            "multiple": (t**2 - 0.3 * t) / Abs(2 * t - 0.6),
            "root": t / sqrt(Abs(t)),
            "square": (t - 0.3) / sqrt(t**2 - 0.6 * t + 0.09),
        },
        (-1, 2),
    )


def test_a_quotient_jumps_where_its_divisor_is_zero(quotients, engine):
    expected = [1, np.log(2) / 2, np.pi - 3, 1, 4.82 / 4, 2 / 3 * (2**1.5 - 1), 0.4]
    assert list(end(quotients, engine)[:7]) == pytest.approx(expected, abs=1e-7)


def test_the_manuals_friction_in_a_plane(engine):
    model = Model("puck", horizon=(0, 1.5))
    velocity = model.rate([model.coordinate("x", velocity=1), model.coordinate("y")])
    friction = velocity / sqrt(velocity.dot(velocity) + 1e-4**2)
    model.equation(model.rate(velocity), [-friction[0], 0.5 - friction[1]])
    assert list(end(model, engine)[["x", "y"]]) == pytest.approx([8 / 15, 1 / 6], abs=3e-5)
