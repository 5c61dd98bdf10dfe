"""Ctrl-C ends work that would take for ever. How soon it does is measured by a benchmark."""

import os
import signal
import subprocess
import sys
import time

import pytest
from project import black_box

pytestmark = pytest.mark.slow
ENDLESS = """
import os, signal, sys, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
from fourier_control import Control, Model, simulate
model = Model("endless", horizon=(0, 1))
x = model.coordinate("x", 1)
model.equation(model.rate(x, 2), model.input("u", (-1, 1)) - 1e8 * x + 1e-9 * model.t)
# The faster control is started first, and fails at once. Its thread then only waits.
controls = [Control(1, [0, 0, 0]), Control(2, [1e300, 0, 0])]
asked = {"engine": sys.argv[1], "threads": int(sys.argv[2]), "simulation": {"max_steps": 10**15}}
simulate(model, controls, **asked, horizon=(0, 10))  # long enough to compile all of it
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    simulate(model, controls, **asked, horizon=(0, 1e5))
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.parametrize("threads", ["1", "2"])
def test_one_endless_simulation_can_be_interrupted(engine, threads):
    command = [sys.executable, "-W", "ignore", "-c", ENDLESS, engine, threads]
    assert subprocess.check_output(command, text=True, timeout=200) == "interrupted\n"


def test_a_library_cannot_swallow_ctrl_c_while_it_is_imported(tmp_path):
    swallows = "import signal\ntry: signal.raise_signal(signal.SIGINT)\nexcept: pass"
    (tmp_path / "library.py").write_text(swallows)
    (tmp_path / "model.py").write_text("import library")
    (tmp_path / "controls.csv").write_text("omega,a0,a1,b1\n1,0,0,1\n")
    ended = subprocess.run(
        [sys.executable, "-m", "fourier_control", "simulate", "controls.csv", "--model=model.py"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert ended.returncode == 130 and ended.stderr.startswith("interrupted: ")


@pytest.mark.parametrize(
    ("program", "from_terminal"),
    [
        (["fourier_control", "run"], True),
        (["fourier_control", "run"], False),
        (["snakemake"], False),
    ],
)
def test_an_interrupted_study_says_what_it_has_kept(tmp_path, program, from_terminal):
    project = black_box(tmp_path / "study", methods=["iterative"])
    running = subprocess.Popen(
        [sys.executable, "-m", *program, "gather", "--cores", "2", "--configfile", "study.yaml"],
        cwd=project.folder,
        env=project.environment | {"TROUBLE": "hang"},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while not (project.folder / "reached").exists() and running.poll() is None:
            time.sleep(0.1)
        (os.killpg if from_terminal else os.kill)(running.pid, signal.SIGINT)
        printed = running.communicate(timeout=100)[1]
    finally:
        running.kill()
    said = [line for line in printed.splitlines() if line.strip() and "%|" not in line]
    assert running.returncode == 130 and said[-1].startswith("interrupted: 1 finished search")
    assert len(said) == 1 or program == ["snakemake"]
