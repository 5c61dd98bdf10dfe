"""States as functions of time, and equations from sympy.physics.mechanics."""

import copy
import pickle

import numpy as np
import pytest
import sympy
from paths import ROOT
from scipy.integrate import solve_ivp
from small_models import constant, end, failure
from sympy import Matrix, Piecewise, Symbol, cos, sin, symbols
from sympy.physics.mechanics import (
    KanesMethod,
    LagrangesMethod,
    Lagrangian,
    Particle,
    Point,
    ReferenceFrame,
    dynamicsymbols,
)

from fourier_control import FourierControlError, Model, load_model, simulate


def test_diff_is_the_rate(engine):
    model = Model("damped", horizon=(0, 5))
    x, y, t = model.coordinate("x", 1), model.coordinate("y", 1), model.t
    model.equation(model.rate(x, 2), -x - x.diff(t))
    lagrangian = sympy.exp(t) * (y.diff(t) ** 2 - y**2) / 2
    model.equation(lagrangian.diff(y.diff(t)).diff(t), lagrangian.diff(y))
    model.output("power", sympy.Derivative(x**2, t))
    model.minimize(x.subs(t, 5) - 3 * x.subs(t, 0))
    found = end(model, engine)
    assert [found.x, found.y, found.cost + 3] == pytest.approx([-0.0745906] * 3, abs=1e-7)
    assert found.min_power < -0.5


def test_a_state_is_still_a_symbol():
    model = Model("m", horizon=(0, 1))
    x, k, t = model.coordinate("x"), model.parameter("k", 1), model.t
    v = model.rate(x)
    energy = v**2 / 2 + k * cos(x) + t * x
    assert (x.name, str(v), isinstance(x, Symbol), v) == ("x", "x_dot", True, x.diff(t))
    assert Matrix([energy]).jacobian([x, v]) == Matrix([[t - k * sin(x), v]])
    assert energy.subs(x, 0) == v**2 / 2 + k and energy.subs({x: 0, v: 2, k: 1, t: 3}) == 3
    assert sympy.integrate(k * x + 1 / (1 + x**2), x) == k * x**2 / 2 + sympy.atan(x)
    assert sympy.series(v * sin(x), x, 0, 3).removeO() == v * x
    assert sympy.solve(k * model.rate(v) + x, model.rate(x, 2)) == [-x / k]
    assert sympy.lambdify([x, v, k, t], energy)(0, 2, 1, 3) == 3
    assert sympy.simplify(model.rate(energy) - energy.diff(t)) == 0
    assert sympy.sqrt(x**2) == abs(x) and (x * v).atoms(Symbol) == {x, v}
    assert pickle.loads(pickle.dumps(energy)) == energy == copy.deepcopy(energy)


@pytest.mark.parametrize("integrand", [lambda x, t: x, lambda x, t: t * sin(x), lambda x, t: 1 - x])
def test_an_integral_over_time_does_not_take_a_state_for_constant(integrand):
    model = Model("m", horizon=(0, 1))
    x = model.state("x")
    # SymPy either gives up by itself, or leaves an Integral for the model to refuse.
    with pytest.raises((ValueError, AssertionError, sympy.PolynomialError)):
        model.equation(model.rate(x), sympy.integrate(integrand(x, model.t), model.t))
        simulate(model)


def pendulum_on_a_cart():
    x, angle, push = dynamicsymbols("x angle push")
    mass, length = symbols("mass length", positive=True)
    frame, origin = ReferenceFrame("frame"), Point("origin")
    origin.set_vel(frame, 0)
    cart = origin.locatenew("cart", x * frame.x)
    bob = cart.locatenew("bob", length * (sin(angle) * frame.x - cos(angle) * frame.y))
    bodies = [Particle("cart", cart, 2), Particle("bob", bob, mass)]
    return [x, angle], frame, bodies, [(cart, push * frame.x), (bob, -9.81 * mass * frame.y)]


def declared(first_order=()):
    model = Model("cart", horizon=(0, 2), time="tau")
    declare = model.state if first_order else model.coordinate
    declare("x"), declare("angle", 1), *map(model.state, first_order)
    model.input("push", (-1, 1)), model.parameter("mass", 0.5), model.parameter("length", 0.8)
    return model


def by_scipy():
    def field(_, state):
        _, angle, speed, spin = state
        coupling = 0.4 * np.cos(angle)
        forces = [0.7 + 0.4 * np.sin(angle) * spin**2, -0.4 * 9.81 * np.sin(angle)]
        return [speed, spin, *np.linalg.solve([[2.5, coupling], [coupling, 0.32]], forces)]

    return solve_ivp(field, (0, 2), [0, 1, 0, 0], "DOP853", rtol=1e-12, atol=1e-12).y[:2, -1]


@pytest.mark.parametrize("full", [False, True])
def test_lagranges_equations_as_they_come(engine, full):
    q, frame, bodies, loads = pendulum_on_a_cart()
    method = LagrangesMethod(Lagrangian(frame, *bodies), q, loads, frame=frame)
    residuals, model = method.form_lagranges_equations(), declared()
    if full:
        rates = Matrix([method.q, method.u]).diff(Symbol("t"))
        model.equation(method.mass_matrix_full * rates, method.forcing_full)
    else:
        model.equation(residuals, 0)
    found = end(model, engine, constant(0.7))
    assert [found.x, found.angle] == pytest.approx(by_scipy(), abs=1e-7)


