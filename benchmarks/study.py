"""The paper's study from nothing on two cores, beside that of the last release."""

import contextlib
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from fourier_control.support.files import ROOT

from .common import publish

RELEASE = "7483f48"


@contextlib.contextmanager
def released_source() -> Iterator[Path]:
    """The last release's src/, for PYTHONPATH."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder, "src")


def _measure(source: Path, *options: str) -> dict[str, float]:
    subprocess.run([sys.executable, "-m", "compileall", "-q", source], check=True)  # as pip does
    with tempfile.TemporaryDirectory() as folder:
        own = {"FOURIER_CONTROL_CACHE": str(Path(folder, "cache")), "PYTHONPATH": str(source)}
        command = [sys.executable, "-m", "fourier_control", "run", "--cores", "2", *options]
        start = time.time()
        subprocess.run(command, cwd=folder, env=os.environ | own, check=True, capture_output=True)
        end, study = time.time(), Path(folder, "results", "paper")
        built, gathered = (
            (study / name).stat().st_mtime for name in ("build/simulator.json", "tables/runs.csv")
        )
        timings, comparison = (
            pd.read_csv(study / "tables" / f"{name}.csv") for name in ("timings", "comparison")
        )
    return {
        "seconds in all": end - start,
        "until it is compiled": built - start,
        "for the 90 searches": gathered - built,
        "for the remaining tables and figures": end - gathered,
        "CPU seconds of the search jobs": timings.cpu_seconds.sum(),
        "peak memory of a search job [MB]": timings.peak_mb.max(),
        "largest difference from the paper's means [%]": comparison.difference_percent.abs().max(),
    }


def run() -> None:
    first = _measure(ROOT / "src")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    runs: dict[str, list[dict[str, float]]] = {"now": [first], RELEASE: []}
    with released_source() as source:
        # In turns, since the speed of a shared machine drifts.
        for name in (RELEASE, "now", RELEASE, "now", RELEASE):
            runs[name].append(_measure(source if name == RELEASE else ROOT / "src"))
            print(f"{name}: {runs[name][-1]['seconds in all']:.1f} s")
    table = pd.DataFrame({name: pd.DataFrame(each).median() for name, each in runs.items()})
    table["ratio"] = table.now / table[RELEASE]
    table["without the fork server, once"] = pd.Series(_measure(ROOT / "src", "--no-hooks"))
    caption = f"The paper's study: medians of three. No process takes more than {peak:.0f} MB."
    publish("study", caption, table.rename_axis("quantity").reset_index())
