"""Inputs that are given as samples, against closed forms."""

import warnings

import numpy as np
import pandas as pd
import pytest
from small_models import end, path
from sympy import sign

from fourier_control import Control, FourierControlError, Model, optimize, simulate, trajectory
from fourier_control.build.cache import cache_directory
from fourier_control.cli import main
from fourier_control.control.files.records import record_of
from fourier_control.model.info import ModelInfo


@pytest.fixture(scope="module")
def block():
    model = Model("block", horizon=(0, 1))
    x, total, u = model.coordinate("x"), model.state("total"), model.input("u", (-1, 1))
    model.equation(model.rate(x, 2), u - model.friction(model.rate(x), 1))
    model.equation(model.rate(total), u)
    return model


@pytest.fixture(scope="module")
def shaker():
    """A ball on a floor whose height is the input, and a clock of the input's sign."""
    model = Model("shaker", horizon=(0, 1))
    y, clock, u = model.coordinate("y"), model.state("clock"), model.input("u")
    model.equation(model.rate(y, 2), model.impact(y - u, 0) - 1)
    model.equation(model.rate(clock), sign(u))
    return model


def test_a_ramp_breaks_a_block_away(block, engine):
    found = path(block, engine, {"t": [0, 3], "u": [0, 3]}, times=[0, 0.5, 2, 3])
    assert found.t.tolist() == found.u.tolist() == [0, 0.5, 2, 3]
    assert found.x.tolist() == pytest.approx([0, 0, 1 / 6, 8 / 6], abs=1e-9)
    assert found.attrs["switch_times"] == pytest.approx([1])


@pytest.mark.parametrize("seed", range(3))
def test_uneven_noisy_samples_are_integrated_as_ramps(block, engine, seed):
    rng = np.random.default_rng(seed)
    t = 10.0**seed + np.cumsum(rng.exponential(0.01, 2000) ** 2)
    u = rng.normal(size=len(t)) * 2
    found = end(block, engine, (t, u))
    assert found.total == pytest.approx(np.trapezoid(u, t), abs=1e-8)
    # A time-stepping method that shares nothing with the engines.
    fine, speed = np.linspace(t[0], t[-1], 200_001), 0.0
    step = fine[1] - fine[0]
    totals = np.interp(fine, t, np.append(0, np.cumsum(np.diff(t) * (u[1:] + u[:-1]) / 2)))
    for push in np.diff(totals).tolist():
        speed += push
        speed -= max(-step, min(step, speed))
    assert found.x_dot == pytest.approx(speed, abs=0.02 * np.abs(totals).max())


def test_a_time_that_is_given_twice_is_a_jump(block, engine):
    found = end(block, engine, {"t": [0, 1, 1, 2, 2, 5], "u": [0, 0, 3, 3, 0, 0]})
    assert [found.x, found.x_dot, found.total] == pytest.approx([1 + 2, 0, 3], abs=1e-7)


def test_a_corner_of_a_moving_floor_throws_and_catches_a_ball(shaker, engine):
    floor = {"t": [0, 1, 2, 6], "u": [0, 0, 1, 1]}
    found = path(shaker, engine, floor, times=[0.5, 1.5, 3, 3.5, 5])
    assert found.y.tolist() == pytest.approx([0, 0.5, 1.5, 1.375, 1], abs=1e-8)


def test_an_input_can_come_to_rest_on_a_jump_of_the_model(shaker, engine):
    samples = {"t": [0, 0.3, 1.1, 2, 2.7, 3, 4], "u": [0, 0.7, 0, 0, -0.1, 0, 0]}
    assert end(shaker, engine, samples).clock == pytest.approx(1.1 - 1, abs=1e-8)


def test_a_sampled_series_moves_the_capsule_as_the_series_does(pendulum, cases):
    control = cases.control.iloc[-1]
    t = np.linspace(0, 20, 40_001)
    exact = simulate(pendulum, control, horizon=(0, 20))
    assert simulate(pendulum, (t, control(t))).z[0] == pytest.approx(exact.z[0], abs=1e-4)


def test_every_form_of_samples_is_taken_and_compiles_nothing(block, tmp_path, capfd):
    frame = pd.DataFrame({"t": [0, 1, 2, 3], "u": [0, np.nan, 2, 3], "note": "x"})
    frame.to_csv(tmp_path / "a.csv", index=False)
    np.savetxt(tmp_path / "b.txt", [[0, 0], [3, 3]], header="t u")
    (tmp_path / "c.csv").write_text("# logger 7\nTime (s);U [N]\n0;0\n1,5;NaN\n3;3\n")
    simulate(block, frame, engine="rk45")
    built = sorted(cache_directory().rglob("*.so"))
    forms = [frame, frame.set_index("t"), frame.set_index("t").u, [[0, 0], [3, 3]]]
    forms += [np.array([[0, 0], [1, 1], [3, 3]]), *sorted(tmp_path.iterdir())]
    found = simulate(block, forms, engine="rk45")
    assert found.x.tolist() == pytest.approx([8 / 6] * 8)
    assert sorted(cache_directory().rglob("*.so")) == built
    assert simulate(block, frame, engine="rk45", horizon=(1, 2.5)).x[0] == pytest.approx(1.5**3 / 6)

    (tmp_path / "rest.csv").write_text("tau,u\n0,0\n1,0\n")
    assert main(["simulate", str(tmp_path / "rest.csv"), "--engine", "rk45"]) == 0
    assert capfd.readouterr().out.splitlines()[1].startswith("0.0,0.0,0.0,0.0,")


