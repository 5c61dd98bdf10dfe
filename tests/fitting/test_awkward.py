"""Fits to records with flaws, and properties that hold for any record."""

import itertools
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import integrate, optimize, signal
from sympy import sin

from fourier_control import FourierControlError, Model, fit, load_model, trajectory
from fourier_control.cli import main

CARRIAGE = """
from fourier_control import Model

model = Model("Carriage", horizon=(0, 1))
x, force = model.coordinate("x"), model.input("force", bounds=(-20, 20))
mass, viscous, dry = (model.parameter(name, 1) for name in ("mass", "viscous", "dry"))
speed = model.rate(x)
model.equation(mass * model.rate(x, 2), force - viscous * speed - model.friction(speed, dry))
"""
TRUTH = {"dry": 3.0, "mass": 6.0, "viscous": 9.0}
FREE = {"parameters": {"mass": (0.1, 100), "viscous": (0, 100), "dry": (0, 20)}}


def fitted(model, data, free=FREE, **settings):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        found = fit(model, data, free=free, progress=False, **settings)
    return found, [str(warning.message) for warning in warned]


def noise(size, count, seed=0):
    return np.random.default_rng(seed).normal(0, size, count)


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    (path := tmp_path_factory.mktemp("fit") / "carriage.py").write_text(CARRIAGE)
    return path


@pytest.fixture(scope="module")
def carriage(model_file):
    return load_model(model_file)


@pytest.fixture(scope="module")
def motion(carriage):
    t = np.linspace(0, 10, 501)
    drive = {"t": t, "force": 12 * np.sin(1.5 * t + 0.3 * t**2)}
    return trajectory(carriage, drive, times=t, parameters=TRUTH)


@pytest.fixture(scope="module")
def log(motion):
    return motion[["t", "force"]].assign(x=motion.x + noise(0.005, 501))


@pytest.fixture(scope="module")
def plain(carriage, log):
    found, warned = fitted(carriage, log)
    assert found.values.mass == pytest.approx(6.01, abs=0.01) and not warned
    assert all(low < TRUTH[name] < high for name, low, high in found.intervals.itertuples())
    return found


@pytest.fixture(scope="module")
def lags():
    """Two lags in a row, and beside them a pendulum."""
    model = Model("lags", horizon=(0, 1))
    y, z, u = model.state("y"), model.state("z"), model.input("u")
    first, second, g = (model.parameter(name, 1) for name in ("first", "second", "g"))
    model.equation(first * model.rate(y), u - y)
    model.equation(second * model.rate(z), y - z)
    angle = model.coordinate("angle")
    model.equation(model.rate(angle, 2), -g * sin(angle))
    model.output("sideways", sin(angle))
    return model


def assert_alike(found, plain, rel=1e-5):
    assert found.values.tolist() == pytest.approx(plain.values.tolist(), rel=rel)
    widths = [(one.intervals.high - one.intervals.low).tolist() for one in (found, plain)]
    assert widths[0] == pytest.approx(widths[1], rel=100 * rel)


@pytest.mark.parametrize("seed", range(4))
def test_names_order_units_and_the_clock_change_nothing(carriage, log, plain, tmp_path, seed):
    rng = np.random.default_rng(seed)
    scale = dict(zip(log, (10.0 ** rng.integers(-4, 5, 3)).tolist(), strict=True))
    table = log.assign(t=log.t + [0, -3.7, 86_400, 1.7e9][seed]) / pd.Series(scale)
    columns = dict(zip(log, rng.permutation(["CH1", "CH2", "a b"]).tolist(), strict=True))
    table = table.rename(columns=columns).assign(T=20 + log.t, note="ok")
    table[rng.permutation(table.columns)].to_csv(tmp_path / "log.txt", sep=",;\t|"[seed])
    found, warned = fitted(carriage, tmp_path / "log.txt", columns=columns, scale=scale)
    assert_alike(found, plain)
    assert not warned and found.reading.set_index("name").column.to_dict() == columns


def test_a_temperature_is_not_the_time(carriage, log, plain):
    hot = log.assign(T=20 + log.t / 3).set_axis(["Time [s]", "force", "x", "T [°C]"], axis=1)
    assert_alike(found := fitted(carriage, hot)[0], plain)
    assert "time     t = 'Time [s]'" in repr(found) and "ignored  'T [°C]'" in repr(found)


def test_rows_that_are_dealt_out_to_two_records_give_the_same_fit(carriage, log, plain):
    dealt = np.random.default_rng(0).random(501) < 0.4
    parts = [log.assign(x=log.x.where(own)) for own in (dealt, ~dealt)]
    assert fitted(carriage, parts)[0].values.tolist() == pytest.approx(plain.values.tolist())


