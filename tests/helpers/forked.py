"""Runs Snakemake in a fork of a process that has imported its libraries, which saves seconds.

That process holds none of our code, so each run loads the copy that its test has edited.
"""

import gc
import multiprocessing
import os
import runpy
import sys
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        *("snakemake.cli", "snakemake.persistence", "snakemake.report.html_reporter"),
        *("smart_open", "pandas", "pydantic.main", "sympy.printing.c", "sympy.tensor.tensor"),
    ]
)


def _child(arguments, folder, environment, output):
    assert "fourier_control" not in sys.modules
    gc.freeze()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path.insert(0, environment["PYTHONPATH"])
    sys.argv, sys.dont_write_bytecode = ["snakemake", *arguments], False
    log = os.open(output, os.O_WRONLY | os.O_APPEND)
    os.dup2(log, 1)
    os.dup2(log, 2)
    runpy.run_module("snakemake", run_name="__main__")


def snakemake(arguments, folder, environment):
    """The exit status, and all that it printed."""
    with tempfile.NamedTemporaryFile() as output:
        process = _CONTEXT.Process(
            target=_child, args=(arguments, folder, environment, output.name)
        )
        process.start()
        try:
            process.join(600)
        finally:
            process.kill()
        return process.exitcode, Path(output.name).read_text()
