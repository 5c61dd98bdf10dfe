import numpy as np
import pytest
import sympy

from fourier_control import Control, FourierControlError, Model, load_model, optimize, simulate

PREAMBLE = """import math, numpy, scipy.interpolate, sympy
from fourier_control import Model
model = Model("m", horizon=(0, 1))
rate = model.rate
x, u = model.state("x"), model.input("u", (-1, 1))
"""
MOVES = "model.equation(rate(x), u); "


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("model.equation(rate(x), k * u)", "line 6: NameError: name 'k'"),
        ("model.equation(rate(x), sympy.Symbol('k') * u)", "symbol 'k'"),
        ("model.equation(rate(x), sympy.gamma(u))", "uses gamma, which is not supported"),
        ("model.equation(rate(x), sympy.Function('f')(u))", "uses f, which is not supported"),
        ("model.equation(rate(x), math.sin(u))", "from sympy, not from math"),
        ("model.equation(rate(x), max(u, 0))", "use sympy's Max"),
        ("model.equation(rate(x), 'u')", "expected a number or a SymPy expression"),
        ("model.equation(rate(x), u / 0)", "not a finite real number"),
        ("model.equation(rate(x), sympy.Piecewise((1, u > 0)))", "needs a last case"),
        (MOVES + "model.state('y')", r"no equation gives rate\(y\)"),
        (MOVES + MOVES, "2 equation.s. for the 1 unknown"),
        ("model.equation(rate(x) ** 2, u)", "not linear in rate"),
        ("model.equation([rate(x), 0], [u])", "2 rows on the left and 1"),
        (
            "y = model.state('y'); model.equation([rate(x + y), 2 * rate(x + y)], [u, 1])",
            "not independent",
        ),
        ("model.modes('on', 'off'); model.guard(x > 1, to='of')", "did you mean 'off'"),
        ("model.modes('on', 'off'); model.equation(rate(x), u, mode='on')", "in mode 'off'"),
        (MOVES + "model.guard(x - 1, reset={x: 0})", "one inequality"),
        (MOVES + "model.guard(x > 1, reset={u: 0})", "unknown state 'u'"),
        (MOVES + "model.minimize(u)", "terminal cost uses the symbol 'u'"),
        (MOVES + "model.friction(x, 1)", "appears in no equation"),
        (MOVES + "model.state('u')", "used twice"),
        ("model.equation(rate(x, 2), u)", "only a coordinate has a second"),
        ("model.input('v', (1, -1))", "1 is not below -1"),
        ("model.parameter('k', float('nan'))", "finite number"),
        ("model.equation(rate(x), numpy.interp(2 * x, [0, 1], [0, 1]))", "model.table"),
        ("model.equation(rate(x), scipy.interpolate.interp1d([0, 1], [0, 1])(x))", "model.table"),
        ("model.equation(rate(x), numpy.tanh(x + 1))", "from sympy, not from math or numpy"),
        ("model.equation(rate(x), sympy.Piecewise((1, x > 0 and u > 0), (0, True)))", "&, . and ~"),
        ("model.equation(rate(x), x > 0)", "write Piecewise"),
        ("model.equation(rate(x), sympy.floor(rate(x)))", "argument of floor.*takes an acceler"),
        ("model.equation(rate(x), -x.subs(model.t, model.t - 1))", "delays are not supported"),
        (
            "model.equation(rate(x), -x(model.t - 1))",
            r"x\(t - 1\) is x at another time, and delays",
        ),
        ("model.equation(rate(x), sympy.sin(u).subs(model.t, model.t - 1))", "delays"),
        ("model.equation(rate(x), sympy.Integral(x, model.t))", "add a state"),
        (MOVES + "model.minimize(rate(u))", r"terminal cost uses the symbol 'rate\(u\)'"),
        ("model.equation(x.diff(model.t, 2), u)", "only a coordinate has a second"),
        ("model.equation(rate(x), sympy.Function('w')(model.t))", r"w\(t\) matches no name"),
        ("model.equation(rate(x), sympy.Function('w')(model.t).diff())", r"w\(t\) matches no name"),
        ("model.equation(sympy.eye(2), [x, u])", "multiply a mass matrix by"),
        ("model.equation(0, x - u + model.friction(rate(x), 2))", "give it a small mass"),
        (
            MOVES + "y = model.coordinate('y'); model.equation(y, model.friction(rate(y), 2))",
            "give it a small mass",
        ),
        ("y = model.state('y'); model.equation(rate(x), y)", r"no equation gives rate\(y\)"),
        ("y = model.state('y'); model.equation([rate(x), y**3], [y, u])", "not linear in y"),
        (
            "y = model.state('y'); model.equation([rate(x), y], [y, u]); "
            "model.guard(x > 1, reset={y: 0})",
            "y cannot be reset",
        ),
        (
            "y, f = model.coordinate('y'), model.state('f'); "
            "model.equation([rate(x), rate(y, 2), x], [y, f, 0])",
            "no unknown acts on x = 0 within two derivatives",
        ),
        ("model.equation(rate(x), rate(sympy.sign(x)))", "uses DiracDelta.*impact"),
        ("model.friction([x, u], 1)", "two dimensions is not supported; smooth it"),
        ("model.friction(sympy.sqrt(x**2 + u**2), 1)", "two dimensions"),
        ("model.friction(abs(x), 1)", "with its sign"),
        ("model.friction(x, 2, static=1)", "static .1. is below"),
        ("model.equation(rate(x), u - model.friction(rate(x), 1))", "with coordinate"),
        ("model.equation(rate(x), u + model.impact(x, 0))", "must be made of positions"),
        ("model.impact(x, -0.5)", "restitution -0.5.* is negative"),
        ("model.table(x, [0, 1, 1], [0, 1, 2])", "in order and distinct, but 1 is next to 1"),
        ("model.table(x, [0, 1], [0, 1, 2])", "2 points and 3 values"),
        ("model.table(x, [0, 1], [0, math.nan])", "entry 1 is nan"),
        ("model.table(x, [0, 1], [0, u])", "one list of numbers"),
        ("model.table(x, [0, 1], [0, 1], kind='cubik')", "did you mean 'cubic'"),
        ("model = 3", "must define `model`"),
        ("model.equation(", "line 6: SyntaxError"),
    ],
)
def test_a_mistake_is_named_in_the_users_terms(tmp_path, line, message):
    (tmp_path / "mine.py").write_text(PREAMBLE + line)
    with pytest.raises(FourierControlError, match=message):
        simulate(tmp_path / "mine.py", Control(1, [0, 0, 0]))


