"""Kills, full disks and races, mostly on a black box, whose jobs the test can steer."""

import contextlib
import errno
import fcntl
import importlib.machinery
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import tomllib

import pandas as pd
import pytest
import yaml
from paths import ROOT
from project import black_box

from fourier_control import Control, load_model
from fourier_control.model.identity import identity_of
from fourier_control.support.files import exclusively

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    project = black_box(tmp_path_factory.mktemp("box") / "study")
    project.run()
    return project


def test_a_black_box_study_has_its_own_items_and_tracks_its_imports(undisturbed):
    figures = {path.stem for path in undisturbed.results.glob("figures/*")}
    assert figures == {"fig1", "fig3", "fig4", "fig6", "convergence", "studies"}
    assert "distance" not in undisturbed.tables()[0]
    for name, old, new, searches in [
        ("target.py", "t**2", "t**2  # a remark", None),
        ("target.py", "t**2", "t**3", 4),
        ("rig.csv", "1", "2", 4),
    ]:
        undisturbed.edit(name, old, new)
        assert undisturbed.planned().get("optimize") == searches
        undisturbed.edit(name, new, old)


def test_a_killed_search_of_a_black_box_goes_on_where_it_was(tmp_path, undisturbed):
    project = black_box(tmp_path / "study", methods=["iterative"])
    project.run("gather", succeeds=False, TROUBLE="kill")
    project.run("gather")
    runs, whole = (pd.read_csv(p.results / "tables" / "runs.csv") for p in (project, undisturbed))
    assert list(runs.cost) == list(whole.cost[whole.method == "iterative"])
    assert (project.folder / "calls").read_text().count("3") <= runs.evaluations[1] + 2
    assert not list(project.results.glob("kept/*.journal"))


def test_a_model_gets_the_modules_beside_it_wherever_it_is_run(tmp_path):
    project = black_box(tmp_path / "study")
    heavy = project.folder / "heavy"
    heavy.mkdir()
    for name in ("box.py", "study.yaml", "rig.csv"):
        shutil.copy(project.folder / name, heavy)
    (heavy / "target.py").write_text("def wanted(t):\n    return 0 * t + 11\n")
    options = ["--configfile", "heavy/study.yaml", "--directory", "elsewhere"]
    project.cli("run", "gather", *options, "--config", "k_max=2", "methods=iterative")
    (runs,) = project.folder.glob("elsewhere/results/*/tables/runs.csv")
    assert pd.read_csv(runs).cost[0] >= 100

    control = Control(1, [0, 0, 0])
    with contextlib.chdir(tmp_path):
        costs = [
            load_model(f / "box.py").cost(control) for f in (project.folder, heavy, project.folder)
        ]
    assert costs[0] == costs[2] < 1 and costs[1] == 121


def test_a_compiled_helper_is_part_of_a_black_box(tmp_path):
    (tmp_path / "box.py").write_text(
        "from fourier_control import BlackBox\n"
        "def cost(control):\n    import rig\n    return rig.run(control)\n"
        "model = BlackBox(cost, bounds=(0, 1), horizon=(0, 1))\n"
    )
    identities = set()
    for content in (b"one build", b"another"):
        (tmp_path / f"rig{importlib.machinery.EXTENSION_SUFFIXES[0]}").write_bytes(content)
        identities.add(identity_of(load_model(tmp_path / "box.py"), tmp_path / "box.py"))
    assert len(identities) == 2


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_is_used_all_the_same(tmp_path, monkeypatch, code):
    def no_locks(*_):
        raise OSError(code, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    # The first stands for one that a kill on another node has left behind.
    with exclusively(tmp_path / "lock", timeout=0), exclusively(tmp_path / "lock", timeout=0):
        (tmp_path / "done").touch()
    assert (tmp_path / "done").exists()


def test_the_conda_environment_pins_what_the_jobs_import():
    pins = yaml.safe_load((ROOT / "envs" / "conda.yaml").read_text())["dependencies"][-1]["pip"]
    assert set(pins) <= set((ROOT / "envs" / "requirements.txt").read_text().split())
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    names = {name.partition(">")[0] for name in needed if not name.startswith("snakemake")}
    assert names == {pin.partition("=")[0].lower() for pin in pins}


def test_after_a_kill_the_same_command_ends_in_the_same_tables(tmp_path, undisturbed):
    project = black_box(tmp_path / "study")
    environment = project.environment | {"TROUBLE": "hang", "OPENBLAS_NUM_THREADS": "2"}
    running = subprocess.Popen(
        project.command("gather"), cwd=project.folder, env=environment, start_new_session=True
    )
    try:
        reached, deadline = project.folder / "reached", time.monotonic() + 120
        while not reached.exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        assert "another process is running" in project.run("gather", succeeds=False)
    finally:
        os.killpg(running.pid, signal.SIGKILL)
        running.wait()
    assert set(json.loads(reached.read_text())) == {1}  # threads of each BLAS pool in a job
    project.run("gather")
    assert project.tables() == undisturbed.tables()


def test_a_failed_job_points_to_a_log_that_names_the_cause(tmp_path, undisturbed):
    project = black_box(tmp_path / "study")
    printed = project.cli(
        "run", "gather", "--configfile", "study.yaml", succeeds=False, TROUBLE="raise"
    )
    assert "error: the rig is offline" in printed and len(printed.splitlines()) < 15
    logs = [
        log
        for log in project.results.glob("logs/runs/*/K3/*")
        if "rig is offline" in log.read_text()
    ]
    assert logs and str(logs[0].relative_to(project.folder)) in printed
    assert not list(project.results.glob("runs/*/K3/*"))


def test_a_write_that_runs_out_of_room_leaves_no_result(tmp_path, undisturbed):
    project = black_box(tmp_path / "study")
    # The kernel refuses to let a job's files grow past 1,000 bytes, halfway through a record.
    limit = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
    project.edit(
        "box.py",
        "def cost(control):\n",
        f"def cost(control):\n    os.environ.get('FULL') and exec({limit!r})\n",
    )
    assert "File too large" in project.run("gather", succeeds=False, FULL="1")
    assert not [path for path in project.results.glob("runs/**/*") if path.is_file()]
    project.run("gather")
    assert project.tables() == undisturbed.tables()


def test_the_stopping_rule_ends_a_trial_in_the_workflow(tmp_path):
    project = black_box(
        tmp_path / "study", k_max=4, methods=["iterative"], stopping={"tolerance": 10}
    )
    project.run("table3")
    assert list(pd.read_csv(project.results / "tables" / "table3.csv").K) == [2, 3]
    assert (
        json.loads((project.results / "runs/iterative/K4/trial1.json").read_text())["evaluations"]
        == 0
    )


def test_two_processes_compile_one_model_at_once():
    # The constant makes the model new to the cache.
    program = f"""
from fourier_control import Control, Model, simulate
model = Model("race", horizon=(0, 1))
model.equation(model.rate(model.state("x")), 1 + {time.time() % 1e5 * 1e-15!r})
print(round(simulate(model, Control(1, [0, 0, 0])).x[0], 6))
"""
    both = [
        subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) for _ in range(2)
    ]
    assert [process.communicate()[0] for process in both] == [b"1.0\n"] * 2
