"""Kills, full disks and races, mostly on a black box, whose jobs the test can steer."""

import json
import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from project import Project

BOX = """
import os, pathlib, time
import numpy as np
from threadpoolctl import threadpool_info
from fourier_control import BlackBox
from target import wanted

def cost(control):
    if control.harmonics == 3 and (trouble := os.environ.get("TROUBLE")):
        if trouble == "raise":
            raise ZeroDivisionError("the rig is offline")
        pathlib.Path("reached").write_text(str([pool["num_threads"] for pool in threadpool_info()]))
        time.sleep(300)
    t = np.linspace(0, 1, 20)
    return np.mean((control(t) - wanted(t)) ** 2)

model = BlackBox(cost, bounds=(-1, 1), horizon=(0, 1))
"""


def black_box(folder, **config):
    project = Project(folder, model="box.py", **config)
    (folder / "box.py").write_text(BOX)
    (folder / "target.py").write_text("def wanted(t):\n    return t**2\n")
    return project


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    project = black_box(tmp_path_factory.mktemp("box") / "study")
    project.run()
    return project


def test_a_black_box_study_has_its_own_items_and_tracks_its_imports(undisturbed):
    figures = {path.stem for path in undisturbed.results.glob("figures/*")}
    assert figures == {"fig1", "fig3", "fig4", "fig6", "convergence", "studies"}
    assert "distance" not in undisturbed.tables()[0]
    undisturbed.edit("target.py", "t**2", "t**3")
    assert undisturbed.planned()["optimize"] == 4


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
    printed = project.run("gather", succeeds=False, TROUBLE="raise")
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
