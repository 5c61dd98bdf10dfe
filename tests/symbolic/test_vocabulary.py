"""What SymPy leaves unevaluated, and deltas that give no impulse, against closed forms."""

import numpy as np
import pytest
import sympy
from small_models import end
from sympy import DiracDelta, Heaviside, Integral, Max, Sum, cos, exp, sign, sin, sqrt
from sympy.codegen.cfunctions import log10
from sympy.physics import biomechanics
from sympy.physics.mechanics import LagrangesMethod, dynamicsymbols

from fourier_control import FourierControlError, Model
from fourier_control.symbolic.vocabulary import checked

x, y, a, n = sympy.symbols("x y a n", real=True)
s, k = sympy.symbols("s k")


def in_known_functions(expression):
    return checked(expression, {x, y, a, n}, "a test")


@pytest.fixture(scope="module")
def derived():
    model = Model("derived", horizon=(0, 2))
    q, length = dynamicsymbols("q length")
    model.coordinate("q", 0.5, 1)
    wall = Heaviside(q - 1) * (q - 1) ** 2 / 2
    model.equation(LagrangesMethod(q.diff() ** 2 / 2 - wall, [q]).form_lagranges_equations())
    model.equation(model.rate(model.state("length", 1)), 0.02)
    tendon = biomechanics.TendonForceLengthDeGroote2016.with_defaults(length)
    model.equation(model.rate(model.state("impulse")), tendon)
    model.equation(model.rate(model.state("change")), model.rate(tendon))
    model.equation(model.rate(model.state("ramp")), sympy.SingularityFunction(model.t, 1, 1))
    model.equation(model.rate(model.state("twice")), Integral(exp(-model.t), (model.t, 0, model.t)))
    return model


def test_derived_equations_are_taken_as_they_come(derived, engine):
    stiffness = 33.93669377311689
    change = 0.2 * (np.exp(stiffness * 0.045) - np.exp(stiffness * 0.005))
    expected = {"q": 1 + np.sin(1.5), "impulse": change / (0.02 * stiffness) - 0.5}
    expected |= {"change": change, "ramp": 0.5, "twice": 1 + np.exp(-2)}
    assert dict(end(derived, engine)[list(expected)]) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("unevaluated", "value"),
    [
        (Sum(x**k, (k, 1, 2)), x + x**2),
        (sympy.Product(x + k, (k, 1, 2)), (x + 1) * (x + 2)),
        (sign(Integral(s**2, (s, 0, x)) - 1), sign(x**3 / 3 - 1)),
        (sympy.Limit(sin(s * x) / s, s, 0), x),
        (sympy.Subs(sympy.Derivative(s**2, s), s, x), 2 * x),
        (2 * sympy.UnevaluatedExpr(x), 2 * x),
        (sympy.Determinant(sympy.Matrix([[x, 1], [y, 2]])), 2 * x - y),
        (log10(x), sympy.log(x) / sympy.log(10)),
    ],
)
def test_what_sympy_left_undone_is_done(unevaluated, value):
    assert in_known_functions(unevaluated) == value


@pytest.mark.parametrize("history", [Integral, lambda x, t: sympy.Subs(x**2, t, 0)])
def test_a_state_is_no_constant_over_time(history):
    model = Model("m", horizon=(0, 1))
    model.state("x")
    with pytest.raises(FourierControlError, match="at other times"):
        model.rate(history(dynamicsymbols("x"), model.t))


@pytest.mark.parametrize(
    ("potential", "order"),
    [
        (Heaviside(x - 0.3) * (x**2 - 0.6 * x + 0.09), 2),
        (Heaviside(x) * (1 - cos(x)), 2),
        (Heaviside(x) * x**n, 1),
        (Heaviside(a * x - 1) * (x - 1 / a), 1),
        (Heaviside(sqrt(x**2 + y**2) - a) * (sqrt(x**2 + y**2) - a) ** 2, 1),
        (Heaviside(x - 1) * x**2 + Heaviside(1 - x) * x, 1),
        (sign(x) * x**3, 3),
        (Max(x, 0) ** 2, 2),
    ],
)
def test_a_delta_whose_factor_vanishes_is_dropped(potential, order):
    assert (force := potential.diff(x, order)).has(DiracDelta)
    assert in_known_functions(force) == force.replace(DiracDelta, lambda *_: 0)


@pytest.mark.parametrize(
    "kick",
    [
        cos(x) * DiracDelta(x),
        x * DiracDelta(x, 1),
        y * DiracDelta(x * y),
        (x - 1) * DiracDelta(x**2 - 1),
        x / (exp(x) - 1) * DiracDelta(x),
        sympy.Piecewise((1, x > 0), (0, True)) * DiracDelta(x),
        (x - 1.000001) * DiracDelta(x - 1),
    ],
)
def test_any_other_delta_is_refused(kick):
    with pytest.raises(FourierControlError, match="uses DiracDelta"):
        in_known_functions(kick)
