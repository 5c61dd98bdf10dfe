"""Config and control files as people save them, and the command line."""

import io

import pandas as pd
import pytest
from conftest import CASES, ROOT

from fourier_control import Control, FourierControlError, __version__, simulate
from fourier_control.cli import main
from fourier_control.control.table import parse_controls
from fourier_control.model.info import ModelInfo
from fourier_control.record.guesses import guess_of
from fourier_control.study import resources
from fourier_control.study.config import Config, load_config
from fourier_control.study.plan import Plan
from fourier_control.support.files import decode

CLEAN = "name,omega,a0,a1,b1\nfirst,1.5,0.25,-3.5,1e-1\nsecond,2,,1.125,0\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(data):
    table = parse_controls(decode(data, "f"), ["u"], "f")
    return [(c.omega, c.coefficients.tolist()) for c in table.controls], table.other_cells


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", " , ").encode(),
        CLEAN.replace("\n", ",,\n").encode(),
        CLEAN.replace("omega,a0,a1,b1", "Omega,A0,A1,B1").encode(),
        CLEAN.replace("omega", "ω").replace("-3", "−3").encode(),
        CLEAN.replace("\n", "\n\n,,,,\n").encode(),
        ("Controls, omega in rad/s\n\n" + CLEAN).encode(),
        CLEAN.replace("b1\n", "b1\n,1/s,N m,[-],N·m\n").encode(),
        GERMAN.encode(),
        ("sep=;\n" + GERMAN).encode("utf-8-sig"),
    ],
)
def test_a_control_file_reads_the_same_however_it_was_saved(data):
    assert read(data) == (
        [(1.5, [[0.25, -3.5, 0.1]]), (2, [[0, 1.125, 0]])],
        [["first"], ["second"]],
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no header"),
        (b"omega,a0,a1,b1\n", "no controls"),
        (b"omega,a0,a1\n1,0,1\n", "b1 is missing"),
        (b"omega,a0,a1,b1,A1\n1,0,1,0,2\n", "a1 appears twice"),
        (b"omega,a0,a1,b1,b0\n1,0,1,0,2\n", "b0 is not a coefficient"),
        (b"omega,a0,a1,b1,a9999\n1,0,1,0,2\n", "limit is 1000"),
        (b"omega,a0,a1,b1\n1,5,0,1,0\n", "line 2: 5 cells"),
        (b"omega,a0,a1,b1\n1,0,1\n", "line 2: 3 cells"),
        (b"omega,a0,a1,b1\n1,0,nan,0\n", "line 2: a1 is 'nan'"),
        (b"omega,a0,a1,b1\n1,0,1_0,0\n", "not a finite number"),
        (b"omega,a0,a1,b1\n,0,1,0\n", "omega is ''"),
        (b"omega,a0,a1,b1\n-1,0,1,0\n", "positive"),
        (b"omega;a0;a1;b1\n1,5;0;1.234;0\n", "one decimal mark"),
        (b'omega,a0,a1,b1\n1,0,"1,234",0\n', "thousands separator"),
        (b"PK\x03\x04\x00\x00\xe9", "not text"),
        (b"omega,a0,a1,b1\nnan,nan,nan,nan\n1,0,1,0\n", "line 2: omega is 'nan'"),
    ],
)
def test_an_ambiguous_or_broken_control_file_names_the_cause(data, message):
    with pytest.raises(FourierControlError, match=message):
        read(data)


@pytest.mark.parametrize("names", ["clip_min,clip_max,final_time", "Clip Min,clipMax,Final-time"])
def test_a_clip_and_a_free_value_are_found_in_any_spelling(names):
    table = parse_controls(f"omega,a0,a1,b1,{names}\n1,0,9,0,-1,2,7\n", ["u"], "f", ["final_time"])
    assert (table.controls[0].clip.tolist(), table.chosen) == ([[-1, 2]], [{"final_time": 7}])


@pytest.mark.parametrize(
    "text",
    [
        "t,u\n0,1.5\n2,-3\n",
        "Measured at omega = 2\n\nTime;U;note\ns;N;\n0;1,5;start\n;;\n2;−3;\n",
        "u\tt\n1,5\t0\n-3\t2\n",
    ],
)
def test_samples_of_a_guess_read_the_same_however_they_were_saved(tmp_path, text):
    (tmp_path / "guess.csv").write_text(text, encoding="utf-16")
    guess = guess_of(tmp_path / "guess.csv", ModelInfo("m", (0, 2), bounds={"u": (-4, 4)}))
    assert (guess.times, guess.values) == ([0, 2], {"u": [1.5, -3]})


def test_a_windows_code_page_is_read_and_named(tmp_path):
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert read("name,omega,a0,a1,b1\né,1,0,1,0\n".encode("cp1252")) == (
            [(1, [[0, 1, 0]])],
            [["é"]],
        )
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert config_of(tmp_path, "# ± 10 °C\nseed: 4", "cp1252").seed == 4


