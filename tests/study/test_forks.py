"""Jobs that are forked from one server behave like commands of their own."""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from fourier_control.study import forks, submit

SERVER = """
import os, sys, time
from fourier_control.study import forks

def job(arguments):
    print(os.getpid(), os.getcwd(), os.environ["WORD"], flush=True)
    exec(arguments[0])
    return int(arguments[1])

forks.serve(int(sys.argv[1]), lambda arguments: None, job)
"""
CLIENT = "from fourier_control.study.submit import submit, sys; sys.exit(submit(sys.argv[1:]))"


@pytest.fixture
def start(monkeypatch, tmp_path):
    monkeypatch.setenv(submit.ADDRESS_VARIABLE, "")
    with contextlib.ExitStack() as held:
        forks.launch([sys.executable, "-c", SERVER], held)
        yield lambda *arguments: subprocess.Popen(
            [sys.executable, "-c", CLIENT, *arguments],
            cwd=tmp_path,
            env=os.environ | {"WORD": "mine"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
    assert not Path(os.environ[submit.ADDRESS_VARIABLE]).parent.exists()
    assert submit.submit([]) is None


@pytest.mark.parametrize(
    ("code", "status", "said"),
    [("", 0, "mine"), ("", 1, "mine"), ("os.kill(os.getpid(), 9)", 247, "killed or crashed")],
)
def test_a_job_has_its_commands_folder_log_and_status(start, tmp_path, code, status, said):
    command = start(code, str(status))
    log = command.communicate()[0]
    assert command.returncode == status and str(tmp_path) in log and said in log


def test_ctrl_c_does_not_reach_a_server_that_is_still_starting(monkeypatch, capfd):
    monkeypatch.setenv(submit.ADDRESS_VARIABLE, "")
    monkeypatch.setenv("WORD", "mine")
    ctrl_c = "from signal import *; signal(SIGINT, default_int_handler); raise_signal(SIGINT)"
    with contextlib.ExitStack() as held:
        forks.launch([sys.executable, "-c", ctrl_c + SERVER], held)
        assert submit.submit(["", "0"]) == 0
    assert not capfd.readouterr().err


def test_a_job_ends_with_its_command(start):
    with start("time.sleep(600)", "0") as command:
        job = Path("/proc", command.stdout.readline().split()[0])
        assert job.exists()
        command.kill()
    deadline = time.monotonic() + 60
    while job.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not job.exists()
