import contextlib
import os
import shlex
import sys
import time
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")
# This process only plans, also on a cluster's node, and needs no pool of BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from fourier_control import FourierControlError
from fourier_control.files import exclusively, write_text
from fourier_control.study.config import load_config
from fourier_control.study.jobs import MODEL_VARIABLE
from fourier_control.study.plan import Plan


def refuse(cause):
    print(f"error: {cause}", file=sys.stderr)
    sys.exit(1)


try:
    plan = Plan(load_config(workflow.overwrite_configfiles, workflow.config_settings.config))
except FourierControlError as error:
    refuse(error)

config.update(plan.config.model_dump(mode="json"))
study = plan.layout
CONDA = "../../envs/conda.yaml"
STATE = Path(".snakemake", "fourier-control")
held = contextlib.ExitStack()

# Rules call `job`. It names this interpreter, so no environment has to be active, and it is not
# part of a rule's code, so moving the environment reruns nothing.
job = shlex.join([sys.executable, "-P", "-m", "fourier_control.study.jobs", str(study.folder)])
job = f"{MODEL_VARIABLE}={shlex.quote(plan.config.model)} {job}"
shell.executable("bash")
shell.prefix('set -euo pipefail; job() {{ {job} "$@"; }}; ')


def rewritten_if_changed(wildcards):
    """An input that is newer than a settings file exactly when its content is out of date.

    Snakemake's own record of parameters lives in .snakemake/, and is lost when results are moved.
    """
    marker = STATE / f"{plan.config.study}.{wildcards.name}"
    stored = plan.is_stored(wildcards.name)
    if not (stored and marker.exists()):
        write_text(marker, str(time.time()))
    return ancient(str(marker)) if stored else str(marker)


def reported(item):
    """The item's files, of which the first is shown in the report."""
    first, *others = map(str, study.outputs(item))
    if item.kind == "animation":
        return [first]
    category = f"{item.kind.capitalize()}s"
    caption = "../report/caption.rst"
    return [report(first, caption=caption, category=category, labels={"name": item.name}), *others]


onstart:
    try:
        held.enter_context(exclusively(study.folder / ".lock", timeout=0))
    except TimeoutError:
        refuse(f"another process is running the study {plan.config.study!r}")


onsuccess:
    gathered = study.log("gather")
    if gathered.exists() and (warnings := gathered.read_text().count("warning:")):
        logger.warning(f"The runs have {warnings} warning(s); see {gathered}")
