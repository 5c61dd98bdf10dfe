"""`fourier-control export`: what it writes, from which row, and what it must not replace."""

import io
import json
import os
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
from headers import compiled
from paths import ROOT

from fourier_control import Control, FourierControlError, load_result, optimize
from fourier_control.cli import main
from fourier_control.support.files import check_outputs

pytestmark = pytest.mark.filterwarnings("ignore")
REFERENCE, STUDY = ROOT / "results" / "reference", ROOT / "tests" / "data" / "study_format3"
CART = """
from fourier_control import Model

model = Model("cart", horizon=(0, 4))
x, u = model.state("x"), model.input("u", (-2, 2))
model.equation(model.rate(x), u - model.parameter("drag", 1) * x)
model.maximize(x)
"""


@pytest.fixture
def export(tmp_path, monkeypatch, capsys):
    """In a folder with a run, r.json. It returns what was printed."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(STUDY / "runs" / "iterative" / "K2" / "trial1.json", "r.json")

    def call(*words, status=0):
        found, printed = main(["export", *map(str, words)]), capsys.readouterr()
        assert found == status, printed
        return printed.err if status else printed.out

    return call


def test_the_suffix_chooses(export, tmp_path):
    for name in ("car.hpp", "car.H", "car.hxx", "car.c"):
        export("r.json", name)
        assert "car_inputs(" in (tmp_path / name).read_text()
    assert "paper search, iterative method" in (tmp_path / "car.c").read_text()
    export("r.json", "car.CSV", "--samples", 3)
    assert len(pd.read_csv("car.CSV")) == 3
    for name in ("car", "car.json", "car.xlsx"):
        assert "cannot tell" in export("r.json", name, status=1) and not (tmp_path / name).exists()


def test_nothing_that_is_read_is_replaced(export, tmp_path):
    before = (tmp_path / "r.json").read_bytes()
    (tmp_path / "soft.csv").symlink_to("r.json")
    (tmp_path / "here").symlink_to(".")
    os.link("r.json", "hard.h")
    for name in ("r.json", "./r.json", "new/../r.json", "here/r.json", "soft.csv", "hard.h"):
        assert "which is read" in export("r.json", name, status=1)
        with pytest.raises(FourierControlError, match="which is read"):
            load_result("r.json").to_csv(name)
    shutil.copy("r.json", "other.json")
    with pytest.raises(FourierControlError, match="holds a run"):
        load_result("r.json").to_c("other.json")
    (tmp_path / "cart.py").write_text(CART)
    with pytest.raises(FourierControlError, match="a program"):
        load_result("r.json").save("cart.py")
    with pytest.raises(FourierControlError, match="written too"):
        check_outputs(["a.png", None, "here/a.png"], [])
    shutil.copytree(REFERENCE / "paper", "copy")
    for name in ("controls.csv", "runs.csv"):
        assert "which is read" in export("copy/controls.csv", f"copy/{name}", status=1)
    assert (tmp_path / "r.json").read_bytes() == before == (tmp_path / "other.json").read_bytes()


@pytest.mark.parametrize("study", ["paper", "device", "crane", "effort", "vibro_impact", "steady"])
def test_a_snapshot_gives_the_header_of_its_best_run(export, tmp_path, study):
    runs, rows = (pd.read_csv(REFERENCE / study / f"{n}.csv") for n in ("runs", "controls"))
    best = runs[runs.feasible].sort_values(["cost", "K"], kind="stable").index[0]
    printed = export(REFERENCE / study / "controls.csv", "capsule.h")
    assert f"= {abs(runs.cost[best]):.12g}"[:10] in printed
    assert f"Row {best + 1} of {len(runs)}" in printed
    row, inputs = rows.iloc[best], 1 + (study == "crane")
    series = row.filter(regex=r"(^|_)[ab]\d+$").astype(float).fillna(0).to_numpy()
    gains = {name[5:]: gain for name, gain in row.filter(like="gain_").items()}
    clip = (row.clip_min, row.clip_max) if "clip_min" in row else None
    control = Control(row.omega, series.reshape(inputs, -1), clip, gains or None)
    at, _ = compiled(tmp_path / "capsule.h", "capsule", inputs)
    signals = dict(zip(gains, (0.3, -0.2), strict=False))
    for t in np.linspace(0, 3, 40):
        assert at(t, *signals.values()) == pytest.approx(np.ravel(control(t, signals)), abs=5e-4)


def test_another_row_a_lone_table_and_tables_that_do_not_match(export, tmp_path):
    shutil.copytree(REFERENCE / "paper", "copy")
    assert "Row 2 of 90 in controls.csv, as asked" in export("copy/controls.csv", "a.h", "--row", 2)
    assert "rows 1 to 90" in export("copy/controls.csv", "a.h", "--row", 0, status=1)
    assert "neither" in export("copy/runs.csv", "a.h", status=1)
    lines = (runs := tmp_path / "copy" / "runs.csv").read_text().splitlines(keepends=True)
    runs.write_text("".join(lines[:9]))
    assert "cannot tell the best" in export("copy/controls.csv", "a.h", status=1)
    runs.write_text("".join(lines)[:-30])
    assert "cut short" in export("copy/controls.csv", "a.h", status=1)
    runs.unlink()
    with pytest.warns(UserWarning, match="no runs.csv"):
        assert "Row 90 of 90" in export("copy/controls.csv", "a.h")
    shutil.copytree(REFERENCE / "vibro_impact", "foreign")
    assert "is not of the model" in export("foreign/controls.csv", "a.h", status=1)
    (tmp_path / "wide.csv").write_text("omega,a0,a1,b1\n1,0,9,0\n")
    with pytest.warns(UserWarning, match="from -9 to 9, but is exported clipped"):
        export("wide.csv", "a.h")


@pytest.mark.parametrize(
    ("study", "old", "new", "named"),
    [
        ("device", "-12.612786719084404", "-1", "gain_theta_dot is -1"),
        ("device", "1.7511296825278386", "2.5", "omega is 2.5"),
        ("paper", "3.3309334158656894", "3.2", "largest_rate_u is"),
    ],
)
def test_an_edited_row_does_not_take_its_runs_score(export, tmp_path, study, old, new, named):
    table = shutil.copytree(REFERENCE / study, tmp_path / "copy") / "controls.csv"
    table.write_text(table.read_text().replace(old, new))
    with pytest.warns(UserWarning, match=named):
        assert "distance" not in export(table, "a.h", "--row", 1)


def test_a_table_of_another_model_is_refused(export, tmp_path):
    table = (REFERENCE / "device" / "controls.csv").read_text()
    (tmp_path / "a.csv").write_text(table.replace("gain_theta,", "gain_phi,"))
    assert "lack that feedback" in export("a.csv", "a.h", status=1)
    shutil.copy(REFERENCE / "crane" / "controls.csv", "a.csv")
    assert "--model names another" in export("a.csv", "a.h", status=1)
    words = [STUDY / "tables" / "controls.csv", "a.h", "--model", "vibro_impact_capsule"]
    assert "belongs to the model 'Pendulum capsule'" in export(*words, status=1)
    shutil.copytree(STUDY, "study")
    (tmp_path / "study" / "settings" / "problem.json").write_text("{}")
    assert "problem.json is damaged" in export("study/tables/controls.csv", "a.h", status=1)


def test_a_studys_table_gives_the_header_of_its_run(export, tmp_path):
    best = pd.read_csv(STUDY / "tables" / "runs.csv").sort_values(["cost", "K"]).iloc[0]
    export(STUDY / "tables" / "controls.csv", "a/law.h", "--si", "mass=0.2", "--si", "length=0.1")
    run = STUDY / "runs" / best.method / f"K{best.K}" / "trial1.json"
    load_result(run).to_c("b/law.h", {"mass": 0.2, "length": 0.1})
    (a, _), (b, _) = (compiled(tmp_path / folder / "law.h", "law") for folder in "ab")
    assert a(0.3) == b(0.3) != [0]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cart")
    (folder / "cart.py").write_text(CART)
    with warnings.catch_warnings(action="ignore"):
        result = optimize(
            folder / "cart.py", k_values=[2], budget={"evaluations": 100}, progress=False
        )
    assert "auto search, iterative method" in repr(result)
    assert "auto search, iterative method" in result._repr_html_()
    result.save(folder / "r.json")
    return folder / "r.json"


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("(-2, 2)", "(-1, 2)", r"u in \[-2, 2\]"),
        ("u - model", "2 * u - model", "now replays as"),
        ('"drag", 1', '"drag", 3', "drag = 1"),
    ],
)
def test_an_edited_model_is_named_in_python_and_in_the_header(saved, tmp_path, old, new, named):
    (tmp_path / "cart.py").write_text(CART.replace(old, new))
    with pytest.warns(UserWarning, match=named):
        loaded = load_result(saved, tmp_path / "cart.py")
    for write, name in ((loaded.to_c, "a.h"), (loaded.to_csv, "a.csv")):
        with pytest.warns(UserWarning, match=named):
            write(tmp_path / name)
    comment = (tmp_path / "a.h").read_text().replace("\n * ", " ")
    assert "Warning: r.json may not be a result" in comment and named.replace("\\", "") in comment


def test_an_edited_file_is_named(export, saved, tmp_path):
    stored = json.loads((path := tmp_path / "r.json").read_text())
    for change, named in [
        ({"coefficients": [[0, 1, 0, 0, 0]]}, "now replays as"),
        ({"cost": -9.0}, "its cost is -9.0"),
    ]:
        path.write_text(json.dumps(stored | change))
        with pytest.warns(UserWarning, match=named):
            export(path, "a.h")
    for change in ({"coefficients": [[0, 1, 0]]}, {"coefficients": [[0, 1]]}, {"omega": -1}):
        path.write_text(json.dumps(stored | change))
        assert "r.json is damaged" in export(path, "a.h", status=1)
    path.write_text(json.dumps(json.loads(saved.read_text()) | {"omega": 7}))
    assert "has been edited" in export(path, "a.h", status=1)


@pytest.mark.parametrize("seed", range(4))
def test_what_is_exported_is_read_back(export, tmp_path, capsys, seed):
    """A row of coefficients gives samples, which drive the model as the row does."""
    rng = np.random.default_rng(seed)
    (tmp_path / "cart.py").write_text(CART)
    numbers = [rng.uniform(0.3, 5), *rng.normal(0, 2, 5).tolist()]
    row = f"omega,a0,a1,b1,a2,b2,clip_min,clip_max\n{','.join(map(str, numbers))},-2,2\n"
    (tmp_path / "row.csv").write_text(row)
    export("row.csv", "samples.csv", "--model", "cart.py")
    ends = []
    for name in ("row.csv", "samples.csv"):
        assert main(["simulate", name, "--model", "cart.py"]) == 0
        ends.append(pd.read_csv(io.StringIO(capsys.readouterr().out)).x[0])
    assert ends[1] == pytest.approx(ends[0], abs=1e-5)


def test_a_saved_result_is_read_back_and_saved_alike(saved, tmp_path):
    loaded = load_result(saved, saved.with_name("cart.py"))
    loaded.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == saved.read_text() and not loaded._mismatch