def test_names_that_differ_only_in_case_stay_apart(tmp_path):
    oven = ModelInfo("oven", (0, 1), initial={"T": 0}, bounds={"u": (0, 1)})
    frame = pd.DataFrame({"T": [300, 310], "t": [0, 1], "u": [2, 3]})
    frame.to_csv(tmp_path / "log.csv", index=False)
    indexed = frame.rename(columns={"t": "seconds"}).set_index("seconds")
    for table in (frame.assign(U=9), indexed, tmp_path / "log.csv"):
        samples = record_of(table, oven, "log")
        assert samples.times.tolist() == [0, 1] and samples.columns["u"].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("given", "settings", "message"),
    [
        (np.sin, {}, "cannot call a Python function; sample it"),
        (3, {}, "expected a DataFrame, a dict or a file with the columns t, u, not 3"),
        ({"t": [0, 2, 1], "u": [0, 0, 0]}, {}, "row 2: the times are out of order"),
        ({"t": [0, 1], "volts": [0, 0]}, {}, "model's u; it has 't', 'volts'"),
        ({"t": [0, 1], "u": [0]}, {}, "one value for each time"),
        ({"t": [0, None], "u": [0, 1]}, {}, "row 1: it has values but no time"),
        ({"t": [1, 1], "u": [0, 1]}, {}, "two or more different times"),
        ({"t": [0, 1], "u": [0, "on"]}, {}, "u must hold numbers"),
        ({"t": [0, 1], "u": pd.date_range("2020", periods=2)}, {}, "u holds dates"),
        ({"t": [0, 1], "u": [0, 1]}, {"horizon": (0, 2)}, "covers the times from 0 to 1"),
        ({"t": [0, 1], "u": [0, 1]}, {"steady_state": True}, "needs a Control"),
        ({"t": [0, 1], "u": [0, 1]}, {"times": [0, 2]}, "leave the run"),
        (Control(1, [0, 0, 0]), {"times": [1, 0]}, "in rising order"),
        (Control(1, [0, 0, 0]), {"times": [0], "samples": 3}, "not both"),
        (None, {"samples": {"t": [0, 1]}}, "as the second argument"),
    ],
)
def test_bad_samples_name_the_cause(block, given, settings, message):
    with pytest.raises(FourierControlError, match=message):
        trajectory(block, given, engine="rk45", **settings)


@pytest.mark.parametrize("start", [0, 1.7e9, -4e12])
def test_short_pushes_move_a_block_alike_on_any_clock(block, engine, start):
    """The speed rises at 2 for 1/128, and falls at 1 for twice as long."""
    t = start + (np.arange(64)[:, None] / 32 + np.array([0, 0, 1, 1]) / 128).ravel()
    pushes = {"t": [*t, start + 2], "u": [*[0, 3, 3, 0] * 64, 0]}
    assert end(block, engine, pushes).x == pytest.approx(192 / 128**2, rel=1e-8)
    found = path(block, engine, pushes, horizon=(start + 1, start + 2), times=[start + 1.5])
    assert (found.t[0], found.attrs["end_time"]) == (start + 1.5, start + 2)
    assert found.x[0] == pytest.approx(48 / 128**2, rel=1e-8)


@pytest.fixture(scope="module")
def seesaw():
    model = Model("seesaw", horizon=(0, 1))
    x, push, pull = model.state("x"), model.input("+x", (0, 1)), model.input("-x", (0, 2))
    model.equation(model.rate(x), push - pull + model.t)
    model.maximize(x)
    return model


def test_a_model_that_knows_the_time_keeps_the_records_clock(seesaw):
    idle = {"+x": [0, 0], "-x": [0, 0]}
    assert end(seesaw, "rk45", idle | {"t": [1000, 1001]}).x == pytest.approx(1000.5)
    with pytest.warns(UserWarning, match="starts at 1700000000, and the model depends on t"):
        simulate(seesaw, idle | {"t": [1.7e9, 1.7e9 + 1]}, engine="rk45")


def test_one_harmonic_is_sought_and_its_file_reads_back(seesaw, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        result = optimize(seesaw, k_values=[1], progress=False)
    assert result.control.coefficients.shape == (2, 3)
    result.to_csv(tmp_path / "u.csv")
    result.trajectory().to_csv(tmp_path / "motion.csv")
    found = simulate(seesaw, [tmp_path / "u.csv", tmp_path / "motion.csv"])
    assert found.cost.tolist() == pytest.approx([result.cost] * 2, rel=1e-6)


@pytest.mark.parametrize("function", [simulate, trajectory])
def test_a_horizon_of_too_many_periods_is_refused(pendulum, function):
    with pytest.raises(FourierControlError, match="horizon: its length times the highest omega"):
        function(pendulum, Control(1.6, [0, 3, 1]), horizon=(0, 1e9))


def test_a_constant_may_act_for_any_time(block):
    found = end(block, "rk45", Control(1, [1, 0, 0]), horizon=(0, 1e9))
    assert found.total == pytest.approx(5e8)


def test_a_scale_without_a_record_is_not_passed_over(block):
    with pytest.warns(UserWarning, match="apply to a record"):
        simulate(block, Control(1, [0, 0, 0]), scale={"u": 2}, engine="rk45")
