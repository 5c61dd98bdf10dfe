import contextlib
import os
import sys

from snakemake.utils import min_version

min_version("9.27")
# This process only plans, also on a cluster's node, and needs no pool of BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from fourier_control.errors import FourierControlError, plain_warnings
from fourier_control.simulation.simulator import Simulator
from fourier_control.study import freshness, session
from fourier_control.study import resources as requests
from fourier_control.study.config import as_typed, load_config
from fourier_control.study.jobs import PORTABLE_VARIABLE
from fourier_control.study.launch import only_reads
from fourier_control.study.plan import Plan

held = contextlib.ExitStack()
plain_warnings()
try:
    given = as_typed(workflow.config_settings.config, workflow.config_settings.config_args)
    plan = Plan(load_config(workflow.overwrite_configfiles, given))
    if workflow.is_main_process:
        session.begin(plan, held, writes=not only_reads(sys.argv[1:]))
except FourierControlError as error:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(1)

config.update(plan.config.model_dump(mode="json"))
if any(word.startswith("--report") for word in sys.argv):
    config["front_page"] = session.front_page(plan)
study = plan.layout
place = study.cell("{cell}" if plan.is_sweep else "")
CONDA = "../../envs/conda.yaml"

# Snakemake recurses along a chain of K.
sys.setrecursionlimit(
    max(
        sys.getrecursionlimit(),
        1000 + 20 * max(len(cell.config.ladder) for cell in plan.cells.values()),
    )
)

# Rules call `job`. It is not part of a rule's code, so moving the environment reruns nothing.
uses_conda = any(m.name == "CONDA" for m in workflow.deployment_settings.deployment_method)
job = session.job_command(plan, conda=uses_conda)
shell.executable("bash")
shell.prefix('set -euo pipefail; job() {{ {job} "$@"; }}; ')

# A cluster job has one turn to give, so its searches run, and are asked for, one after another.
workflow.register_resource("turn", 1)


resource_scopes:
    turn="local",


wildcard_constraints:
    cell="(/cells/[^/]+)",


def name_of(wildcards):
    return wildcards.get("cell", "")


def cell_of(wildcards):
    return plan.cells[name_of(wildcards)]


def unless(current, outputs):
    """An input that makes a rule run exactly when its outputs are not current by their content."""
    marker = str(freshness.marker(outputs, current=current or not workflow.is_main_process))
    return ancient(marker) if current else marker


def settings_file(wildcards):
    return study.cell(name_of(wildcards)).settings(wildcards.name)


def unless_stored(wildcards):
    return unless(freshness.settings_are_current(plan, path := settings_file(wildcards)), [path])


def unless_built(wildcards):
    path = study.cell(name_of(wildcards)).simulator
    return unless(Simulator.is_whole(path, portable=on_a_cluster()), [path])


def unless_made(name, stamp, outputs):
    return lambda _: unless(freshness.is_made(plan, name, stamp), outputs)


def on_a_cluster():
    return workflow.non_local_exec or workflow.remote_exec


def group_of(wildcards):
    """A time limit that the user sets is that of a job, so each search then has its own."""
    limited = "runtime" in workflow.resource_settings.overwrite_resources.get("optimize", {})
    if limited or not on_a_cluster():
        return None
    return requests.group(cell_of(wildcards), wildcards.method, int(wildcards.K))


def reported(item):
    """The item's files, of which the first is shown in the report."""
    first, *others = map(str, study.outputs(item))
    if item.kind == "animation":
        return [first]
    category = f"{item.kind.capitalize()}s"
    caption = "../report/caption.rst"
    return [report(first, caption=caption, category=category, labels={"name": item.name}), *others]


onstart:
    if on_a_cluster():
        os.environ[PORTABLE_VARIABLE] = "1"
    elif not uses_conda:
        session.share_imports(plan, held)
    forced = workflow.dag_settings
    named = [*forced.forcerun, *(forced.targets if forced.forcetargets else ())]
    if forced.forceall or any(str(n) == "optimize" or "/runs/" in str(n) for n in named):
        study.search_again.touch()


onsuccess:
    study.search_again.unlink(missing_ok=True)
    if results := session.ending(plan):
        print(results, file=sys.stderr)
