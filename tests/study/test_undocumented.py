"""Other ways to run the workflow, and each use of Snakemake that study/undocumented.py makes."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from project import SMALL, Project

from fourier_control.support.files import exclusively

pytestmark = pytest.mark.slow
ONE_CHAIN = {"methods": ["iterative"]}
PARENT = """
from fourier_control import SNAKEFILE

shell.prefix("export WORD=parent; ")

module capsule:
    snakefile: SNAKEFILE
    config: {config}
    prefix: "upstream"

use rule * from capsule as capsule_*

rule mine:
    default_target: True
    input: "upstream/results/inner/tables/table3.csv"
    output: "mine.txt"
    shell: "echo $WORD {{config[samples]}} > {{output}}"

onsuccess:
    open("ended", "w").close()
"""
API = """
import sys
from pathlib import Path
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, DAGSettings, ResourceSettings
from fourier_control import FourierControlError
from fourier_control.support.files import exclusively

def run(**config):
    given = ConfigSettings(config=config, configfiles=[Path("study.yaml")])
    with SnakemakeApi() as api:
        workflow = api.workflow(ResourceSettings(cores=2), given, snakefile=Path("Snakefile"))
        workflow.dag(DAGSettings(targets={"gather"})).execute_workflow()

for k_max in (2, 2, 4):
    run(k_max=k_max)
    with exclusively(Path(sys.argv[1]), timeout=0):
        pass
try:
    run(trails=2)
except FourierControlError as error:
    print(error)
"""
TIMERS = """
import sys, threading
from fourier_control.cli import main

timers, start = [threading.Timer(999, print)], threading.Timer.start
timers[0].daemon = True
timers[0].start()
threading.Timer.start = lambda timer: timers.append(timer) or start(timer)
main(sys.argv[1:])
print([timers[0].finished.is_set(), timers[-1].finished.is_set()])
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("ways") / "study", **ONE_CHAIN)
    project.run("table3", "fig1")
    return project.backed_up()


@pytest.fixture
def project(finished):
    return finished.restored()


@pytest.mark.parametrize("shares_config", [False, True])
def test_it_is_a_module_of_a_larger_workflow(project, tmp_path, shares_config):
    inner = SMALL | ONE_CHAIN | {"study": "inner"}
    text = PARENT.format(config="config" if shares_config else 'config["capsule"]')
    (tmp_path / "Snakefile").write_text(text)
    config = (inner if shares_config else {"capsule": inner}) | {"samples": 7}
    (tmp_path / "parent.json").write_text(json.dumps(config))
    study = tmp_path / "upstream" / "results" / "inner"

    def run(*words):
        command = [sys.executable, "-m", "snakemake", *words, "-c2", "--configfile", "parent.json"]
        done = subprocess.run(
            command, cwd=tmp_path, env=project.environment, capture_output=True, text=True
        )
        return done.stdout + done.stderr

    with exclusively(study / ".lock"):
        assert "another process is running" in run()
    printed = run()
    assert (tmp_path / "ended").exists(), printed
    assert (tmp_path / "mine.txt").read_text() == "parent 7\n"
    assert (study / "tables" / "runs.csv").read_text() == project.tables()[0]
    if not shares_config:
        assert "Nothing to be done" in run()
        run("--forcerun", "capsule_optimize")
        assert len(list(study.glob("kept/*.json"))) == 4


def test_its_python_interface_can_be_called_again_and_again(project):
    command = [sys.executable, "-c", API, project.results / ".lock"]
    done = subprocess.run(
        command, cwd=project.folder, env=project.environment, capture_output=True, text=True
    )
    assert "unknown key 'trails'" in done.stdout, done.stderr[-4000:]
    assert list(pd.read_csv(project.results / "tables" / "runs.csv").K) == [2, 3, 4]


@pytest.mark.parametrize(
    "words", [["--report", "r.html", "--report-after-run"], ["-Rsettings"], ["-sSnakefile"]]
)
def test_no_way_of_asking_starts_a_job_without_the_lock(project, words):
    with exclusively(project.results / ".lock"):
        printed = project.run("best_runs", *words, succeeds=False)
    assert "another process is running" in printed and ".lock" in printed
    assert not (project.results / "tables" / "best_runs.csv").exists()


def test_snakemakes_timers_end_with_the_run_and_the_users_do_not(project):
    command = [sys.executable, "-c", TIMERS, "run", "best_runs", "--configfile", "study.yaml"]
    printed = subprocess.check_output(
        command, cwd=project.folder, env=project.environment, text=True
    )
    assert printed.splitlines()[-1] == "[False, True]"


