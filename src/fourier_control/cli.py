"""The fourier-control command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from . import __version__
from .commands import export, fit, simulate
from .errors import FourierControlError, plain_warnings
from .files import PACKAGE, read_text, write_text

if TYPE_CHECKING:
    from .study.layout import Layout

# With these, Snakemake's own output is what the user asks for.
_TALKATIVE = {"--verbose", "--printshellcmds", "-p", "--quiet", "-q", "--debug-dag", "--debug"}
_TALKATIVE |= {"--delete-all-output", "--delete-temp-output", "--unlock"}


def new(options: argparse.Namespace) -> None:
    files = {
        options.folder / name: PACKAGE / "template" / name for name in ("model.py", "config.yaml")
    }
    if taken := [path for path in files if path.exists()]:
        raise FourierControlError(f"{taken[0]} exists already; choose another folder")
    for target, template in files.items():
        write_text(target, read_text(template))
    print(f"Edit model.py and config.yaml in {options.folder}, then run there: fourier-control run")


def run(arguments: Sequence[str]) -> int:
    from .study.console import run_shown
    from .study.launch import only_reads, snakemake_command, working_folder

    command = snakemake_command(arguments)
    if only_reads(arguments) or _TALKATIVE & set(arguments):
        os.execv(command[0], command)
    return run_shown(command, working_folder(arguments))


def _study(name: str) -> "Layout":
    from .study.layout import RESULTS, Layout

    folders = [folder for folder in (Path(name), RESULTS / name) if folder.is_dir()]
    found = [
        f for f in folders if any((f / part).is_dir() for part in ("settings", "runs", "kept"))
    ]
    if not found:
        raise FourierControlError(f"{name} is no study's folder, here or in {RESULTS}/")
    return Layout(found[0])


def redraw(options: argparse.Namespace) -> None:
    from .study.console import results_of
    from .study.drawing import redraw
    from .study.session import locked

    with locked(study := _study(options.study)):
        redraw(study, options.model)
    print(results_of(study.folder))


def kept(options: argparse.Namespace) -> None:
    from .study.inventory import listing, prune
    from .study.layout import RESULTS
    from .study.session import locked

    if options.prune is not None:
        if options.study is None:
            raise FourierControlError("name the study to prune: fourier-control kept STUDY --prune")
        with locked(study := _study(options.study)):
            print(f"deleted {prune(study, options.prune)} file(s) from {study.kept}")
        return
    every = sorted(
        {str(path.parent) for part in ("kept", "runs") for path in RESULTS.glob(f"*/{part}")}
    )
    names = [options.study] if options.study else every
    print("\n\n".join(listing(_study(name)) for name in names) or f"{RESULTS}/ holds no study")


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


def _parser() -> argparse.ArgumentParser:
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
    command.add_argument("record", metavar="RUN.json")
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


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    plain_warnings()
    try:
        if arguments[:1] == ["run"] and not {"-h", "--help"} & set(arguments):
            return run(arguments[1:])
        options = _parser().parse_args(arguments)
        options.action(options)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (FourierControlError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