def test_numpy_is_explained_outside_a_model_file_too():
    x = Model("m", horizon=(0, 1)).state("x")
    with pytest.raises(FourierControlError, match=r"model\.table"):
        np.interp(x + 1, [0, 1], [0, 1])
    with pytest.raises(TypeError, match="Cannot convert"):
        float(sympy.Symbol("not a model's"))


def test_a_model_without_an_objective_is_not_optimized(tmp_path):
    (tmp_path / "mine.py").write_text(PREAMBLE + MOVES)
    with pytest.raises(FourierControlError, match="no objective"):
        optimize(tmp_path / "mine.py")


def test_an_unknown_model_gets_a_suggestion():
    with pytest.raises(FourierControlError, match="did you mean 'pendulum_capsule'"):
        load_model("pendulum_capsul")


@pytest.mark.parametrize(
    ("compiler", "message"),
    [("no-such-compiler", r"no C\+\+ compiler found"), ("false", "compiler failed")],
)
def test_compiler_trouble_is_one_line(pendulum, tmp_path, monkeypatch, compiler, message):
    monkeypatch.setenv("CXX", compiler)
    monkeypatch.setenv("FOURIER_CONTROL_CACHE", str(tmp_path))
    with pytest.raises(FourierControlError, match=message) as failure:
        simulate(pendulum, Control(1, [0, 0, 0]))
    assert "\n" not in str(failure.value) and not list(tmp_path.glob("*.so"))
