"""What an editor, help() and another process see of the library."""

import copy
import doctest
import inspect
import multiprocessing
import pickle
import re
import runpy
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
import sympy
from paths import ROOT
from sympy.physics.mechanics import dynamicsymbols

import fourier_control as fc
from fourier_control.reporting.diagrams import Bifurcation

QUICK = {"k_max": 2, "progress": False, "search": {"differential_evolution": {"maxiter": 2}}}
PUSH = fc.Control(1.6, [0, 3, 1])
FREE = {"free": {"parameters": {"mu": (0.2, 0.4)}}, "progress": False}
NEED_NO_EXAMPLE = ("FourierControlError", "Fit", "Bifurcation")
pytestmark = pytest.mark.filterwarnings("ignore:(omega|only one|the budget|the last K|gain_)")


def public_objects():
    found = {name: getattr(fc, name) for name in fc.__all__ if name != "SNAKEFILE"}
    for name, kind in (found | {"Bifurcation": Bifurcation}).items():
        yield pytest.param(kind, id=name)
        for member, value in vars(kind).items() if inspect.isclass(kind) else ():
            if member == "__call__" or not member.startswith("_"):
                yield pytest.param(getattr(value, "fget", value), id=f"{name}.{member}")


@pytest.mark.parametrize("thing", list(public_objects()))
def test_each_public_name_is_documented_and_its_example_runs(thing, tmp_path, monkeypatch):
    text = thing.__doc__ and inspect.getdoc(thing)
    assert text and not text.startswith(f"{thing.__name__}(")
    if inspect.isfunction(thing) or thing in (fc.Model, fc.BlackBox, fc.Control):
        signature = inspect.signature(thing)
        for name in signature.parameters.keys() - {"self"}:
            assert re.search(rf"^ +\**{name}: \S", text, re.MULTILINE), name
        is_property = len(signature.parameters) == 1 and thing.__name__ != "plot"
        assert "Returns:" in text or signature.return_annotation is None or is_property
    assert ">>>" in text or "." in thing.__qualname__ or thing.__name__ in NEED_NO_EXAMPLE
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, thing.__name__, None, None)
    assert not doctest.DocTestRunner().run(example).failed


def test_the_keyword_types_are_those_of_the_settings():
    tool = runpy.run_path(str(ROOT / "tools" / "keywords.py"))
    assert tool["source"]() == tool["TARGET"].read_text(), "run `make keywords`"


def test_mypy_checks_keywords(tmp_path):
    lines = [
        "from fourier_control import Model, Result, Sweep, fit, optimize, simulate",
        "m = Model('m', horizon=(0, 1))",
        "r: Result = optimize(m, final={m.state('x'): 1, 'v': [0, 1]}, omega=2, steady_state=True)",
        "s: Sweep = optimize(m, sweep={'seed': [1, 2]}, bounds={'u': (0, None)})",
        "f = fit(m, 'log.csv', free={'parameters': {'m': (1, 2)}})",
        "simulate(m, r.control, **r.chosen), optimize(m, uncertain=f.uncertain, **f.chosen)",
        "simulate(m, k_max=7)",
        "optimize(m, k_max='many')",
        "optimize(m, search={'strategy': 'best'})",
    ]
    (tmp_path / "mine.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", tmp_path / "mine.py"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert set(re.findall(r"mine.py:(\d+): error", printed)) == {"7", "8", "9"}, printed


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda m: fc.simulate(m, PUSH, k_max=7), "simulate has no use for `k_max`"),
        (lambda m: fc.trajectory(m, PUSH, bounds={"u": (0, 1)}), "trajectory .* `bounds`"),
        (
            lambda m: fc.fit(m, fc.trajectory(m, PUSH, horizon=(0, 1), samples=9), **FREE, k_max=3),
            "fit has no use for `k_max`",
        ),
        (lambda m: fc.bifurcation(m, PUSH, "mu", [0.3], omega=1), "bifurcation .* `omega`"),
        (
            lambda m: fc.optimize(m, **QUICK | {"search": QUICK["search"] | {"auto": {}}}),
            "the strategy paper has no use for `search.auto`",
        ),
    ],
)
def test_a_key_that_has_no_use_gets_a_warning_at_the_callers_line(pendulum, call, said):
    with pytest.warns(UserWarning, match=said) as warned:
        call(pendulum)
    assert warned[0].filename == __file__


def slider():
    model = fc.Model("Slider", horizon=(0, 2))
    x, u, grip = model.coordinate("x"), model.input("u", (-2, 2)), model.parameter("grip", 0.5)
    spring = model.table(x, [-1, 0, 1], [-1, 0, 2])
    model.equation(model.rate(x, 2), u - spring - model.friction(model.rate(x), grip))
    model.minimize((x - model.initial("x") - 1) ** 2)
    return model, x, model.rate(x), u, grip