def test_a_record_in_pieces_has_the_textbooks_fit_and_intervals(carriage, motion, log):
    """Against SciPy's least squares on all the unknowns at once."""
    edges = [0, 40, 230, 360, 501]
    pieces = [log[a:b] for a, b in itertools.pairwise(edges)]
    found, warned = fitted(carriage, pieces, FREE | {"initial": {"x": (-3, 3), "x_dot": (-3, 3)}})

    def residuals(values):
        parameters, misses = dict(zip(TRUTH, values, strict=False)), []
        for piece, (x, v) in zip(pieces, values[3:].reshape(-1, 2), strict=True):
            own = {"parameters": parameters, "initial": {"x": x, "x_dot": v}}
            misses.append(trajectory(carriage, piece, times=piece.t, **own).x - piece.x.to_numpy())
        return np.concatenate(misses)

    start = np.append([*TRUTH.values()], motion.loc[edges[:-1], ["x", "x_dot"]] + 0.01)
    best = optimize.least_squares(residuals, start, ftol=1e-6)
    errors = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)) * 2 * best.cost / (501 - 11))
    assert (np.abs(found.values - best.x) < 0.05 * errors).all() and not warned
    reach = (found.intervals.high - found.intervals.low) / 2
    # Wider, as so short a piece cannot show that its noise is white.
    assert (0.9 * 1.96 * errors < reach).all() and (reach < 1.6 * 1.96 * errors).all()


@pytest.mark.parametrize(
    "wrong",
    [{250: -9999}, {0: 9.9e37, 77: -9999}, dict.fromkeys(range(90, 130), -999), {9: 0.2, 400: 5}],
)
def test_wild_values_are_named_and_count_as_empty_cells(carriage, log, wrong):
    spoiled, emptied = log.copy(), log.copy()
    spoiled.loc[list(wrong), "x"], emptied.loc[list(wrong), "x"] = list(wrong.values()), np.nan
    found, (warned,) = fitted(carriage, spoiled)
    assert found.values.tolist() == pytest.approx(fitted(carriage, emptied)[0].values.tolist())
    assert re.search(f"rows? {min(wrong)}.*left out", warned)
    assert found.reading.skipped.tolist() == [0, 0, len(wrong)] and found.rms.x < 0.006


def test_a_wild_value_is_found_among_records_of_one_value_each(carriage, log):
    ends = [log[:n].assign(x=log.x.where(log.index == n - 1)) for n in range(50, 500, 18)]
    found, (warned,) = fitted(carriage, [*ends, ends[0].assign(x=0 * ends[0].x - 9999)])
    assert found.values.tolist() == pytest.approx(fitted(carriage, ends)[0].values.tolist(), 1e-4)
    assert warned.startswith("record 26, row 49: x is far")


def test_a_gap_or_a_unit_is_named_before_the_model_is_blamed(carriage, log):
    first, *rest = fitted(carriage, log.drop(index=range(300, 360)))[1]
    assert "force has a gap from row 299 to row 300" in first and "is wrong" not in "".join(rest)
    (warned,) = fitted(carriage, log.rename(columns={"x": "x [cm]"}))[1]
    assert "scale={'x': 0.01}" in warned


def test_a_sensor_that_was_dead_in_one_record_and_a_copy_are_named(carriage, log, plain):
    found, (warned,) = fitted(carriage, [log, log.assign(x=0)])
    assert_alike(found, plain)
    assert warned.startswith("record 2: x shows no motion")
    assert "the same values of x" in fitted(carriage, [log, log])[1][0]


def test_a_sensor_at_its_limit_is_named(carriage, log):
    warned = fitted(carriage, log.assign(x=log.x.clip(upper=0.8 * log.x.max())))[1]
    assert "stuck or at its limit" in "".join(warned)


@pytest.mark.parametrize("level", [0, 3.3, noise(1e-4, 501), 1e-3 * (np.arange(501) == 7)])
def test_a_dead_sensor_is_named_and_left_out(carriage, log, plain, level):
    found, (warned,) = fitted(carriage, log.assign(x_dot=level))
    assert_alike(found, plain)
    assert re.search("x_dot .*dead sensor", warned) and found.reading.used.iloc[-1] == 0


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_column_with_few_values_does_not_rule_the_fit(carriage, count):
    t = np.linspace(0, 4, 401)

    def speed(friction):
        return (10 + 5 * friction) * np.exp(-0.2 * t) - 5 * friction

    x = 5 * (10 - speed(1) - t) + noise(0.1, 401, 1)
    data = {"t": t, "force": 0 * t, "x_dot": speed(1) + noise(0.1, 401)}
    data["x"] = np.where(np.isin(np.arange(401), [400, 200, 100][:count]), x, np.nan)
    known = {"parameters": {"viscous": 0.2}, "initial": {"x_dot": 10}}
    found, warned = fitted(carriage, data, {"parameters": {"dry": (0, 2)}}, **known)
    slope = speed(1) - speed(0)  # the speeds alone are linear in the friction
    alone = slope @ (data["x_dot"] - speed(0)) / (slope @ slope)
    reach = 1.96 * 0.1 / np.linalg.norm(slope)
    assert found.intervals.loc["dry"].tolist() == pytest.approx(
        [alone - reach, alone + reach], abs=reach / 4
    )
    assert not warned and "too few" in repr(found)

    free = {"parameters": {"dry": (0, 2)}, "initial": {"x": (-9, 9)}}
    found, (warned,) = fitted(carriage, data, free, **known)
    assert "x has too few values" in warned and abs(found.values.initial_x) < 0.3
    assert found.intervals.low.initial_x < 0 < found.intervals.high.initial_x


