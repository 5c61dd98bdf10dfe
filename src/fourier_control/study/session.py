"""One run of Snakemake on a study: what the Snakefile's rules and handlers call."""

import atexit
import contextlib
import difflib
import gc
import json
import os
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import FourierControlError, plain_warnings
from ..store.folder import locked, results_of, safeguard, tidy
from ..store.front_page import FrontPage
from ..store.kept import Kept
from ..support.files import PACKAGE
from ..support.processes import interrupt_children
from . import forks, resources, submit
from .cell import Cell
from .config import Config, as_typed, load_config
from .jobs import SERVE, again_variable
from .plan import Plan
from .undocumented import Invocation, cancel_timers, logger

# By folder: what a session holds. No handler ends one whose Snakemake has raised an exception.
_HELD: dict[Path, contextlib.ExitStack] = {}


class Session:
    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self.snakemake = Invocation(workflow)
        self.has_started = self.is_interrupted = False
        self._reviewed: object = None
        if self.snakemake.is_command:
            plain_warnings()
        with self._errors_in_one_line():
            self.plan = Plan(self._config(config), self.snakemake.located)
        self.study = self.plan.stored
        if not self.snakemake.is_module:  # for the report
            config.update(self.plan.config.model_dump(mode="json"))
            config["front_page"] = FrontPage(self.study.folder)
        # Snakemake recurses along a chain of K.
        longest = max(len(cell.config.ladder) for cell in self.plan.cells.values())
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + 20 * longest))

    @contextlib.contextmanager
    def _errors_in_one_line(self) -> Iterator[None]:
        try:
            yield
        except FourierControlError as error:
            if self.snakemake.is_command:
                sys.exit(f"error: {error}")
            raise

    def _config(self, config: Mapping[str, Any]) -> Config:
        if not self.snakemake.is_module:
            files, parsed, typed = self.snakemake.config_sources
            return load_config(files, as_typed(parsed, typed))
        foreign = config.keys() - Config.model_fields.keys() if self.snakemake.shares_config else ()
        for key in foreign:
            for ours in difflib.get_close_matches(str(key), Config.model_fields, 1, 0.8):
                warnings.warn(f"the study ignores {key!r}; did you mean {ours!r}?", stacklevel=1)
        return Config.parse({key: value for key, value in config.items() if key not in foreign})

    def cell(self, wildcards: Any) -> Cell:
        return self.plan.cells[wildcards.get("cell", "")]

    def group(self, wildcards: Any) -> str | None:
        """A time limit that the user sets is that of a job, so each search then has its own."""
        if self.snakemake.sets_time_limit or not self.snakemake.is_on_a_cluster:
            return None
        return resources.group(self.cell(wildcards), wildcards.method, int(wildcards.K))

    def command(self, wildcards: Any, threads: int) -> str:
        """Of every job. Since it takes `threads`, Snakemake reruns nothing when it changes."""
        python = [sys.executable]
        if self.snakemake.uses_conda:
            python = ["env", f"PYTHONPATH={_folder_of_this_package_alone()}", "python"]
        models = json.dumps({name: cell.config.model for name, cell in self.plan.builds.items()})
        return shlex.join([*python, "-P", "-S", submit.__file__, str(self.study.folder), models])

    def review(self, wildcards: Any) -> list[Path]:
        """An input function with no files, which acts once, as Snakemake starts to plan.

        Snakemake compares `params` with records of its own, which a copied study lacks, and cannot
        see into a file. So the outputs that are out of date by their content are named to it.
        """
        snakemake = self.snakemake
        if not snakemake.is_main_process or self._reviewed is snakemake.graph:
            return []
        if snakemake.deletes_outputs:
            with self._errors_in_one_line(), locked(self.study):
                return []
        if snakemake.is_module and self._reviewed is None:
            snakemake.add_handler("onstart", self.start)
            snakemake.add_handler("onsuccess", self.end)
            snakemake.add_handler("onerror", self.end)
        self._reviewed = snakemake.graph
        snakemake.rerun(self.plan.outdated(portable=snakemake.is_on_a_cluster))
        logger.info(f"Study: {self.study.folder}", extra={"session": self})
        return []

    def start(self) -> None:
        held = _HELD.setdefault(self.study.folder.resolve(), contextlib.ExitStack())
        held.close()
        with self._errors_in_one_line():
            held.enter_context(locked(self.study))
        self.has_started, plan = True, self.plan
        for notice in safeguard(self.study):
            warnings.warn(notice, stacklevel=1)
        Kept(self.study).note_models(
            {cell.loaded.identity: cell.loaded.source for cell in plan.cells.values()}
        )
        tidy(self.study, plan.items)
        os.environ[again_variable(self.study)] = "1" * self.snakemake.forces_searches
        # A black box keeps a process of its own, as it may not survive a fork.
        has_black_box = any(cell.is_black_box for cell in plan.cells.values())
        if not (self.snakemake.is_on_a_cluster or self.snakemake.uses_conda or has_black_box):
            forks.launch([sys.executable, *submit.JOBS, SERVE], held)
        if threading.current_thread() is threading.main_thread():
            held.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, self._ctrl_c))

    def _ctrl_c(self, *_: object) -> None:
        """Snakemake would wait for its jobs, and then exit as after a failure."""
        self.is_interrupted = True
        interrupt_children(submit.__file__, submit.JOBS[-1])
        raise KeyboardInterrupt

    def end(self) -> None:
        _HELD.pop(self.study.folder.resolve(), contextlib.ExitStack()).close()
        if self.snakemake.is_command:
            cancel_timers()
            atexit.register(gc.freeze)  # else collecting all that was loaded takes a second
        if self.is_interrupted:
            logger.warning(self.interruption)
            if self.snakemake.is_command:
                sys.exit(130)
            raise KeyboardInterrupt

    @property
    def interruption(self) -> str:
        return (
            f"interrupted: {len(Kept(self.study).files)} finished search(es) are kept in "
            f"{self.study.kept}; the same command goes on from there"
        )

    @property
    def results(self) -> str:
        """Empty unless they are those of the plan."""
        is_current = self.plan.is_made("gather") and self.study.summary.exists()
        return results_of(self.study) if is_current else ""


def _folder_of_this_package_alone() -> Path:
    """Whatever lies beside it was installed for another Python."""
    link = Path(".snakemake", "fourier-control", "path", PACKAGE.name)
    if link.resolve() != PACKAGE:
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(PACKAGE)
    return link.parent.absolute()
