"""The commands that work on files."""

import io

import pandas as pd
import pytest
from paths import CASES, ROOT

from fourier_control import Control, __version__, simulate
from fourier_control.cli import main


def test_simulate_prints_the_other_columns_then_the_results(capsys, engine):
    assert main(["simulate", str(CASES), "--engine", engine]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    results = ["theta", "theta_dot", "z", "z_dot", "cost", "min_contact", "status"]
    assert list(table.columns) == ["case", *(c for c in pd.read_csv(CASES) if "ref" in c), *results]
    assert list(table.z) == pytest.approx(list(table.ref_z), abs=1e-6)


def test_simulate_takes_parameters_and_keeps_text_as_text(tmp_path, capsys):
    (tmp_path / "u.csv").write_text("cost,omega,a0,a1,b1\n=1+1,1.6,0,0,4\n")
    (tmp_path / "short.yaml").write_text("horizon: [0, 20]\nparameters: {mu: 0.1}")
    options = ["--configfile", str(tmp_path / "short.yaml"), "--set", "mu=0.3"]
    assert main(["simulate", str(tmp_path / "u.csv"), *options]) == 0
    row = pd.read_csv(io.StringIO(capsys.readouterr().out)).iloc[0]
    assert (row.cost_given, row.status) == ("'=1+1", "ok")
    expected = simulate("pendulum_capsule", Control(1.6, [0, 0, 4]), horizon=(0, 20))
    assert row.z == pytest.approx(expected.z[0], abs=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["simulate", "missing.csv"], "cannot read missing.csv"),
        (["simulate", str(CASES), "--set", "mew=1"], "unknown parameter 'mew'"),
        (["simulate", str(CASES), "--set", "mu"], "NAME=VALUE"),
        (["simulate", str(CASES), "--engine", "rk4"], "did you mean 'rk45'"),
        (["new", str(ROOT / "config")], "exists already"),
    ],
)
def test_a_bad_command_gets_one_line(capsys, arguments, message):
    assert main(arguments) == 1
    printed = capsys.readouterr()
    assert message in printed.err and printed.err.count("\n") == 1 and not printed.out


def test_the_version_is_the_same_everywhere():
    assert f'version = "{__version__}"' in (ROOT / "pyproject.toml").read_text()
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
