"""The fourier-control command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from . import __version__
from .errors import FourierControlError, plain_warnings
from .files import PACKAGE, decode, read_text, write_text

if TYPE_CHECKING:
    from .study.layout import Layout

# With these, Snakemake's own output is what the user asks for.
_TALKATIVE = {"--verbose", "--printshellcmds", "-p", "--quiet", "-q", "--debug-dag", "--debug"}
_TALKATIVE |= {"--delete-all-output", "--delete-temp-output", "--unlock"}


def _assignments(texts: Sequence[str], flag: str) -> dict[str, float]:
    from .numbers import finite_number

    values = {}
    for text in texts:
        name, equals, value = text.rpartition("=")
        if not (name and equals):
            raise FourierControlError(f"{flag} takes NAME=VALUE, not {text!r}")
        values[name] = finite_number(value, f"{flag} {name}")
    return values


def simulate(options: argparse.Namespace) -> None:
    from .control.table import parse_controls
    from .model.access import info_of
    from .model.loader import load_model
    from .problem.statement import Statement, column_of, free_columns
    from .replay import final_states_of
    from .reporting.formats import csv_text, distinct
    from .study.config import load_config

    changed = _assignments(options.set, "--set")
    overrides: dict[str, object] = {"parameters": changed}
    config = load_config(
        options.configfile, overrides | ({"model": options.model} if options.model else {})
    )
    model = load_model(config.model)
    piped = options.file == "-"
    source = "standard input" if piped else options.file
    text = decode(sys.stdin.buffer.read(), source) if piped else read_text(source)
    info = info_of(model)
    # --set goes before a row's own value.
    free = [c for c in free_columns(info) if c not in {column_of("parameter", k) for k in changed}]
    table = parse_controls(text, list(info.bounds) or ["u"], source, free)
    statement = Statement.fixed(info, config)
    results = final_states_of(
        model, statement, table.controls, config, options.engine, table.chosen
    )
    header = [*distinct(table.other_columns, results.columns, "_given"), *results.columns]
    rows = zip(table.other_cells, results.itertuples(index=False), strict=True)
    sys.stdout.buffer.write(csv_text(header, ([*given, *found] for given, found in rows)).encode())
    sys.stdout.flush()


def export(options: argparse.Namespace) -> None:
    from .api import load_result

    si = _assignments(options.si, "--si") or None
    load_result(options.record, options.model).to_csv(
        options.output, samples=options.samples, si=si
    )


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


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fourier-control",
        description="Open-loop optimal control of discontinuous systems by Fourier series.",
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
        "file", metavar="FILE.csv", help="columns omega,a0,a1,b1,...; - is standard input"
    )
    command.add_argument("--engine", default="taylor", help="taylor (default) or rk45")
    command.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="change a parameter"
    )
    command.add_argument(
        "--configfile", action="append", default=[], metavar="F", help="the study to replay in"
    )
    command.add_argument("--model", help="a built-in name or a file, in place of the study's")
    command.set_defaults(action=simulate)

    command = commands.add_parser("export", help="write a run's control as samples in time")
    command.add_argument("record", metavar="RUN.json")
    command.add_argument("output", metavar="OUT.csv")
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