@pytest.mark.parametrize("style", ["states", "coordinates", "coordinates and speeds"])
def test_kanes_equations_as_they_come(engine, style):
    q, frame, bodies, loads = pendulum_on_a_cart()
    names = ["x_dot", "angle_dot"] if style == "coordinates" else ["u1", "u2"]
    speeds = dynamicsymbols(names)
    method = KanesMethod(frame, q, speeds, [a.diff() - b for a, b in zip(q, speeds, strict=True)])
    method.kanes_equations(bodies, loads)
    model = declared(names if style == "states" else ())
    if style == "coordinates and speeds":
        model.state("u1"), model.state("u2")
    model.equation(method.mass_matrix_full @ model.rate([*q, *speeds]), method.forcing_full)
    found = end(model, engine, constant(0.7))
    assert [found.x, found.angle] == pytest.approx(by_scipy(), abs=1e-7)


def test_lagranges_multipliers_are_algebraic_unknowns(engine):
    x, y = dynamicsymbols("x y")
    lagrangian = (x.diff() ** 2 + y.diff() ** 2) / 2 - y
    method = LagrangesMethod(lagrangian, [x, y], hol_coneqs=[x**2 + y**2 - 1])
    # A quarter of the period of a swing through a right angle.
    model = Model("rod", horizon=(0, 1.8540746773))
    model.coordinate("x", 1), model.coordinate("y"), model.state("lam1")
    model.equation(method.form_lagranges_equations())
    model.equation(x**2 + y**2, 1)
    found = end(model, engine)
    assert [found.x, found.y, abs(found.lam1)] == pytest.approx([0, -1, 1.5], abs=1e-7)


def test_a_name_that_matches_nothing_is_named():
    q, frame, bodies, loads = pendulum_on_a_cart()
    residuals = LagrangesMethod(Lagrangian(frame, *bodies), q, loads, frame=frame)
    residuals = residuals.form_lagranges_equations()
    for old, new, message in [
        (dynamicsymbols("push"), dynamicsymbols("F"), r"F\(t\) matches no name"),
        (Symbol("mass", positive=True), Symbol("m"), "symbol 'm'"),
    ]:
        model = declared()
        model.equation(residuals.subs(old, new))
        with pytest.raises(FourierControlError, match=message):
            simulate(model)


def test_the_capsule_from_its_bodies_is_the_papers(engine, cases):
    model = load_model(ROOT / "examples" / "mechanisms" / "capsule_from_bodies.py")
    controls = list(cases.control[:12])
    found, paper = (simulate(m, controls, engine=engine) for m in (model, "pendulum_capsule"))
    assert found.z.abs().max() > 4
    for own, theirs in {"z": "z", "spin": "theta_dot", "min_contact": "min_contact"}.items():
        assert list(found[own]) == pytest.approx(list(paper[theirs]), abs=1e-6)


def relative(base):
    model = Model("relative", horizon=(0, 2.5))
    z = model.coordinate("z")
    model.equation(model.rate(z, 2), -z - base(model))
    return model


STEP = [0, 1, 2, 4], [0, 0, 1, 1]


@pytest.mark.parametrize(
    "base",
    [
        lambda m: m.rate(m.table(m.t, *STEP), 2),
        lambda m: m.table(m.t, *STEP).diff(m.t, 2),
    ],
)
def test_the_acceleration_of_a_path_with_corners_is_refused(base):
    with pytest.raises(FourierControlError, match=r"corner at t = 1.*absolute coordinates"):
        simulate(relative(base))


@pytest.mark.parametrize(
    "base",
    [
        lambda m: m.rate(m.table(2 * m.t - 1, *STEP), 2),
        lambda m: m.rate(m.table(m.t, [0, 0.3, 0.6, 1], [1, 2, 5, 10], kind="cubic"), 2),
        lambda m: m.rate(Piecewise((0, m.t < 1), (m.t - 1, True)), 2),
        lambda m: m.rate(Piecewise((0, m.t < 1), (1, True))),
        lambda m: m.rate(sympy.floor(m.t)),
    ],
)
def test_the_rate_of_a_jump_is_never_dropped(engine, base):
    message, when = failure(relative(base), engine)
    assert "jumps, and the model takes its rate" in message and when == pytest.approx(1)


def test_the_rate_of_what_does_not_jump_is_taken(engine):
    smooth = relative(lambda m: m.rate(Piecewise((0, m.t < 1), (1 - cos(m.t - 1), True)), 2))
    assert end(smooth, engine).z == pytest.approx(-0.75 * np.sin(1.5), abs=1e-8)
    points = np.linspace(0, 3, 5)
    cubic = relative(lambda m: m.rate(m.table(m.t, points, points**2, kind="cubic"), 2))
    assert end(cubic, engine).z == pytest.approx(2 * np.cos(2.5) - 2, abs=1e-8)
