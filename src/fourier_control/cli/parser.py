"""The commands' arguments and help."""

import argparse
from pathlib import Path

from .. import __version__
from . import exporting, fitting, simulating
from .studies import kept, new, redraw


def command_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fourier-control",
        description="Optimal control of discontinuous systems by Fourier series.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    commands.add_parser(
        "run",
        help="run a study in the current folder",
        usage="%(prog)s [snakemake arguments]",
        description="Runs the workflow on all cores, into ./results. The study is that of "
        "--configfile, else ./config.yaml, else the paper's. --configfile also takes a shipped "
        "study, such as config/record.yaml, and --profile takes slurm, generic (PBS) or sge. "
        "Snakemake's own output goes to a log, unless --verbose is given. "
        "See snakemake --help for the other arguments.",
    )

    command = commands.add_parser("redraw", help="make tables and figures from stored runs alone")
    command.add_argument("study", metavar="STUDY", help="its name or its folder")
    command.add_argument("--model", help="the model's file, if the study has no usable build")
    command.set_defaults(action=redraw)

    command = commands.add_parser("kept", help="list or prune the kept runs")
    command.add_argument("study", nargs="?", metavar="STUDY", help="its name or its folder")
    command.add_argument(
        "--prune", nargs="*", metavar="ID", help="delete these batches, or all that are not in use"
    )
    command.set_defaults(action=kept)

    command = commands.add_parser("new", help="start a study from a working model and config")
    command.add_argument("folder", type=Path, metavar="DIR")
    command.set_defaults(action=new)

    for module in (simulating, fitting, exporting):
        module.add_command(commands)
    return parser
