"""How soon Ctrl-C ends the paper's study, at moments from its start into its searches."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from .common import publish

MOMENTS = (0.3, 0.8, 1.5, 2.5, 3.5, 6, 12, 22)


def _interrupted_at(moment: float, from_terminal: bool) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:
        running = subprocess.Popen(
            [sys.executable, "-m", "fourier_control", "run"],
            cwd=folder,
            env=os.environ | {"FOURIER_CONTROL_CACHE": str(Path(folder, "cache"))},
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        time.sleep(moment)
        sent = time.monotonic()
        (os.killpg if from_terminal else os.kill)(running.pid, signal.SIGINT)
        printed = running.communicate()[1]
        return {
            "after [s]": moment,
            "sent to": "every process" if from_terminal else "the first",
            "ended within [s]": time.monotonic() - sent,
            "status": running.returncode,
            "lines": sum(bool(line) and "%|" not in line for line in printed.splitlines()),
        }


def run() -> None:
    rows = [_interrupted_at(moment, whole) for moment in MOMENTS for whole in (True, False)]
    publish("interrupts", "Ctrl-C in the paper's study, from an empty cache.", pd.DataFrame(rows))
