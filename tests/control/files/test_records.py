"""Records as laboratories have them. Each must give the same numbers, or name what is wrong."""

from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.io import savemat

from fourier_control import FourierControlError
from fourier_control.control.files.records import flaws_of_inputs, record_of
from fourier_control.control.files.units import to_si
from fourier_control.model.info import ModelInfo
from fourier_control.reporting.formats import frame_csv
from fourier_control.runs.guesses import guess_of
from fourier_control.settings.keys import Settings

INFO = ModelInfo("carriage", (0, 1), initial={"x": 0, "v": 0}, bounds={"force": (-20, 20)})
T = np.arange(40) / 8
LOG = pd.DataFrame({"t": T, "force": 12 * np.sin(T), "x": np.cos(T) / 3})
CSV = LOG.to_csv(index=False)
WARM = 20 + T / 3
NOON = pd.Timestamp("2024-03-13 12:00")
STAMPS = NOON + pd.to_timedelta(T, "s")
COLUMNS = {name: column.to_numpy() for name, column in LOG.items()}


def rows(sep=",", frame=LOG):
    return frame.to_csv(index=False, header=False, sep=sep)


def with_line(text, number, line):
    lines = text.splitlines()
    return "\n".join([*lines[: number - 1], line, *lines[number - 1 :]])


def noted(**notes):
    """With a column of notes that are not quoted, by line."""
    return "".join(f"{s},{notes.get(f'on{i + 1}', 'n')}\n" for i, s in enumerate(CSV.split()))


@pytest.fixture
def read(tmp_path):
    def read(given, info=INFO, **settings):
        if isinstance(given, str):
            (tmp_path / "log.csv").write_text(given)
            given = tmp_path / "log.csv"
        return record_of(given, info, "log", info.quantities, Settings.parse(settings))

    return read


def assert_is_the_log(record, rel=0):
    assert not record.doubts and list(record.columns) == ["force", "x"]
    found = np.column_stack([record.times, *record.columns.values()])
    assert found == pytest.approx(LOG.to_numpy(), rel=rel, abs=0)


