"""Fits to records that closed forms and SciPy have made."""

import warnings

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import signal

from fourier_control import FourierControlError, Model, fit, load_model, optimize, simulate
from fourier_control.cli import main
from fourier_control.fitting.noise import is_white

OSCILLATOR = """
from fourier_control import Model

model = Model("oscillator", horizon=(0, 1))
x, u = model.coordinate("x"), model.input("u", (-1, 1))
m, c, k = (model.parameter(name, 1) for name in "mck")
model.parameter("idle", 1)
model.equation(m * model.rate(x, 2), u - c * model.rate(x) - k * x)
model.output("micrometres", 1e6 * x)
model.maximize(x)
"""
WIDE = {"parameters": {"c": (0, 20), "k": (0.1, 1e4)}}


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    (path := tmp_path_factory.mktemp("fit") / "oscillator.py").write_text(OSCILLATOR)
    return path


@pytest.fixture(scope="module")
def oscillator(model_file):
    return load_model(model_file)


def record(seed=0, noise=1e-3, correlation=0.0, start=0.0, rows=600, c=0.3, k=40):
    rng, t = np.random.default_rng(seed), np.linspace(0, 30, rows)
    u = np.random.default_rng(1).uniform(-1, 1, rows)
    system = [[0, 1], [-k, -c]], [[0], [1]], [[1, 0]], [[0]]
    x = signal.lsim(system, u, t, X0=[start, 0])[1]
    errors = signal.lfilter([1], [1, -correlation], rng.normal(size=2 * rows))[rows:]
    return pd.DataFrame({"t": t, "u": u, "x": x + noise * errors * (1 - correlation**2) ** 0.5})


def fitted(*arguments, **settings):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        found = fit(*arguments, progress=False, **settings)
    return found, " ".join(str(warning.message) for warning in warned)


def holds(found, **truth):
    return [found.intervals.low[k] <= v <= found.intervals.high[k] for k, v in truth.items()]


@pytest.mark.parametrize("seed", range(3))
def test_thirty_swings_are_found_from_wide_ranges(oscillator, seed):
    found, warned = fitted(oscillator, record(noise=0), free=WIDE, seed=seed)
    assert found.values.to_dict() == pytest.approx({"c": 0.3, "k": 40}, rel=1e-6)
    assert not warned and (found.intervals.low < found.intervals.high).all()


def test_the_interval_under_white_noise_is_the_textbooks(oscillator):
    found, warned = fitted(oscillator, record(), free=WIDE)
    exact = record(noise=0).x
    slopes = [(record(noise=0, **n).x - exact) / 1e-6 for n in ({"c": 0.300001}, {"k": 40.000001})]
    errors = found.rms.x * np.sqrt(np.diag(np.linalg.inv(np.inner(slopes, slopes))))
    reach = (found.intervals.high - found.intervals.low) / 2
    assert reach.tolist() == pytest.approx(1.96 * errors, rel=0.12)
    assert not warned and found.rms.x == pytest.approx(1e-3, rel=0.1)


def test_intervals_allow_for_correlated_noise(oscillator):
    """Its slow part shifts a start and a stiffness far more than white noise of its size would."""
    free = {"parameters": {"k": (0.01, 1)}, "initial": {"x": (-1, 1)}}
    truth, hits = {"k": 0.1, "initial_x": 0.5}, []
    for seed in range(12):
        data = record(seed, 0.02, 0.97, start=0.5, k=0.1)
        found, warned = fitted(oscillator, data, free=free, parameters={"c": 0.3})
        hits += holds(found, **truth)
        assert "not white noise" in warned and np.ptp(found.intervals.loc["k"]) < 0.05
    assert np.mean(hits) > 0.8


def test_columns_need_no_weights_and_records_have_their_own_starts(oscillator, tmp_path):
    rng = np.random.default_rng(0)
    records = [record(i, 1e-5, start=start) for i, start in enumerate((0.2, -0.1))]
    for data in records:  # far larger numbers, from a far worse sensor
        data["micrometres"] = 1e6 * (data.x + 0.1 * rng.normal(size=len(data)))
        data.loc[rng.random(len(data)) < 0.4, "x"] = np.nan
    records[1].to_csv(tmp_path / "second.csv", index=False, sep=";", decimal=",")
    free = WIDE | {"initial": {"x": (-1, 1)}}
    found, warned = fitted(oscillator, [records[0], tmp_path / "second.csv"], free=free)
    truth = {"c": 0.3, "k": 40, "initial_x_1": 0.2, "initial_x_2": -0.1}
    assert found.values.to_dict() == pytest.approx(truth, rel=1e-4) and not warned
    assert found.rms.to_dict() == pytest.approx({"micrometres": 1e5, "x": 1e-5}, rel=0.1)
    assert list(found.chosen) == ["parameters"] and len(found.plot().axes) == 8