@pytest.mark.parametrize(("size", "seed"), [(0, 0), (0.01, 1), (0.01, 2)])
def test_two_equal_fits_are_both_named(lags, size, seed):
    t = np.linspace(0, 20, 301)
    u = np.sin(t) + np.sin(2.7 * t)
    data = {"t": t, "u": u, "z": signal.lsim(([1], [0.8, 2.4, 1]), u, t)[1] + noise(size, 301)}
    free = {"first": (0.05, 20), "second": (0.05, 20)}
    found, warned = fitted(lags, data, {"parameters": free}, seed=seed)
    (both,) = (text for text in warned if "two fits are equally good" in text)
    named = [float(value) for value in re.findall(r"first = ([\d.]*\d)", both)]
    assert sorted(named) == pytest.approx([0.4, 2], rel=0.03)
    found, warned = fitted(lags, data, {"parameters": free | {"first": (1, 20)}}, seed=seed)
    assert not warned and found.values["first"] == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize("lowest", [-np.pi, 0])
def test_an_angle_that_wraps_is_unwrapped(lags, lowest):
    t = np.linspace(0, 15, 301)
    angle = integrate.odeint(lambda s, _: [s[1], -np.sin(s[0])], [-0.5, 2.5], t)[:, 0]
    data = {"t": t, "u": 0 * t, "angle": (angle + noise(0.01, 301) - lowest) % (2 * np.pi) + lowest}
    start = {"angle": -0.5, "angle_dot": 2.5}
    found, (warned,) = fitted(lags, data, {"parameters": {"g": (0.1, 10)}}, initial=start)
    assert found.values.g == pytest.approx(1, rel=1e-3) and "unwrapped" in warned


def test_a_fit_shows_how_it_read_each_record(carriage, model_file, log, plain, tmp_path, capfd):
    table = pd.DataFrame({"ms": 1000 * log.t, "CH1": log.force, "<b> [cm]": 100 * log.x})
    table.iloc[5, 2] = np.nan
    (path := tmp_path / "scope.csv").write_text(table.to_csv(index=False) + "# the end\n")
    columns, scale = {"t": "ms", "force": "CH1", "x": "<b>"}, {"t": 1e-3, "x": 0.01}
    found, warned = fitted(carriage, path, columns=columns, scale=scale)
    assert not warned and found.reading.drop(columns="record").to_numpy().tolist() == [
        ["t", "time", "ms", "", 1e-3, 0, 10, 501, 1, "1 commented out"],
        ["force", "input", "CH1", "", 1, 0, 10, 501, 1, ""],
        ["x", "measured", "<b> [cm]", "cm", 0.01, 0, 10, 500, 2, "1 empty"],
    ]
    assert "&lt;b&gt; [cm]" in found._repr_html_()

    (tmp_path / "mine.yaml").write_text("columns: {t: ms, force: CH1}\nscale: {t: 1e-3}")
    words = [str(path), "--model", str(model_file), "--configfile", str(tmp_path / "mine.yaml")]
    words += ["--column", "x=<b>", "--scale", "x=0.01"]
    free = [f"--free={name}={low}:{high}" for name, (low, high) in FREE["parameters"].items()]
    assert main(["fit", *words, *free]) == 0
    printed = capfd.readouterr().out
    assert yaml.safe_load(printed)["parameters"] == found.values.to_dict()
    assert "501 rows, 1 skipped, from 0 to 10" in printed and "x = '<b> [cm]' × 0.01" in printed
    assert main(["simulate", *words]) == 0 and ",ok" in capfd.readouterr().out


def test_a_whole_trajectory_reads_back(carriage, motion, tmp_path):
    whole = trajectory(carriage, motion, parameters=TRUTH, samples=501)
    whole.to_csv(tmp_path / "whole.csv")
    found, warned = fitted(carriage, tmp_path / "whole.csv")
    assert found.values.to_dict() == pytest.approx(TRUTH, rel=1e-6) and not warned


def test_a_record_without_measurements_lists_its_columns(carriage, log):
    with pytest.raises(FourierControlError, match="among 'position', say so with columns="):
        fitted(carriage, log.rename(columns={"x": "position"}))


def test_each_of_many_records_finds_the_valley_of_its_own_start(lags):
    """A swing that is seen late and briefly fits many starts nearly, and one well."""
    t, rng = np.linspace(0, 12, 121), np.random.default_rng(0)
    starts, records = rng.uniform(2.2, 6, 12), []
    for speed in starts:
        angle = integrate.odeint(lambda s, _: [s[1], -np.sin(s[0])], [0, speed], t)[:, 0]
        seen = np.where(t > 8, np.sin(angle) + rng.normal(0, 0.01, 121), np.nan)
        records.append({"t": t, "u": 0 * t, "sideways": seen})
    found, _ = fitted(lags, records, {"initial": {"angle_dot": (2.1, 6.5)}})
    assert found.values.tolist() == pytest.approx(starts, abs=0.002)
