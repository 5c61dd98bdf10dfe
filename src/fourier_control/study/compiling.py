"""The job that builds a study's simulator."""

import contextlib
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from ..build.blueprint import Blueprint, compilers
from ..build.processor import INSTRUCTION_SETS, chosen_instruction_set
from ..build.toolchain import CORE, core_library
from ..control.feedback import Actuation
from ..errors import FourierControlError
from ..model.loader import load_model
from ..simulation.simulator import Simulator
from ..store.layout import Layout
from ..support.files import read_json


def softened_manifest(manifest: Path) -> Path:
    return manifest.parent / "softened" / manifest.name


def _compile_softened(
    model: Any, actuation: Actuation, manifest: Path, sets: list[str], pool: Executor
) -> None:
    """For multiple shooting, which does without if the copy cannot be solved."""
    from ..model.softening import softened

    softened_manifest(manifest).unlink(missing_ok=True)
    with contextlib.suppress(FourierControlError):
        if copy := softened(model):
            blueprint = Blueprint.of(copy, actuation)
            builds = {one.name: pool.submit(one.build) for one in blueprint.needed_for(sets)}
            libraries = {name: build.result() for name, build in builds.items()}
            Simulator(blueprint.info, blueprint.legend, libraries).save(softened_manifest(manifest))


def compile_model(model: str, manifest: Path, portable: bool, threads: int) -> None:
    planned = read_json(Layout(manifest.parents[1]).settings("model"))
    loops = tuple((row, signal) for row, signal in planned["loops"])
    with compilers(threads) as pool:
        # The binding takes the longest, and need not wait for the model's algebra.
        builds = {CORE: pool.submit(core_library().build)}
        blueprint = Blueprint.of(load_model(model), actuation := Actuation(planned["clips"], loops))
        if [library.content for library in blueprint.libraries] != planned["native"]:
            raise FourierControlError("the model changed while the workflow ran; run it again")
        sets = list(INSTRUCTION_SETS) if portable else [chosen_instruction_set()]
        wanted = blueprint.needed_for(sets)
        builds |= {one.name: pool.submit(one.build) for one in wanted if one.name != CORE}
        if planned.get("softens"):
            _compile_softened(load_model(model), actuation, manifest, sets, pool)
        libraries = {name: build.result() for name, build in builds.items()}
    Simulator(blueprint.info, blueprint.legend, libraries).save(manifest)
    print(f"built {', '.join(libraries)}")