def test_it_names_what_the_data_cannot_tell(oscillator):
    t = np.linspace(0, 10, 300)
    swing = {"t": t, "u": 0 * t, "x": np.cos(2 * t) + np.random.default_rng(0).normal(0, 0.01, 300)}
    free = {"parameters": {"m": (0.1, 10), "k": (0.1, 100), "idle": (0, 1), "c": (0.01, 1)}}
    found, warned = fitted(oscillator, swing, free=free, initial={"x": 1})
    assert found.values.k / found.values.m == pytest.approx(4, rel=0.01)
    assert "do not determine idle" in warned and "c ended on its lower limit" in warned
    assert "cannot tell k and m apart" in warned
    assert found.intervals.loc["k"].tolist() == pytest.approx([0.1, 100])


def test_it_says_when_the_model_is_wrong(oscillator):
    data = record(start=0.1)
    assert "make that `free`" in fitted(oscillator, data, free=WIDE)[1]
    data = record()
    data["x"] += 2 * data.x**2
    assert "residuals of x are not white noise" in fitted(oscillator, data, free=WIDE)[1]


def test_white_noise_is_seldom_taken_for_anything_else():
    rng = np.random.default_rng(0)
    assert all(is_white(rng.normal(size=rng.integers(8, 3000))) for _ in range(300))
    assert not is_white(rng.normal(size=3000) + 0.3 * np.sin(np.arange(3000)))


def test_friction_and_restitution_come_from_uneven_samples_with_no_input():
    model = Model("bouncing slider", horizon=(0, 1))
    x, y = model.coordinate("x", velocity=3), model.coordinate("y", 1)
    grip, bounce = model.parameter("grip", 1), model.parameter("bounce", 0.5)
    model.equation(model.rate(x, 2), -model.friction(model.rate(x), grip))
    model.equation(model.rate(y, 2), model.impact(y, bounce) - 2)
    t = np.append(0, np.sort(np.random.default_rng(0).uniform(0, 2.3, 200)))
    slid, after = np.minimum(t, 1.5), t - 1
    data = {"t": t, "x": 3 * slid - slid**2, "y_dot": np.where(t < 1, -2 * t, 1.4 - 2 * after)}
    found, warned = fitted(model, data, free={"parameters": {"grip": (0, 50), "bounce": (0, 1)}})
    assert found.values.to_dict() == pytest.approx({"bounce": 0.7, "grip": 2}) and not warned
    assert simulate(model, horizon=(0, 2), **found.chosen).x[0] == pytest.approx(2.25)


def test_the_command_writes_what_a_study_takes(oscillator, model_file, tmp_path, capfd):
    record().to_csv(tmp_path / "log.csv", index=False)
    words = ["fit", str(tmp_path / "log.csv"), "--model", str(model_file), "--set", "idle=2"]
    words += ["--free", "k=1:100", "--free", "c=0:2", "--plot", str(tmp_path / "fit.png")]
    assert main(words) == 0 and (tmp_path / "fit.png").exists()
    fragment = yaml.safe_load(capfd.readouterr().out)
    assert fragment["parameters"] == pytest.approx({"c": 0.3, "k": 40, "idle": 2}, rel=0.02)
    with warnings.catch_warnings(action="ignore"):
        result = optimize(oscillator, **fragment, budget={"evaluations": 50}, progress=False)
    assert result.feasible and result.spread["count"] == 256


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        ({"t": [0, 1], "u": [0, 1]}, {}, "no measurements"),
        ({"t": [0, 1], "x": [0, 1]}, {}, "no values of the input u"),
        ({"t": [0, 1], "a": [0, 1]}, {}, "it has 't', 'a'"),
        ({"t": [0, 1], "u": [0, 1], "x": [0, 1]}, {}, "2 measurements cannot give 2"),
        (None, {"free": {}}, "needs `free` parameters"),
        (None, {"free": {"parameters": {"kk": (0, 1)}}}, "did you mean 'k'"),
        (None, {"parameters": {"m": 0}}, "no values in the ranges were found.*it ends"),
    ],
)
def test_a_fit_that_cannot_be_made_says_why(oscillator, data, settings, message):
    with pytest.raises(FourierControlError, match=message):
        fit(oscillator, data or record(rows=20), **{"free": WIDE} | settings)


def test_the_command_does_not_write_over_its_record(model_file, tmp_path, capfd):
    record().to_csv(log := tmp_path / "log.csv", index=False)
    before = log.read_bytes()
    assert main(["fit", str(log), "--model", str(model_file), "--free", "k=1:100", "-o", str(log)])
    assert "which is read" in capfd.readouterr().err and log.read_bytes() == before