@pytest.mark.slow
@pytest.mark.parametrize("from_mechanics", [False, True])
def test_symbols_serve_wherever_names_do(from_mechanics):
    model, *symbols = slider()
    if from_mechanics:
        x, u = dynamicsymbols("x u")
        symbols = [x, x.diff(), u, sympy.Symbol("grip")]

    def everything(t, x, v, u, grip):
        result = fc.optimize(
            model,
            k_values=[1],
            budget={"evaluations": 300},
            progress=False,
            final={v: (-1, 1)},
            constraints={x: {"max": 2}},
            bounds={u: (-3, 3)},
            max_rate={u: 100},
            feedback={u: [v]},
            free={"initial": {x: (0, 0.1)}},
            guess={t: [0, 2], u: [1, 0]},
            sweep={"parameters": {grip: [0.4]}},
        )
        control = fc.Control(1, [0, 1, 1], gains={x: -1})
        drive = {t: np.linspace(0, 2, 21), u: np.linspace(2, 1, 21)}
        motion = fc.trajectory(model, drive, times=drive[t], initial={v: 0.1})
        log = pd.DataFrame({**drive, x: motion.x + 1e-4 * (-1) ** np.arange(21)})
        free = {"parameters": {grip: (0.1, 1)}}
        diagram = fc.bifurcation(model, control, grip, [0.4], starts=[{x: 1}], transient=2)
        return (
            result.table.to_csv(),
            float(control(1, {x: 0.3})),
            fc.fit(model, log, free=free, initial={v: 0.1}, progress=False).values.grip,
            diagram.table.to_csv(),
            diagram.plot(v).axes[0].get_ylabel(),
        )

    by_symbol = everything(model.t, *symbols)
    assert by_symbol == everything("t", "x", "x_dot", "u", "grip")
    assert by_symbol[2] == pytest.approx(0.5, abs=1e-3)
    with pytest.raises(fc.FourierControlError, match="x is given twice"):
        fc.simulate(model, initial={symbols[0]: 1, "x": 2})


def test_a_saved_result_comes_back_whole(tmp_path):
    model = slider()[0]
    asked = {"free": {"parameters": {"grip": (0.1, 1)}}, "feedback": {"u": ["x_dot"]}}
    result = fc.optimize(model, k_values=[1, 2], trials=2, progress=False, **asked)
    result.save(tmp_path / "new" / "mine.json")
    loaded = fc.load_result(tmp_path / "new" / "mine.json", model)
    assert (repr(loaded), repr(loaded.control)) == (repr(result), repr(result.control))
    assert loaded.runs.equals(result.runs) and loaded.chosen == result.chosen


def use(thing):
    """In another process."""
    if isinstance(thing, fc.BlackBox):
        return thing.cost(PUSH)
    if isinstance(thing, fc.Model):
        thing.output("later", thing.rate(sympy.Symbol("x")))
        return fc.simulate(thing, PUSH).to_dict()
    if isinstance(thing, fc.Result):
        return repr(thing), [line.get_ydata().sum() for line in thing.plot().axes[0].lines]
    return thing.rms.to_dict() if isinstance(thing, fc.Fit) else thing.table.to_csv()


LOCK = threading.Lock()


def behind_a_lock(control):
    with LOCK:
        return control.omega


def test_models_black_boxes_and_results_go_to_a_spawned_process(tmp_path):
    (tmp_path / "beside.py").write_text("def weigh(x):\n    return 3 * x\n")
    (tmp_path / "box.py").write_text(
        "from beside import weigh\nfrom fourier_control import BlackBox\n"
        "def cost(control):\n    return weigh(control.omega)\n"
        "model = BlackBox(cost, bounds=(-1, 1), horizon=(0, 1))\n"
    )
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(int).result()  # it has started before the file is loaded
        model, limits = slider()[0], {"bounds": (-1, 1), "horizon": (0, 1)}
        box = fc.BlackBox(lambda control: float(control(0.5)), **limits)
        log = fc.trajectory(model, PUSH, times=np.linspace(0, 2, 30))[["t", "u", "x"]]
        fitted = fc.fit(model, log, free={"parameters": {"grip": (0.1, 1)}}, progress=False)
        things = [
            *(box, fc.BlackBox(behind_a_lock, **limits), fc.load_model(tmp_path / "box.py")),
            *(fc.optimize(one, **QUICK) for one in (model, box)),
            fc.optimize(model, **QUICK, sweep={"seed": [1, 2]}),
            *(fitted, fc.bifurcation(model, PUSH, "grip", [0.4], starts=1, transient=2), model),
        ]
        assert list(pool.map(use, things)) == list(map(use, things))
    assert copy.copy(box).cost is copy.deepcopy(box).cost is box.cost
    assert pickle.loads(pickle.dumps(PUSH))(1) == PUSH(1)
