"""The paper's study from nothing, on two cores: where its time and memory go."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from .common import publish


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"FOURIER_CONTROL_CACHE": str(Path(folder, "cache"))}

        def phase(*targets: str) -> tuple[float, float]:
            command = [sys.executable, "-m", "fourier_control", "run", *targets, "--cores", "2"]
            start, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            return time.perf_counter() - start, sum(
                resource.getrusage(resource.RUSAGE_CHILDREN)[:2]
            ) - used

        phases = {
            "compile": phase("compile"),
            "90 searches and gather": phase("gather"),
            "tables and figures": phase(),
        }
        tables = Path(folder, "results", "paper", "tables")
        timings, comparison = (
            pd.read_csv(tables / f"{name}.csv") for name in ("timings", "comparison")
        )
    rows = [(name, *seconds) for name, seconds in phases.items()]
    rows.append(("total", *map(sum, zip(*phases.values(), strict=True))))
    publish(
        "study",
        "Phases of the study.",
        pd.DataFrame(rows, columns=["phase", "wall seconds", "CPU seconds"]),
    )
    facts = {
        "CPU seconds in the 90 search jobs": timings.cpu_seconds.sum(),
        "of which before the search starts": (timings.cpu_seconds - timings.seconds).sum(),
        "peak memory of a search job [MB]": timings.peak_mb.max(),
        "peak memory of any process [MB]": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        / 1024,
        "largest difference from the paper's means [%]": comparison.difference_percent.abs().max(),
    }
    publish("study_jobs", "Its jobs.", pd.DataFrame(facts.items(), columns=["quantity", "value"]))
