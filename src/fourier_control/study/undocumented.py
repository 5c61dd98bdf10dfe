"""All that we need of Snakemake beyond its documentation.

tests/study/test_undocumented.py tries each use, and pyproject.toml bounds the version.
"""

import argparse
import logging
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

logger = logging.getLogger("snakemake.logging")


def parse(words: Sequence[str], profiles: Sequence[str] = ()) -> argparse.Namespace:
    from snakemake.cli import get_argument_parser

    return get_argument_parser(profiles=list(profiles)).parse_args(words)


def execute(arguments: argparse.Namespace) -> bool:
    from snakemake.cli import args_to_api

    # Jobs inherit the real standard output, since a caller may have replaced sys.stdout.
    vars(sys.modules["snakemake.shell"])["STDOUT"] = None
    return bool(args_to_api(arguments, None))


def _is_within(function: str) -> bool:
    return any(
        frame.f_code.co_name == function
        and str(frame.f_globals["__name__"]).startswith("snakemake")
        for frame, _ in traceback.walk_stack(sys._getframe())
    )


def cancel_timers() -> None:
    """Snakemake's scheduler leaves some behind, which Python would wait for at its exit."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer) and "Scheduler." in repr(thread.function):
            thread.cancel()


class Invocation:
    """How Snakemake was asked to run. Make it while the Snakefile is being read."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._module = workflow, workflow.modifier
        self.is_module = not self._module.is_main_snakefile()
        self.is_main_process = bool(workflow.is_main_process)
        self.is_command = _is_within("args_to_api")  # and not a call of its Python interface
        self.uses_conda = "CONDA" in [
            m.name for m in workflow.deployment_settings.deployment_method
        ]
        self._searching = self._module.modify_rulename("optimize")
        # Here and not in our profiles, so that it holds in those of users too.
        workflow.register_resource("serial", 1)

    @property
    def config_sources(self) -> tuple[list[Path], dict[str, Any], list[str]]:
        """The files, and --config both as parsed and as typed. `config` has them all merged."""
        given = self._workflow.config_settings
        return list(given.configfiles), dict(given.config), list(given.config_args or ())

    @property
    def shares_config(self) -> bool:
        """Whether a module was handed the whole config of its parent."""
        return self._module.globals["config"] is self._module.parent_modifier.globals["config"]

    def located(self, path: Path) -> Path:
        """After the `prefix` of a module."""
        return Path(self._module.path_modifier.replace_prefix(str(path)))

    # The rest is known only once the graph of jobs is being built.

    @property
    def is_on_a_cluster(self) -> bool:
        return bool(self._workflow.non_local_exec or self._workflow.remote_exec)

    @property
    def sets_time_limit(self) -> bool:
        given = self._workflow.resource_settings.overwrite_resources
        return "runtime" in given.get(self._searching, {})

    @property
    def forces_searches(self) -> bool:
        asked = self._workflow.dag_settings
        named = map(str, [*asked.forcerun, *(asked.targets if asked.forcetargets else ())])
        return asked.forceall or any(name == self._searching or "/runs/" in name for name in named)

    @property
    def deletes_outputs(self) -> bool:
        """No handler runs for --delete-all-output."""
        return _is_within("delete_output")

    @property
    def graph(self) -> object:
        return self._workflow.dag

    def rerun(self, paths: Iterable[Path]) -> None:
        """As --forcerun does."""
        self._workflow.dag.forcefiles.update(map(str, paths))

    def add_handler(self, name: str, ours: Callable[[], None]) -> None:
        """Snakemake ignores the handlers of a module, such as onstart. Ours follow the parent's."""
        theirs = getattr(self._workflow, f"_{name}")

        def both(log: object) -> None:
            theirs(log)
            ours()

        setattr(self._workflow, f"_{name}", both)