def test_looking_at_a_running_study_changes_nothing_in_it(project):
    def files():
        return {path: path.stat().st_mtime_ns for path in project.results.rglob("*")}

    project.configure(seed=1)
    with exclusively(project.results / ".lock"):
        before = files()
        assert project.planned("gather")["optimize"] == 4
        assert "update pending" in project.run("table3", "--summary")
        assert "digraph" in project.run("--dag")
    assert files() == before


def test_a_report_after_the_run_opens_with_its_results(project):
    project.configure(seed=1, **ONE_CHAIN)
    project.run("table3", "--report", "r.html", "--report-after-run")
    best = pd.read_csv(project.results / "tables" / "runs.csv").distance.max()
    assert f"distance {best:.6g}" in (project.folder / "r.html").read_text()


@pytest.mark.parametrize("words", [[], ["--rerun-triggers", "mtime"]])
def test_a_file_that_is_asked_for_by_its_path_is_never_stale(project, words):
    table = f"results/{project.results.name}/tables/table3.csv"
    shutil.rmtree(project.folder / ".snakemake")
    assert project.planned(table, *words) == {}
    project.configure(seed=1, **ONE_CHAIN)
    assert project.planned(table, *words) == {"optimize": 2, "gather": 1, "table3": 1}


def test_params_alone_tell_snakemake_of_a_change(project):
    project.edit(
        "src/fourier_control/study/undocumented.py", "forcefiles.update", "forcefiles.union"
    )
    assert project.planned("table3", "fig1") == {}
    project.configure(seed=1, figures={"dpi": 50}, **ONE_CHAIN)
    assert project.planned("table3", "fig1") == {"optimize": 2, "gather": 1, "table3": 1, "fig1": 1}


def test_a_label_reaches_the_settings_as_it_was_written(project):
    label = "$r_y$ <results> {wildcards} '\" `touch hit` $(touch hit) \\n %s é"
    project.edit("src/fourier_control/models/pendulum_capsule.py", '"$r_y$"', repr(label))
    project.run("table1")
    described = json.loads((project.results / "settings" / "problem.json").read_text())
    assert label in described["info"]["labels"].values()
    assert not (project.folder / "hit").exists()


def test_a_model_is_found_from_where_the_command_is_given(project):
    shutil.copy(project.folder / "src/fourier_control/template/model.py", project.folder / "my.py")
    project.cli("run", "table1", "-d", "out", "-C", "model=my.py", "study=mine")
    assert (project.folder / "out/results/mine/tables/table1.csv").exists()


def test_a_build_from_another_architecture_is_made_anew(project):
    manifest, searches = project.results / "build" / "simulator.json", project.searches()
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"on": "vax"}))
    for library in project.results.glob("build/*.so"):
        library.write_bytes(b"for a VAX")
    project.cli("redraw", project.results.name)
    assert (project.results / "figures" / "fig5.png").exists()
    project.run("phase_portrait")
    assert "vax" not in manifest.read_text() and project.searches() == searches


def test_other_flags_compile_again(project):
    assert "compile" in project.run("table3", "-n", CXXFLAGS=os.getenv("CXXFLAGS", "") + " -g")


def as_after_an_upgrade_of_sympy(project):
    """It is another version, which arranges the same equations in another way."""
    site = project.folder / "src"
    (site / "sympy-99.dist-info").mkdir()
    (site / "sympy-99.dist-info" / "METADATA").write_text("Name: sympy\nVersion: 99\n")
    project.edit("src/fourier_control/model/identity.py", "srepr(parts)", "srepr(parts[::-1])")


@pytest.mark.parametrize(("edit", "new_searches"), [("", 0), ("model.output('again', z)", 1)])
def test_after_an_upgrade_kept_runs_are_replayed_unless_the_model_was_edited(
    project, edit, new_searches
):
    model = project.folder / "mine.py"
    shutil.copy(project.folder / "src/fourier_control/models/pendulum_capsule.py", model)
    project.configure(model="mine.py", k_max=2, **ONE_CHAIN)
    project.run("gather")
    tables, searches = project.tables(), project.searches()
    as_after_an_upgrade_of_sympy(project)
    model.write_text(f"{model.read_text()}\n{edit}\n")
    assert "rule optimize" in project.run("gather")
    assert len(project.searches() - searches) == new_searches
    assert project.tables()[1] == tables[1]


def test_a_new_default_is_a_new_question(project):
    tables, searches = project.tables(), project.searches()
    project.edit(
        "src/fourier_control/settings/keys.py",
        "le=1000)] = 8\n    mutation",
        "le=1000)] = 5\n    mutation",
    )
    project.run("gather")
    assert project.tables() != tables and len(project.searches() - searches) == 2
    asked = {"differential_evolution": SMALL["search"]["differential_evolution"] | {"popsize": 8}}
    project.configure(search=asked, **ONE_CHAIN)
    project.run("gather")
    assert project.tables() == tables and len(project.searches() - searches) == 2
