import os

from snakemake.utils import min_version

min_version("9.27")
# This process only plans, also on a cluster's node, and needs no pool of BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from fourier_control.study import resources as requests
from fourier_control.study.session import Session

CONDA = "../../envs/conda.yaml"
session = Session(workflow, config)
plan = session.plan
study = plan.layout
# Each cell of a sweep has a folder of its own, laid out like the study's.
place = study.cell("{cell}" if plan.is_sweep else "")


wildcard_constraints:
    cell="(/cells/[^/]+)",


def reported(item):
    """The item's files, of which the first is shown in the report."""
    first, *others = map(str, study.outputs(item))
    if item.kind == "animation":
        return [first]
    category = f"{item.kind.capitalize()}s"
    caption = "../report/caption.rst"
    return [report(first, caption=caption, category=category, labels={"name": item.name}), *others]
