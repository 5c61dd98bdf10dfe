"""Records that no single run can follow. SciPy, or a closed form, makes each."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from fourier_control import Model, fit

LORENZ = {"sigma": 10, "rho": 28, "beta": 8 / 3}


def fitted(model, data, **free):
    with warnings.catch_warnings(record=True, action="always") as warned:
        found = fit(model, data, free=free, progress=False)
    return found, " ".join(str(one.message) for one in warned)


def holds(found, truth, stretch=2):
    """Stretched, since a right interval misses one time in twenty."""
    truth = pd.Series(truth)
    reach = (found.intervals.high - found.intervals.low)[truth.index] / 2
    return ((found.values[truth.index] - truth).abs() <= stretch * reach).all()


@pytest.fixture(scope="module")
def runaway():
    model = Model("runaway", horizon=(0, 1))
    x, u = model.state("x"), model.input("u")
    model.equation(model.rate(x), model.parameter("rate", 1) * x + model.parameter("gain", 1) * u)
    return model


def held(seed, length=8, start=0, phase=0):
    """The loop keeps x on two sines, where the rate is 2 and the gain 3."""
    t, rng = np.arange(0, length, 0.02), np.random.default_rng(seed)
    x = np.sin(t + phase) + 0.3 * np.sin(4 * t)
    u = (np.cos(t + phase) + 1.2 * np.cos(4 * t) - 2 * x) / 3
    noise = rng.normal(size=(2, len(t)))
    return pd.DataFrame({"t": start + t, "u": u + 0.02 * noise[0], "x": x + 0.002 * noise[1]})


RANGES = {"rate": (-5, 5), "gain": (0.1, 10)}


@pytest.mark.parametrize(
    "data",
    [
        held(0),
        held(1, start=1.7e9),
        held(2, length=160)[::2],
        [held(3, 4), held(4, 7)],
        (sparse := held(5)).assign(x=sparse.x.where(sparse.index % 3 == 0)),
    ],
    ids=["plain", "late", "long", "two", "sparse"],
)
def test_a_closed_loop(runaway, data):
    found, warned = fitted(runaway, data, parameters=RANGES)
    assert found.values.to_dict() == pytest.approx({"rate": 2, "gain": 3}, rel=0.01)
    assert holds(found, {"rate": 2, "gain": 3}) and "windows, each from" in warned
    assert (found.intervals.high - found.intervals.low < 0.1).all() and found.rms.x < 0.02


def test_the_users_own_starts_and_outliers_are_named_as_ever(runaway):
    records = [held(6, 6, phase=0.5), held(7, 6, phase=-0.2)]
    records[1].loc[200, "x"] = 9
    found, warned = fitted(runaway, records, parameters=RANGES, initial={"x": (-1, 1)})
    starts = {"initial_x_1": np.sin(0.5), "initial_x_2": np.sin(-0.2)}
    assert found.values.to_dict() == pytest.approx({"rate": 2, "gain": 3} | starts, abs=0.02)
    assert "as with 9" in warned and found.reading.skipped.tolist() == [0, 0, 0, 0, 0, 1]
    assert len(found.plot().axes) == 4


def test_a_short_unstable_record_has_no_narrow_interval_that_misses(runaway):
    assert holds(fitted(runaway, held(8, length=2.5), parameters=RANGES)[0], {"rate": 2, "gain": 3})


@pytest.mark.parametrize("measured", ["xyz", "x"])
def test_chaos(measured):
    model = Model("Lorenz", horizon=(0, 1))
    x, y, z = (model.state(name, value) for name, value in zip("xyz", (1, 3, 20), strict=True))
    sigma, rho, beta = (model.parameter(name, 1) for name in LORENZ)
    for state, rate in ((x, sigma * (y - x)), (y, x * (rho - z) - y), (z, x * y - beta * z)):
        model.equation(model.rate(state), rate)

    def rates(_, s):
        return 10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]

    t, rng = np.arange(0, 12, 0.02), np.random.default_rng(0)
    states = solve_ivp(rates, (0, 12), (1.1, 3, 20), "DOP853", t, rtol=1e-10, atol=1e-10).y
    data = dict(zip("xyz", states + rng.normal(0, 0.05, states.shape), strict=True))
    ranges = {"sigma": (2, 20), "rho": (10, 50), "beta": (1, 5)}
    found, warned = fitted(model, {"t": t} | {k: data[k] for k in measured}, parameters=ranges)
    assert holds(found, LORENZ) and "unstable or chaotic" in warned
    assert measured == "x" or found.values.to_dict() == pytest.approx(LORENZ, rel=0.005)


def test_a_wrong_model_of_a_stable_machine_is_not_cut(runaway):
    t = np.arange(0, 20, 0.02)
    data = {"t": t, "u": np.sin(t), "x": np.sin(t - 0.5) + 0.3 * np.sin(3 * t)}
    warned = fitted(runaway, data, parameters=RANGES)[1]
    assert "not white noise" in warned and "windows" not in warned
