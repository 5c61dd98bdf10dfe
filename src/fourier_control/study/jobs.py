"""The commands that the workflow's rules run. Each imports only what it needs, to start fast.

The name of a cell or a build comes after a =, since Snakemake drops an empty argument.
"""

import gc
import importlib
import json
import os
import shutil
import sys
import traceback
from pathlib import Path
from typing import Any

from ..errors import FourierControlError, plain_warnings
from ..files import read_json, read_text, replacing, write_text
from . import forks
from .layout import Layout

# Where the model is. Not among the settings, since moving its file changes no result.
MODELS_VARIABLE = "FOURIER_CONTROL_JOB_MODELS"
PORTABLE_VARIABLE = "FOURIER_CONTROL_JOB_PORTABLE"  # set if other machines will run the build
SERVE = "--serve"
_ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "BLIS")}
_ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"
_SNAPSHOT_TABLES = (
    "runs.csv",
    "controls.csv",
    "table3.md",
    "best_runs.md",
    "comparison.md",
    "claims.md",
    "sweep.csv",
)
_SNAPSHOT_FIGURES = ("fig6", "outputs", "studies", "orbit", "uncertainty", "bifurcation", "sweep")


def _model(build: str = "") -> str:
    return str(json.loads(os.environ[MODELS_VARIABLE])[build])


def store(study: Layout, draft: str, target: str) -> None:
    write_text(target, read_text(draft))


def compile_model(study: Layout, name: str, threads: str) -> None:
    from concurrent.futures import ThreadPoolExecutor

    from ..compiler.build import Blueprint
    from ..compiler.processor import INSTRUCTION_SETS, chosen_instruction_set
    from ..compiler.toolchain import core_library
    from ..control.feedback import Actuation
    from ..model.loader import load_model
    from ..simulation.simulator import Simulator

    if int(threads) > 1:  # the binding takes the longest, and need not wait for the model's algebra
        ThreadPoolExecutor(1).submit(core_library().build)
    build = study.cell(name := name.removeprefix("="))
    planned = read_json(build.settings("model"))
    actuation = Actuation(
        planned["clips"], tuple((row, signal) for row, signal in planned["loops"])
    )
    blueprint = Blueprint.of(load_model(_model(name)), actuation)
    if [library.content for library in blueprint.libraries] != planned["native"]:
        raise FourierControlError("the model changed while the workflow was running; run it again")
    sets = INSTRUCTION_SETS if os.environ.get(PORTABLE_VARIABLE) else [chosen_instruction_set()]
    libraries = blueprint.build(int(threads), sets)
    Simulator(blueprint.info, blueprint.legend, libraries).save(build.simulator)
    print(f"built {', '.join(libraries)}")


def optimize(
    study: Layout,
    cell: str,
    build: str,
    method: Any,
    harmonics: str,
    trial: str,
    threads: str,
    *previous: str,
) -> None:
    from .searching import SearchJob

    cell, build = cell.removeprefix("="), build.removeprefix("=")
    simulator = study.cell(build).simulator
    job = SearchJob(study, study.cell(cell), _model(build), simulator, method, threads)
    job.run(int(harmonics), int(trial), Path(previous[0]) if previous else None)


def gather(study: Layout, stamp: str) -> None:
    from . import drawing

    drawing.gather(study)
    write_text(study.stamp("gather"), stamp)


def render_item(study: Layout, name: str, stamp: str) -> None:
    from .drawing import builder, draw

    # The control of a diagram may need a clip that the study's own build lacks.
    draw(study, name, builder(_model()) if name == "bifurcation" else None)
    write_text(study.stamp(name), stamp)


def snapshot(study: Layout) -> None:
    target = study.folder.parent / "reference" / study.folder.name
    figures = [f"{name}.png" for name in ("fig3", *_SNAPSHOT_FIGURES)]
    for folder, names in (("tables", _SNAPSHOT_TABLES), ("figures", figures)):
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


def _preload(arguments: list[str]) -> None:
    """What the jobs of this kind have in common."""
    folder, job, *rest = arguments
    modules = ["study.chains", "reporting.gather", "reporting.summary"] if job == "gather" else []
    if job == "optimize":
        cell = Layout(Path(folder)).cell(rest[0].removeprefix("="))
        strategy = read_json(cell.settings(rest[2]))["settings"]["search"]["strategy"]
        modules = ["study.searching", "search.run", f"search.{strategy}", "problem.uncertain"]
    if job == "render":
        from .items import BY_NAME

        modules = ["study.drawing", "reporting.render", BY_NAME[rest[0]].module]
    gc.disable()  # imports make no garbage worth a search
    for module in modules:
        importlib.import_module(f"fourier_control.{module}")
    if modules:
        from ..record.record import schema

        schema()
    gc.freeze()  # else each job's first collection would copy all that was loaded


def _run(arguments: list[str]) -> int:
    gc.enable()
    # Before NumPy loads. The matrices are small, and threaded sums would round differently.
    os.environ.update(_ONE_THREAD)
    plain_warnings()
    folder, job, *rest = arguments
    try:
        JOBS[job](Layout(Path(folder)), *rest)
    except Exception as error:
        if not isinstance(error, FourierControlError | OSError):
            traceback.print_exc()
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


def main(arguments: list[str]) -> int:
    if arguments[0] == SERVE:
        os.environ.update(_ONE_THREAD)
        forks.serve(int(arguments[1]), _preload, _run)
        return 0
    # These share no imports with the others.
    status = None if arguments[1] in ("store", "compile") else forks.submit(arguments)
    return _run(arguments) if status is None else status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
