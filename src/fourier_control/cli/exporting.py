"""`fourier-control export`. Its libraries load late, so that other commands start sooner."""

import argparse
from pathlib import Path

from ..errors import FourierControlError
from .options import Commands, assignments


def add_command(commands: Commands) -> None:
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


def export(options: argparse.Namespace) -> None:
    from ..api import load_result

    si = assignments(options.si, "--si") or None
    result = load_result(options.run, options.model)
    if Path(options.output).suffix.lower() != ".h":
        result.to_csv(options.output, samples=options.samples, si=si)
    elif options.samples is not None:
        raise FourierControlError("a header holds the series itself, so it takes no --samples")
    else:
        result.to_c(options.output, si)
