"""The examples on five seeds, given nothing but their statements; and their gallery."""

import json
import os
import resource
import runpy
import subprocess
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from fourier_control import load_result, optimize
from fourier_control.files import ROOT
from fourier_control.result import best_record

from .common import OUTPUT, publish

EXAMPLES = {path.stem: path for path in sorted((ROOT / "examples").glob("*.py"))}
SEEDS = range(5)


def _solve(name: str, seed: str, target: str) -> None:
    """In a process of its own, so that imports and any compilation count."""
    example = runpy.run_path(str(EXAMPLES[name]))
    with warnings.catch_warnings(record=True) as warned:
        result = optimize(example["model"], progress=False, seed=int(seed), **example["asked"])
    record = best_record(result)
    record.save(target)
    end = record.engines["rk45"]
    misses = [0.0]
    for c in record.problem.conditions:
        value = (end.state if c.when == "final" else getattr(end, c.side))[c.quantity] - c.value
        misses.append({"equal": abs(value), "min": -value, "max": value}[c.side])
    usage = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    row = {"optimum": example["optimum"], "cost": result.cost, "miss": max(misses), "K": record.K}
    row |= {"CPU seconds": sum(sum(used[:2]) for used in usage), "warnings": len(warned)}
    print(json.dumps(row))


def _measure(folder: Path) -> pd.DataFrame:
    environment = os.environ | {"FOURIER_CONTROL_CACHE": str(folder / "cache")}
    # What is compiled once for all models is not charged to the first.
    shared = "import fourier_control as fc; fc.optimize('gantry_crane', budget={'evaluations': 1})"
    subprocess.run([sys.executable, "-c", shared], env=environment, capture_output=True, check=True)

    def solve(case: tuple[int, str]) -> dict[str, Any]:
        seed, name = case
        command = [sys.executable, "-m", __name__, name, str(seed), folder / f"{name}{seed}.json"]
        row = json.loads(subprocess.check_output(command, env=environment, cwd=ROOT))
        print(name, seed, row, flush=True)
        return {"problem": name, "seed": seed, **row}

    with ThreadPoolExecutor(2) as pool:
        return pd.DataFrame(pool.map(solve, [(seed, name) for seed in SEEDS for name in EXAMPLES]))


def _gallery(folder: Path) -> None:
    from fourier_control.reporting.style import PALETTE, panels

    figure, grid = panels(-(-len(EXAMPLES) // 3), 3, height=7.5)
    for axes, (name, path) in zip(grid.flat, EXAMPLES.items(), strict=False):
        motion = load_result(folder / f"{name}0.json", path).trajectory()
        for column, colour in zip((motion.columns[1], "u"), PALETTE, strict=False):
            if column in motion:
                own = axes.twinx() if column == "u" else axes
                own.plot(motion.t, motion[column], color=colour, lw=0.9)
                own.tick_params(axis="y", colors=colour)
                own.grid(False)
        axes.set_title(f"{name}: {motion.columns[1]}", size="medium")
    figure.supxlabel("time; blue: the state named; orange: the input")
    figure.savefig(OUTPUT / "gallery.png")


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        runs = _measure(Path(folder))
        runs["excess [%]"] = 100 * (runs.cost - runs.optimum) / np.abs(runs.optimum)
        publish("problem_runs", "Every run. Seed 0 compiles the model.", runs, show=False)
        worst = ["optimum", "cost", "excess [%]", "miss", "CPU seconds", "warnings"]
        table = runs.groupby("problem")[worst].max()
        table["median CPU seconds"] = runs.groupby("problem")["CPU seconds"].median()
        publish("problems", "The worst of five seeds. Misses are by rk45.", table.reset_index())
        with mock.patch.dict(os.environ, FOURIER_CONTROL_CACHE=str(Path(folder, "cache"))):
            _gallery(Path(folder))


if __name__ == "__main__":
    _solve(*sys.argv[1:])
