"""Solves the gallery and the hard problems in processes of their own."""

import json
import runpy
import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd

from fourier_control import Result, load_model, optimize
from fourier_control.api.result import best_run
from fourier_control.support.files import ROOT

from . import hard_problems, unstable_problems, untuned_problems

EXAMPLES = {path.stem: path for path in sorted((ROOT / "examples").glob("*.py"))}
HARD = {problem.__name__: problem for problem in hard_problems.PROBLEMS}
UNSTABLE = {problem.__name__: problem for problem in unstable_problems.PROBLEMS}
UNTUNED = {problem.__name__: problem for problem in untuned_problems.PROBLEMS}
CAPSULES: dict[str, tuple[dict[str, Any], float]] = {
    "capsule": (hard_problems.AUTO, -6.833),
    "capsule_in_contact": (
        hard_problems.AUTO | {"constraints": {"contact": {"min": 0}}, "k_values": [3, 7]},
        -6.448,
    ),
}
LONGEST = 60  # CPU seconds, after which a search is interrupted


def _problem(name: str) -> tuple[Any, dict[str, Any], float]:
    if name in CAPSULES:
        return load_model("pendulum_capsule"), *CAPSULES[name]
    if problem := (UNSTABLE | UNTUNED).get(name.removesuffix("_spline")):
        model, asked, optimum = problem()
        return (
            model,
            asked | {"basis": "spline" if name.endswith("_spline") else "fourier"},
            optimum,
        )
    if name not in EXAMPLES:
        return getattr(hard_problems, name)()
    example = runpy.run_path(str(EXAMPLES[name]))
    return example["model"], example["asked"], example["optimum"]


def _largest_miss(result: Result) -> float:
    record, misses = best_run(result), [0.0]
    end = record.engines["rk45"]
    for c in record.problem.conditions:
        if c.when == "waypoint":
            continue
        values = end.state if c.when == "final" else getattr(end, c.side)
        if (value := values.get(c.quantity)) is not None:
            misses.append(
                {"equal": abs(value - c.value), "min": c.value - value}.get(c.side, value - c.value)
            )
    return max(misses)


def _acting_stages(without: str) -> set[str]:
    """Leaves one stage out. The set will hold those that simulate anything, or add a start."""
    from fourier_control.search import auto

    acting = set()

    def watched(stage: Callable[..., Any]) -> Callable[..., Any]:
        def run(search: Any, pool: list[Any]) -> Any:
            before, found = search.objective.budget.evaluations, stage(search, pool)
            if search.objective.budget.evaluations > before or len(found) > len(pool):
                acting.add(stage.__name__)
            return found

        return run

    auto.STAGES[:] = [watched(stage) for stage in auto.STAGES if stage.__name__ != without]
    return acting


def _work(name: str, seeds: list[int], without: str | None, folder: str | None) -> None:
    model, asked, optimum = _problem(name)
    stages = set() if without is None else _acting_stages(without)
    warnings.simplefilter("ignore")
    optimize(model, progress=False, **asked, budget={"evaluations": 1})  # compiles it
    signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    for seed in seeds:
        stages.clear()
        signal.setitimer(signal.ITIMER_VIRTUAL, LONGEST)
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            started, result = (
                time.process_time(),
                optimize(model, progress=False, seed=seed, **asked),
            )
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        row = {"problem": name, "seed": seed, "CPU seconds": time.process_time() - started}
        excess = 100 * (result.cost - optimum) / abs(optimum) if result.feasible else float("inf")
        row |= {"excess [%]": excess, "miss": _largest_miss(result), "warnings": len(warned)}
        print(json.dumps(row | {"without": without, "stages": sorted(stages)}))
        if folder:
            result.save(Path(folder, f"{name}{seed}.json"))


def solved(
    cases: Iterable[tuple[str, Sequence[int], str | None]],
    folder: str | None = None,
) -> pd.DataFrame:
    """A case is a problem, its seeds, and a stage to leave out. Two run at a time."""

    def solve(case: tuple[str, Sequence[int], str | None]) -> list[dict[str, Any]]:
        command = [sys.executable, "-m", __name__, json.dumps([*case, folder])]
        printed = subprocess.check_output(command, cwd=ROOT)
        rows = list(map(json.loads, printed.splitlines()))
        print(
            *case,
            *(f"{r['excess [%]']:.3f}% in {r['CPU seconds']:.1f} s" for r in rows),
            flush=True,
        )
        return rows

    with ThreadPoolExecutor(2) as pool:
        return pd.DataFrame([row for rows in pool.map(solve, cases) for row in rows])


if __name__ == "__main__":
    _work(*json.loads(sys.argv[1]))
