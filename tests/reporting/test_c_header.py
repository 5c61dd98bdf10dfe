"""Exported headers are compiled as strict C99, and run against SciPy."""

import itertools
import re
import subprocess
import warnings

import numpy as np
import pytest
from headers import compiled
from scipy.integrate import solve_ivp

from fourier_control import Control, FourierControlError, Model, optimize
from fourier_control.api.result import best_run
from fourier_control.cli import main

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


def controller(*bounds):
    model = Model("law", horizon=(0, 1))
    inputs = [model.input(f"u{i}", pair) for i, pair in enumerate(bounds)]
    for name in "xy":
        model.equation(model.rate(model.state(name)), sum(inputs))
    return model


ODD = [np.nan, np.inf, -np.inf, 3e38, -3e38, 2.0**70, 0.0, 0.375, -7.0]
BOUNDS = [(-0.1, 0.1), (0.7, 1.1), (-np.inf, -0.3), (0.1, np.inf), (-np.inf, np.inf)]


@pytest.mark.parametrize("seed", range(6))
def test_a_header_agrees_with_python_and_keeps_its_bounds_for_any_signal(tmp_path, seed):
    rng = np.random.default_rng(seed)
    size = 1e5 if seed == 5 else 1  # which needs double
    gains = [{name: rng.normal(0, 5) for name in "xy"[: rng.integers(3)]} for _ in BOUNDS]
    gains[seed % 5] = {"x": rng.uniform(2, 9), "y": rng.uniform(2, 9)}
    control = Control(rng.uniform(1, 9), size * rng.normal(size=(5, 5)), BOUNDS, gains)
    control.to_c(tmp_path / "law.h", controller(*BOUNDS))
    (tmp_path / "fast").mkdir()
    fast = tmp_path / "fast" / "law.h"
    fast.write_text((tmp_path / "law.h").read_text())
    at, _ = compiled(tmp_path / "law.h", "law", 5, ["-O2"])
    hasty, _ = compiled(fast, "law", 5, ["-O2", "-ffast-math"])
    low, high = np.transpose(BOUNDS)
    for t, x, y in itertools.product([np.nan, np.inf, *rng.uniform(-9, 9, 2)], ODD, ODD):
        exact = control(t, {"x": x, "y": y})
        for found in (exact, np.array(at(t, x, y)), np.array(hasty(t, x, y))):
            assert (np.isfinite(found) & (low <= found) & (found <= high)).all()
        fits = np.abs(exact) < 3.4e38
        assert np.array(at(t, x, y))[fits] == pytest.approx(exact[fits], rel=1e-4, abs=2e-5 * size)


def test_a_signal_that_is_not_a_number_gives_rest_to_its_own_input_alone():
    control = Control(1, [[1, 0, 0], [1, 0, 0]], [(0.2, 1), (-1, 1)], [{"x": 2, "y": -1}, {}])
    assert control(0, {"x": np.nan, "y": 0}).tolist() == [0.2, 0.5]
    assert control(0, {"x": np.inf, "y": np.inf}).tolist() == [0.2, 0.5]
    assert control(0, {"x": np.inf, "y": 0}).tolist() == [1, 0.5]


def test_headers_of_any_name_work_together_or_fail_to_compile(tmp_path):
    def program(names, compiler):
        for value, name in enumerate(names):
            Control(1, [2 * value, 0, 0]).to_c(tmp_path / name, controller((-9, 9)))
        texts = [(tmp_path / name).read_text() for name in names]
        calls = [re.search(r"void (\w+_inputs)\(", text)[1] for text in texts]
        body = "".join(
            f"{call}(0, 0, u); if (u[0] != {i}) return 1;" for i, call in enumerate(calls)
        )
        source = "".join(f'#include "{name}"\n' for name in names)
        (tmp_path / "main.c").write_text(f"{source}int main(void) {{ float u[1]; {body} }}")
        command = [compiler, "-Wall", "-Werror", "main.c", "-lm"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    names = ["привод.h", "тормоз.h", "左1.h", "右1.h", "größe.h", "α.h", "_.h"]
    for compiler in ("cc", "c++"):
        assert not program(names, compiler).stderr
        assert subprocess.run([tmp_path / "a.out"]).returncode == 0
    assert "redefinition" in program(["a-b.h", "a_b.h"], "cc").stderr


def test_a_control_that_does_not_fit_the_model_is_refused(tmp_path):
    for control, bounds, named in [
        (Control(1, [[0, 1, 0]] * 2), (-1, 1), "2 input"),
        (Control(1, [0, 1, 0], gains={"z": 1}), (-1, 1), "unknown state or output"),
        (Control(1, [0, 1, 0], (2, 3)), (-1, 1), "outside its bounds"),
        (Control(1, [0, 1, 0]), (1 + 1e-9, 1 + 2e-9), "no float lies between"),
    ]:
        with (
            pytest.raises(FourierControlError, match=named),
            warnings.catch_warnings(action="ignore"),
        ):
            control.to_c(tmp_path / "law.h", controller(bounds))
    assert not list(tmp_path.iterdir())