LABVIEW = "LabVIEW Measurement\t\nTime\t12:00:00\nChannels\t2\t\nSamples\t40\t40\n"
LABVIEW += "X_Dimension\tTime\tTime\nDelta_X\t0.125\t0.125\n***End_of_Header***\n"
HOT = LOG.assign(T=WARM).set_axis(["Time [s]", "force", "x", "T [°C]"], axis=1)
TEXTS = {
    "a temperature": HOT.to_csv(index=False),
    "t and T": LOG.assign(T=WARM).to_csv(),
    "time and T": LOG.assign(T=WARM).rename(columns={"t": "TIME"}).to_csv(),
    "clocks that agree": LOG.assign(time=T, t_x=T).to_csv(),
    "a wall clock too": LOG.assign(time=STAMPS).to_csv(),
    "a small t in degrees": HOT.rename(columns={"T [°C]": "t [°C]"}).to_csv(),
    "a comment as in C": with_line(LOG.to_csv(), 9, "//7,0.8,99,99"),
    "thermocouples": LOG.assign(T1=WARM, t2=np.sin(9 * T)).to_csv(),
    "a spaced comment": with_line("t force x\n" + rows(" "), 9, "# 0.8 99 99"),
    "a comment": with_line(CSV, 9, '% 0.8,99,"99'),
    "a comment after an index": with_line(LOG.to_csv(), 9, "#7,0.8,99,99"),
    "labels": LOG.set_axis([f"#{i}" for i in range(40)]).to_csv(),
    "a note of two lines": noted(on5='"a, b\n# c, d, e"', on7='5" pipe'),
    "LabVIEW": LABVIEW + "t\tforce\tx\n" + rows("\t"),
    "LabVIEW's own names": LABVIEW + "X_Value\tforce\tx\tComment\n" + rows("\t"),
    "spaced units": "t [s] force [N] x [m]\n" + rows(" "),
    "a unit with a space": "# t (s)   force [kg m/s^2]\tx[m]\n" + rows(" "),
    "a title like a header": 'time, force\n"unclosed\n' + CSV,
    "an old header": with_line(CSV, 2, "# t,x,force"),
    "NumPy's header": "# t, force, x\n" + rows(" "),
    "two rows of units": with_line(with_line(CSV, 2, "s,N,m"), 3, ",Smp,Avg"),
    "timestamps": LOG.assign(t=STAMPS).to_csv(),
    "German dates": LOG.assign(t=STAMPS).to_csv(sep=";", date_format="%d.%m.%Y %H:%M:%S,%f"),
    "zones": LOG.assign(t=[stamp.isoformat() + "+02:00" for stamp in STAMPS]).to_csv(),
    "durations": LOG.assign(t=STAMPS - NOON).to_csv(),
    "an unnamed date": LOG.set_index(STAMPS).drop(columns="t").to_csv(),
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_text_reads_the_same_however_it_was_logged(read, text):
    assert_is_the_log(read(text))


class Interchanged:
    def __dataframe__(self, *arguments, **options):
        return LOG.__dataframe__(*arguments, **options)


TABLES = {
    "a temperature": HOT,
    "a clock as the index": HOT.set_index("Time [s]").rename(columns={"T [°C]": "T"}),
    "an index that counts": LOG.rename_axis("sample"),
    "timestamps": LOG.assign(t=STAMPS.tz_localize("Europe/Warsaw")),
    "datetimes": COLUMNS | {"t": list(STAMPS.to_pydatetime())},
    "timedeltas": COLUMNS | {"t": (T * 1000).astype("timedelta64[ms]")},
    "a dated index": LOG.drop(columns="t").set_index(STAMPS),
    "one-column matrices": {name: column[:, None] for name, column in COLUMNS.items()},
    "big-endian": {name: column.astype(">f8") for name, column in COLUMNS.items()},
    "fields": LOG.to_records(index=False),
    "nullable": LOG.convert_dtypes(),
    "fractions": LOG.map(Fraction),
    "text": LOG.map(repr),
    "units below": LOG.set_axis(pd.MultiIndex.from_arrays([LOG.columns, ["s", "N", "m"]]), axis=1),
    "Polars": pl.DataFrame(COLUMNS | {"note": ["a"] * 40}),
    "lazy Polars": pl.LazyFrame(COLUMNS | {"t": STAMPS.to_numpy()}),
    "interchange": Interchanged(),
}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_table_of_any_library_reads_the_same(read, table):
    assert_is_the_log(read(table))


def test_the_files_of_matlab_numpy_and_excel(read, tmp_path):
    savemat(tmp_path / "a.mat", COLUMNS | {"rate": 8, "who": "me"}, oned_as="column")
    savemat(tmp_path / "b.MAT", {"log": COLUMNS, "other": np.arange(3)})
    np.savez(tmp_path / "c.npz", **COLUMNS, gains=np.eye(2))
    with pd.ExcelWriter(tmp_path / "d.xlsx") as book:
        pd.DataFrame({"operator": ["me"]}).to_excel(book, sheet_name="about")
        LOG.assign(t=STAMPS).to_excel(book, sheet_name="log", startrow=3, startcol=1)
    for path in sorted(tmp_path.iterdir()):
        assert_is_the_log(record := read(path), rel=1e-15)
    assert record.source.endswith("sheet 'log'") and record.place(0) == "line 5"

    savemat(tmp_path / "matrix.mat", {"data": LOG.to_numpy()})
    with pytest.raises(FourierControlError, match=r"'data\.1', 'data\.2', 'data\.3'.*`columns`"):
        read(tmp_path / "matrix.mat")
    named = {"t": "data.1", "force": "data.2", "x": "data.3"}
    assert_is_the_log(read(tmp_path / "matrix.mat", columns=named))

    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        for name in "ab":
            LOG.to_excel(book, sheet_name=name)
    with pytest.raises(FourierControlError, match=r"sheet 'a' and .* sheet 'b'"):
        read(tmp_path / "two.xlsx")


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".xlsx"])
def test_a_damaged_or_missing_file_is_named(read, tmp_path, suffix):
    with pytest.raises(FourierControlError, match="No such file"):
        read(path := tmp_path / f"log{suffix}")
    path.write_text(CSV)
    with pytest.raises(FourierControlError, match=f"cannot read .* as a {suffix} file"):
        read(path)