@pytest.mark.parametrize(
    ("typed", "name"),
    [("1.10", "1.10"), ("2026-12-20", "2026-12-20"), ("cafe\u0301", "caf\xe9"), ("हिन्दी", "हिन्दी")],
)
def test_a_studys_name_is_text(tmp_path, typed, name):
    assert config_of(tmp_path, f"study: {typed}").study == name


def config_of(tmp_path, text, encoding="utf-8", **overrides):
    (tmp_path / "mine.yaml").write_text(text, encoding=encoding, newline="")
    return load_config([tmp_path / "mine.yaml"], overrides)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_states_only_what_differs(tmp_path, encoding):
    text = "#\r\n\r\ntrials: 010\r\nsimulation:\r\n tolerance: 1e-10\r\nparameters:\r\n  on: 1\r\n"
    strings = {"search": {"differential_evolution": {"polish": "false", "maxiter": "1e2"}}}
    config = config_of(tmp_path, text, encoding, methods="iterative", **strings)
    assert (config.study, config.trials, config.methods) == ("mine", 10, ["iterative"])
    assert (config.simulation.tolerance, config.parameters) == (1e-10, {"on": 1})
    evolution = config.search.differential_evolution
    assert (evolution.polish, evolution.maxiter, evolution.popsize) == (False, 100, 8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trails: 3", "unknown key 'trails'; did you mean 'trials'"),
        ("K_MAX: 3", "did you mean 'k_max'"),
        (
            "search: {differential_evolution: {popsiz: 3}}",
            "search.differential_evolution: .*'popsize'",
        ),
        ("max_steps: 3", "belongs in the section 'simulation'"),
        ("bounds: {u: [4, -4]}", "bounds.u: the lower bound 4 is not below"),
        ("bounds: {u: 4}", r"bounds.u: expected a pair"),
        ("bounds: {v: [0, 1]}", "unknown input 'v'"),
        ("omega: [3, 1]", "omega: the lower bound"),
        ("k_min: 5\nk_max: 3", r"k_min \(5\) is above k_max \(3\)"),
        ("k_values: [20]", "no entry of k_values"),
        ("parameters: {mu: .nan}", "parameters.mu: .*finite"),
        ("parameters:\n  mu: 0,3", "decimal point"),
        ("parameters: {Mu: 0.2}", "did you mean 'mu'"),
        ("constraints: {contakt: {min: 0}}", "did you mean 'contact'"),
        ("constraints: {contact: {}}", "give min, max or both"),
        ("zero_mean: [u]\nbounds: {u: [0, 1]}", "enclose zero"),
        ("trials: yes", "expected a number"),
        ("trials: 2.5", "trials: .*integer"),
        ("trials: 1001", "trials: .*1000"),
        ("k_max: 1000000000", "k_max: .*1000"),
        ("horizon: [0, 1e9]", "over the limit"),
        ("study: ../elsewhere", "one folder inside results"),
        ("study: /tmp", "one folder inside results"),
        ("study: reference", "snapshot"),
        ("methods: [iterativ]", "'noniterative' or 'iterative'"),
        ("model: nothing.py", "does not exist"),
        ("seed: 1\nseed: 2", "line 2: 'seed' is given twice"),
        ("My study\nseed: 1", "line 2: .*title"),
        ("search:\n\tstrategy: paper", "line 2: a tab"),
        ("- 1", "key: value"),
    ],
)
def test_a_bad_config_gets_one_line(tmp_path, text, message):
    with pytest.raises(FourierControlError, match=message) as failure:
        Plan(config_of(tmp_path, text))
    assert "\n" not in str(failure.value)


def test_the_papers_config_is_the_defaults():
    assert load_config([ROOT / "config" / "config.yaml"], {}) == Config()


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.stem)
def test_each_shipped_study_plans_and_only_the_papers_problem_is_compared(path):
    names = {item.name for item in Plan(load_config([path], {})).items}
    assert names == {"sweep"} if path.stem == "effort" else {"table3", "fig3"} <= names
    paper = ("config", "record", "harmonics", "contact", "clipped", "clipped_contact", "free_ends")
    assert ("comparison" in names) == (path.stem in paper)
    assert ("fig2" in names) == (path.stem not in ("crane", "vibro_impact", "effort"))


def test_a_long_chain_is_cut_into_cluster_jobs_of_bounded_time():
    cell = Plan(Config.parse({"k_max": 40, "trials": 50})).first
    minutes = pd.Series({k: resources.minutes(cell, k) for k in cell.config.ladder})
    by_job = minutes.groupby(lambda k: resources.group(cell, "iterative", k)).sum()
    assert by_job.max() <= 120 < minutes.sum() and len(by_job) < len(minutes) / 3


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
