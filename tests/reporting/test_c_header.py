"""Exported headers are compiled as strict C99, and run against SciPy."""

import ctypes
import subprocess
import warnings

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from fourier_control import Control, Model, optimize
from fourier_control.api.result import best_run
from fourier_control.cli import main

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wdouble-promotion", "-Werror"]
SPRING = """
from fourier_control import Model

model = Model("spring */ #error ??/\\n /* \\\\", horizon=(0, 6))
x, u = model.coordinate("θ */"), model.input("2 int", (-1, 1))
model.equation(model.rate(x, 2), u - x)
model.maximize(x)
model.si_units(
    {"length": None},
    {model.t: ("s", {"length": 0.5}), u: ("N", {"length": 2}), x: ("m", {"length": 1})},
)
"""
LAW = Control(1.3, [0.2, 0.9, -0.4, 0.3, 0.5], (-1, 1), {"θ */": -0.5, "θ */_dot": -0.8})


def result_of(model, control, **settings):
    """A search of one evaluation returns its guess."""
    with warnings.catch_warnings(action="ignore"):
        return optimize(model, guess=control, budget={"evaluations": 1}, progress=False, **settings)


def compiled(header, prefix, inputs=1):
    """Its two functions, from a time or a tick and the signals to the inputs."""
    header.with_suffix(".c").write_text(
        f'#include "{header.name}"\n#include "{header.name}"\n'
        f"void at(double t, const float *s, float *u) {{ {prefix}_inputs(t, s, u); }}\n"
        f"void tick(unsigned long long n, const float *s, float *u) "
        f"{{ {prefix}_inputs_at_tick(n, s, u); }}\n"
    )
    library = header.with_suffix(".so")
    command = ["cc", *STRICT, "-shared", "-fPIC", header.with_suffix(".c"), "-lm", "-o", library]
    subprocess.run(command, check=True)

    def wrapped(name, kind):
        def call(time, *signals):
            found = (ctypes.c_float * inputs)()
            given = (ctypes.c_float * len(signals))(*signals) if signals else None
            ctypes.CDLL(str(library))[name](kind(time), given, found)
            return list(found)

        return call

    return wrapped("at", ctypes.c_double), wrapped("tick", ctypes.c_ulonglong)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (path := tmp_path_factory.mktemp("header") / "spring.py").write_text(SPRING)
    return path.parent


@pytest.fixture(scope="module")
def result(folder):
    return result_of(folder / "spring.py", LAW, feedback={"2 int": ["θ */", "θ */_dot"]})


@pytest.mark.parametrize("length", [None, 0.25])
def test_a_sampled_loop_around_scipy_ends_where_the_result_does(result, tmp_path, length):
    result.to_c(tmp_path / "3 my-law.h", length and {"length": length})
    text = (tmp_path / "3 my-law.h").read_text()
    assert "CONTROL_3_MY_LAW_SIGNAL_THETA_DOT" in text and text.count("#include") == 1
    at, _ = compiled(tmp_path / "3 my-law.h", "control_3_my_law")
    metre = length or 1
    second, newton, state, step = metre**0.5, metre**2, np.zeros(2), 0.005
    for t in np.arange(0, 6 - step / 2, step):
        u = at(t * second, state[0] * metre, state[1] * metre / second)[0] / newton
        state = solve_ivp(lambda _, y, u=u: (y[1], u - y[0]), (0, step), state, rtol=1e-9).y[:, -1]
    exact = result.trajectory().iloc[-1]
    assert state == pytest.approx([exact["θ */"], exact["θ */_dot"]], abs=3e-3)


def test_it_stays_accurate_in_float_for_a_month(result, folder, tmp_path):
    best_run(result).save(tmp_path / "run.json")
    words = ["export", str(tmp_path / "run.json"), str(tmp_path / "law.h")]
    with warnings.catch_warnings(action="ignore"):
        assert main([*words, "--model", str(folder / "spring.py")]) == 0
    assert "static const float series" in (tmp_path / "law.h").read_text()
    at, tick = compiled(tmp_path / "law.h", "law")
    for count in np.random.default_rng(0).integers(30 * 86_400 * 10**6, size=200).tolist():
        exact = result.control(count / 1e6, {"θ */": 0.25, "θ */_dot": -0.5})
        assert at(count / 1e6, 0.25, -0.5)[0] == pytest.approx(exact, abs=3e-6)
        assert tick(count, 0.25, -0.5)[0] == pytest.approx(exact, abs=3e-6)


def test_terms_that_cancel_and_names_that_clash(tmp_path):
    model = Model("two", horizon=(0, 0.01))
    x, first, second = model.state("x"), model.input("a b"), model.input("A-b", (0, None))
    model.equation(model.rate(x), first + second)
    model.minimize(x**2)
    result = result_of(model, Control(1, [[-2e5, 1e5, 0], [2, 0, 0.5]]))
    result.to_c(tmp_path / "two.h")
    at, _ = compiled(tmp_path / "two.h", "two", 2)
    for t in (0.001, 0.005):
        assert at(t) == pytest.approx(result.control(t), rel=1e-4)