def test_what_is_masked_or_missing_is_left_out(read):
    lost = np.arange(40) == 7
    masked = np.ma.masked_equal(np.where(lost, -9999, LOG.x), -9999)
    for column in (masked, masked[:, None], LOG.x.astype("Float64").mask(lost)):
        assert (np.isnan(read(COLUMNS | {"x": column}).columns["x"]) == lost).all()
    table = np.ma.masked_equal([[0, 0], [1, -9999], [2, 4]], -9999)
    assert read(table).filled(["force"]).ravel().tolist() == [0, 2, 4]


SCOPE = "Model,MSO54\nSample Interval,0.125\nRecord Length,40\n\nTIME,CH1,CH2\n" + rows()
DAYS = ["01/02/2024 23:59:59", "02/02/2024 00:00:01"]


@pytest.mark.parametrize(
    ("given", "settings", "message"),
    [
        (LOG.assign(time=T + 0.01).to_csv(), {}, "any of 't', 'time', which differ.*columns="),
        (LOG.assign(t_x=T + 0.01), {}, "any of 't', 't_x'"),
        (LOG.assign(**{"t.1": 2 * T}), {}, "any of 't', 't.1'"),
        (LOG.assign(time=2 * T).set_index("time"), {}, "any of 't', 'time'"),
        (LOG.rename(columns={"t": "s1"}).rename_axis("sample"), {}, "'sample' may be.*'s1'"),
        (HOT.drop(columns="Time [s]"), {}, "needs a column of time"),
        ("T,force,x\n°C,N,m\n" + rows(), {}, "needs a column of time"),
        (noted(on6='"oops'), {}, "line 6: a quote opens"),
        ('t,force,x,n\n0,1,2,a\n1,3,4,"b\n2,,,\n', {}, "line 3: a quote opens"),
        (noted(on40='"oops'), {}, "line 40: a quote opens"),
        (noted(on6='"oops', on7='"again'), {}, "line 6: a quote opens"),
        (noted(on6='"oops') + "5,1,1,n\n" * 20_000, {}, "line 6: a quote opens"),
        (SCOPE, {}, "it has 'TIME', 'CH1', 'CH2'.*`columns`"),
        (with_line(SCOPE, 6, "(s),(V),(V)"), {}, "it has 'TIME', 'CH1', 'CH2'"),
        (SCOPE, {"columns": {"force": "CH1", "x": "CH3"}}, "no column 'CH3'.*'CH2'"),
        (LOG, {"columns": {"x": "CH2"}}, "no column 'CH2'"),
        (rows(), {}, "no header row"),
        (LOG, {"columns": {"CH2": "x"}}, "columns goes by the model's names"),
        (LOG, {"scale": {"forse": 2}}, "did you mean 'force'"),
        (LOG, {"scale": {"x": 0}}, "cannot be zero"),
        ("t,force,x [m],x [cm]\n0,1,2,3\n", {}, r"'x \[m\]' \(column 3\) and 'x \[cm\]'"),
        ("t force x\n0 1 2\n1 2\n", {}, "line 3: 2 cells .* such as NaN"),
        (CSV + CSV, {}, "line 42: t is 't'"),
        ({"t": DAYS, "force": [0, 1]}, {}, "the day or the month first"),
        (LOG.assign(x=1j * T), {}, "x must hold numbers"),
        (COLUMNS | {"x": np.ones((40, 2))}, {}, r"its shape is \(40, 2\)"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else None,
)
def test_what_has_two_readings_or_none_is_refused(read, given, settings, message):
    with pytest.raises(FourierControlError, match=message):
        read(given, **settings)


def test_columns_and_scale_settle_it(read):
    assert_is_the_log(read(SCOPE, columns={"force": "CH1", "x": "ch2"}))
    assert_is_the_log(read(LOG.assign(time=T, t=T + 1), columns={"t": "time"}))
    assert_is_the_log(read(LOG.assign(v=1), columns={"v": None}))
    swapped = LOG.rename(columns={"x": "force", "force": "x"})
    assert_is_the_log(read(swapped, columns={"x": "force", "force": "x"}))
    counted = LOG.drop(columns="t").rename_axis("sample")
    assert_is_the_log(read(counted, columns={"time": "sample"}, scale={"t": 1 / 8}))
    settings = Settings.parse({"columns": {"force": "CH1"}, "scale": {"force": -2}})
    assert guess_of({"t": [0, 1], "CH1": [1, 2]}, INFO, settings).values == {"force": [-2, -4]}


def test_a_unit_that_the_model_may_not_have_is_named(read):
    heads = "time [ms],force [N],x (cm)\n", "t,force,x\nms,N,cm\n", "Units,N,cm\ntime_ms,force,x\n"
    for text in (*(head + rows() for head in heads), "t force x\n# ms N cm\n" + rows(" ")):
        time, position = read(text).doubts
        assert "scale={'t': 0.001}" in time and "scale={'x': 0.01}" in position
        assert_is_the_log(read(text, scale={"t": 1, "x": 1}))
    assert (
        "'T' is taken for the time"
        in read(LOG.assign(T=WARM).rename(columns={"t": "Zeit"})).doubts[0]
    )
    assert "'V' is read as v" in read(LOG.assign(V=5)).doubts[0]


def test_a_date_that_is_a_number_is_named(read):
    assert "scale={'t': 86400}" in read(LOG.assign(t=45355.5 + T / 86400)).doubts[0]
    assert "scale={'t': 0.001}" in read(LOG.assign(t=1.7e12 + 1000 * T)).doubts[0]
    assert not read(LOG.assign(t=45355.5 + T)).doubts  # the seconds of a day


def test_which_units_are_not_plain_si():
    plain = ["", "m", "s", "kg", "N m", "Nm", "m/s^2", "rad/s", "°C", "deg C", "Pa", "-", "mol"]
    assert [unit for unit in plain if to_si(unit)] == []
    factors = {"mm/s": 1e-3, "kN": 1e3, "μs": 1e-6, "°": np.pi / 180, "Degrees": np.pi / 180}
    factors |= {"min": 60, "rpm": np.pi / 30, "Millimeters": 1e-3, "msec": 1e-3}
    assert {unit: to_si(unit) for unit in factors} == factors
    assert np.isnan([to_si(unit) for unit in ("km/h", "N mm", "cm^2", "lbf")]).all()


def test_flaws_of_an_input_are_named(read):
    t = np.arange(500) / 50
    log = pd.DataFrame({"t": t, "force": 12 * np.sin(1.5 * t)})

    def said(table):
        return " ".join(flaws_of_inputs(read(table), ["force"]))

    assert not said(log) and not said(log.drop(index=[7, 90]))
    assert not said(log.assign(force=2 * t).drop(index=range(200, 260)))
    assert "gap from line 201 to line 202" in said(log.drop(index=range(200, 260)).to_csv())
    assert "row 0 to row 61" in said(log.assign(force=log.force.mask(t < 1.21)))
    assert "row 100: the input force is -9999" in said(log.replace(log.force[100], -9999))
    assert (
        "force is 300," in (spike := said(log.replace(log.force[100], 300))) and "turn" not in spike
    )
    assert not said(log.assign(force=1e-3 * log.force + 5 * (abs(t - 3) < 0.1)))  # a pulse
    assert "full turn" in said(log.assign(force=2 * t % (2 * np.pi)))
    assert "coarser" in said(log.assign(t=t.round(1)))


@pytest.mark.parametrize("seed", range(20))
def test_what_we_write_we_read_back(read, seed):
    rng = np.random.default_rng(seed)
    pool = [
        "+x",
        "-x",
        "x",
        "X",
        "=a",
        "@b",
        "u 1",
        "u_1",
        "a,b",
        'q"',
        "f(x)",
        "f",
        "T",
        "θ",
        "#n",
    ]
    names = rng.choice(pool, 6, replace=False).tolist()
    info = ModelInfo("m", (0, 1), bounds=dict.fromkeys(names, (0, 1)))
    values = rng.normal(size=(9, 6)) * 10.0 ** rng.integers(-30, 30, (9, 6))
    frame = pd.DataFrame(values, columns=names).assign(t=np.sort(rng.random(9)))
    for text in (frame_csv(frame), frame.to_csv()):
        record = read(text, info)
        assert (record.filled(names) == values).all() and (record.times == frame.t).all()
        assert not record.doubts
