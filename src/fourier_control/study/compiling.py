"""The job that builds a study's simulator."""

from pathlib import Path

from ..build.blueprint import Blueprint, compilers
from ..build.processor import INSTRUCTION_SETS, chosen_instruction_set
from ..build.toolchain import CORE, core_library
from ..control.feedback import Actuation
from ..errors import FourierControlError
from ..model.loader import load_model
from ..simulation.simulator import Simulator
from ..store.layout import Layout
from ..support.files import read_json


def compile_model(model: str, manifest: Path, portable: bool, threads: int) -> None:
    planned = read_json(Layout(manifest.parents[1]).settings("model"))
    loops = tuple((row, signal) for row, signal in planned["loops"])
    with compilers(threads) as pool:
        # The binding takes the longest, and need not wait for the model's algebra.
        builds = {CORE: pool.submit(core_library().build)}
        blueprint = Blueprint.of(load_model(model), Actuation(planned["clips"], loops))
        if [library.content for library in blueprint.libraries] != planned["native"]:
            raise FourierControlError("the model changed while the workflow ran; run it again")
        wanted = blueprint.needed_for(INSTRUCTION_SETS if portable else [chosen_instruction_set()])
        builds |= {one.name: pool.submit(one.build) for one in wanted if one.name != CORE}
        libraries = {name: build.result() for name, build in builds.items()}
    Simulator(blueprint.info, blueprint.legend, libraries).save(manifest)
    print(f"built {', '.join(libraries)}")
