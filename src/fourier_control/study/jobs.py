"""The commands that the workflow's rules run. Each imports only what it needs, to start fast."""

import argparse
import os
import resource
import shutil
import sys
import time
import traceback
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import FourierControlError
from ..files import digest, read_json, replacing, write_text
from .layout import Layout

if TYPE_CHECKING:
    from ..problem.interface import Problem
    from ..settings import Settings

# Where the model is. Not among the settings, since moving its file changes no result.
MODEL_VARIABLE = "FOURIER_CONTROL_JOB_MODEL"
_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS")
_SNAPSHOT_TABLES = (
    "runs.csv",
    "controls.csv",
    "table3.md",
    "best_runs.md",
    "comparison.md",
    "claims.md",
)
_SNAPSHOT_FIGURES = ("fig3.png", "fig6.png", "outputs.png", "studies.png")


def store(study: Layout, name: str, content: str) -> None:
    write_text(study.settings(name), content)


def compile_model(study: Layout, threads: str) -> None:
    from ..compiler.build import Blueprint
    from ..model.loader import load_model
    from ..simulation.simulator import Simulator

    planned = read_json(study.settings("model"))
    blueprint = Blueprint.of(load_model(os.environ[MODEL_VARIABLE]), clips=planned["clips"])
    if [library.content for library in blueprint.libraries] != planned["native"]:
        raise FourierControlError("the model changed while the workflow was running; run it again")
    Simulator(blueprint.info, blueprint.legend, blueprint.build(int(threads))).save(study.simulator)
    print(f"built {', '.join(library.name for library in blueprint.libraries)}")


def _problem(study: Layout, settings: "Settings", black_box: bool) -> "Problem":
    from ..model.blackbox import BlackBox
    from ..model.loader import load_model
    from ..problem.black_box import BlackBoxProblem
    from ..problem.simulated import SimulatedProblem
    from ..problem.statement import Statement
    from ..simulation.simulator import Simulator

    simulator = Simulator.load(study.simulator)  # a black box needs its binding too
    statement = Statement.of(simulator.info, settings)
    if black_box and isinstance(box := load_model(os.environ[MODEL_VARIABLE]), BlackBox):
        return BlackBoxProblem(box, statement, settings.threads)
    return SimulatedProblem(simulator, statement, settings)


def optimize(
    study: Layout, method: Any, harmonics: str, trial: str, threads: str, *previous: str
) -> None:
    from ..record.doubts import doubts
    from ..record.record import Record
    from ..search.run import Trial
    from ..settings import Settings

    job = read_json(study.settings(method))
    settings = Settings.parse(job["settings"] | {"threads": threads})
    problem = _problem(study, settings, job["black_box"])
    before = Record.load(previous[0]) if previous else None
    started = time.perf_counter()
    record = Trial(problem, settings, method, int(trial)).search(int(harmonics), before)
    if record.cut_short == "interrupt":
        raise KeyboardInterrupt  # a stored run must be the one that its settings give
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    record = replace(
        record,
        fingerprint=digest(
            job["fingerprint"], record.K, record.trial, before and before.fingerprint
        ),
        resources={
            "seconds": time.perf_counter() - started,
            "cpu_seconds": time.process_time(),
            "peak_mb": peak,
        },
    )
    record.save(study.run(method, harmonics, trial))
    if record.skipped:
        return print("not searched: the stopping rule or the budget had ended this trial")
    print(f"cost {record.cost} at omega {record.omega}, after {record.evaluations} evaluations")
    for warning in doubts(record):
        print(f"warning: {warning}")


def gather(study: Layout) -> None:
    from ..model.info import ModelInfo
    from ..record.doubts import doubts
    from ..record.record import Record
    from ..reporting.formats import frame_csv
    from ..reporting.gather import tidy_tables

    grid = read_json(study.settings("runs"))
    records = []
    for method in grid["methods"]:
        job = read_json(study.settings(method))["fingerprint"]
        chains: dict[int, str] = {}
        for harmonics in grid["ladder"]:
            for trial in range(1, grid["trials"] + 1):
                path = study.run(method, harmonics, trial)
                records.append(record := Record.load(path))
                if record.fingerprint != digest(job, harmonics, trial, chains.get(trial)):
                    raise FourierControlError(
                        f"{path} was computed for other settings; delete it and run again"
                    )
                if method == "iterative":
                    chains[trial] = record.fingerprint
    info = ModelInfo(**read_json(study.settings("problem"))["info"])
    for name, frame in tidy_tables(info, records).items():
        write_text(study.table(name), frame_csv(frame))
    for record in records:
        for warning in doubts(record):
            print(f"warning: {record.method}, K = {record.K}, trial {record.trial}: {warning}")


def render_item(study: Layout, name: str) -> None:
    from ..paper.data import CapsuleStudy
    from ..reporting.data import StudyData
    from ..reporting.render import render
    from .items import BY_NAME

    item = BY_NAME[name]
    problem = read_json(study.settings("problem")) if "problem" in item.reads else {}
    others = study.siblings(problem) if "siblings" in item.reads else []
    kind = CapsuleStudy if "capsule" in problem.get("conditions", ()) else StudyData
    render(item, kind(study, others), study.outputs(item))


def snapshot(study: Layout) -> None:
    target = study.folder.parent / "reference" / study.folder.name
    for folder, names in (("tables", _SNAPSHOT_TABLES), ("figures", _SNAPSHOT_FIGURES)):
        for name in names:
            if (source := study.folder / folder / name).exists():
                with replacing(target / name) as scratch:
                    shutil.copyfile(source, scratch)


JOBS: dict[str, Any] = {
    "store": store,
    "compile": compile_model,
    "optimize": optimize,
    "gather": gather,
    "render": render_item,
    "snapshot": snapshot,
}


def main() -> int:
    # Before NumPy loads. The matrices are small, and threaded sums would round differently.
    os.environ.update(
        {f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS}, VECLIB_MAXIMUM_THREADS="1"
    )
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    parser.add_argument("job", choices=JOBS)
    parser.add_argument("arguments", nargs="*")
    options = parser.parse_args()
    try:
        JOBS[options.job](Layout(options.folder), *options.arguments)
    except Exception as error:
        if not isinstance(error, FourierControlError | OSError):
            traceback.print_exc()
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
