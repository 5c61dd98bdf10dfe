"""What the Snakefile does before its rules: plans the study, locks it, and keeps its runs."""

import base64
import contextlib
import json
import os
import shlex
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

from ..errors import FourierControlError
from ..files import PACKAGE, exclusively, write_json
from . import forks
from .console import PLAN_VARIABLE, results_of
from .freshness import STATE, is_made, tidy, undo_future_times
from .jobs import MODELS_VARIABLE, SERVE
from .layout import Layout
from .plan import Plan

_JOBS = ("-P", "-m", "fourier_control.study.jobs")
_MAIN_FIGURES = ("sweep", "fig3")


@contextlib.contextmanager
def locked(study: Layout) -> Iterator[None]:
    with contextlib.ExitStack() as held:
        try:
            held.enter_context(exclusively(study.lock, timeout=0))
        except TimeoutError:
            name = study.folder.name
            raise FourierControlError(f"another process is running the study {name!r}") from None
        yield


def begin(plan: Plan, held: contextlib.ExitStack, *, writes: bool) -> None:
    """In the main process. The lock is taken this early because some commands start no job."""
    study = plan.layout
    if writes:
        held.enter_context(locked(study))
        tidy(plan)
    undo_future_times(plan)
    if told := os.environ.pop(PLAN_VARIABLE, None):
        stamp = str(study.stamp("gather").relative_to(study.folder))
        write_json(
            told, {"folder": str(study.folder), "stamp_file": stamp, "stamp": plan.gather_stamp}
        )


def ending(plan: Plan) -> str | None:
    """The results, if they are those of the plan."""
    current = is_made(plan, "gather", plan.gather_stamp) and plan.layout.summary.exists()
    return results_of(plan.layout.folder) if current else None


def job_command(plan: Plan, *, conda: bool) -> str:
    """It names this interpreter, so no environment has to be active; or else that of conda."""
    models = json.dumps({name: cell.config.model for name, cell in plan.builds.items()})
    variables, python = {MODELS_VARIABLE: models}, sys.executable
    if conda:
        # This package alone, since whatever lies beside it was installed for another Python.
        link = STATE / "path" / PACKAGE.name
        if link.resolve() != PACKAGE:
            link.parent.mkdir(parents=True, exist_ok=True)
            link.unlink(missing_ok=True)
            link.symlink_to(PACKAGE)
        variables["PYTHONPATH"], python = str(link.parent.absolute()), "python"
    words = [f"{name}={shlex.quote(value)}" for name, value in variables.items()]
    command = [python, *_JOBS, str(plan.layout.folder)]
    return " ".join([*words, shlex.join(command)])


def share_imports(plan: Plan, held: contextlib.ExitStack) -> None:
    """For a local run. A black box keeps a process of its own, as it may not survive a fork."""
    if not any(cell.is_black_box for cell in plan.cells.values()):
        forks.launch([sys.executable, *_JOBS, SERVE], held)


def front_page(plan: Plan) -> str:
    """The report's opening, in reStructuredText. A literal block keeps a user's text as it is."""
    study, parts = plan.layout, []
    if study.summary.exists():
        parts += ["::", textwrap.indent(study.summary.read_text(encoding="utf-8"), "    ")]
    figures = [Path(study.folder, "figures", f"{name}.png") for name in _MAIN_FIGURES]
    if figure := next(filter(Path.exists, figures), None):
        data = textwrap.indent(base64.encodebytes(figure.read_bytes()).decode(), "   ")
        parts.append(f".. image:: data:image/png;base64,\n{data}   :width: 700px")
    return "\n\n".join(parts)
