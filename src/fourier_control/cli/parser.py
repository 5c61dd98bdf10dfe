"""The commands' arguments and help."""

import argparse
from pathlib import Path

from .. import __version__
from .studies import kept, new, redraw
from .without_study import export, fit, simulate


def _add_choice_of_model(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="change a parameter"
    )
    command.add_argument(
        "--configfile",
        action="append",
        default=[],
        metavar="F",
        help="the study to take the model and its settings from",
    )
    command.add_argument("--model", help="a built-in name or a file, in place of the study's")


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

    command = commands.add_parser("simulate", help="replay a table of controls and print CSV")
    command.add_argument(
        "file",
        metavar="FILE.csv",
        help="columns omega,a0,a1,b1,..., or time and the inputs; - is standard input",
    )
    command.add_argument("--engine", default="taylor", help="taylor (default) or rk45")
    _add_choice_of_model(command)
    command.set_defaults(action=simulate)

    command = commands.add_parser("fit", help="fit a model to records and print a config fragment")
    command.add_argument(
        "files",
        nargs="+",
        metavar="RECORD.csv",
        help="columns of time, each input, and any states or outputs",
    )
    command.add_argument(
        "--free",
        action="append",
        default=[],
        metavar="NAME=LOW:HIGH",
        help="a parameter or a state's start to find, in place of the study's `free`",
    )
    command.add_argument("--output", "-o", metavar="OUT.yaml", help="in place of standard output")
    command.add_argument("--plot", metavar="OUT.png", help="draw data, model and residuals")
    _add_choice_of_model(command)
    command.set_defaults(action=fit)

    command = commands.add_parser(
        "export", help="write a run's control as samples in time, or as C"
    )
    command.add_argument("run", metavar="RUN.json")
    command.add_argument("output", metavar="OUT.csv|OUT.h")
    command.add_argument("--samples", type=int, metavar="N")
    command.add_argument(
        "--si",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a physical constant, for SI units",
    )
    command.add_argument("--model", help="the model's file, unless it is built in")
    command.set_defaults(action=export)
    return parser
