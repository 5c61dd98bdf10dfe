"""`fourier-control export`. Its libraries load late, so that other commands start sooner."""

import argparse
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import FourierControlError
from ..support.files import check_outputs, read_text
from .options import Commands, assignments

if TYPE_CHECKING:
    from ..api.exporting import Export
    from ..api.result import Result

_C = (".h", ".hpp", ".hh", ".hxx", ".h++", ".inc", ".inl", ".c", ".cpp", ".cc", ".cxx", ".ino")
_SAMPLES = (".csv", ".txt", ".dat")


def add_command(commands: Commands) -> None:
    command = commands.add_parser("export", help="write a control as samples in time, or as C")
    command.add_argument("run", metavar="RUN.json|CONTROLS.csv")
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
    command.add_argument(
        "--configfile",
        action="append",
        default=[],
        metavar="F",
        help="the study to take the model from, and a table's bounds and horizon",
    )
    command.add_argument(
        "--row", type=int, metavar="N", help="of a table's controls, from 1; by default the best"
    )
    command.set_defaults(action=export)


def _control(options: argparse.Namespace) -> "Result | Export":
    from ..api.loading import stored_result
    from ..study.config import load_config
    from .exported_row import exported_row

    path = Path(options.run)
    if not (path.suffix.lower() == ".json" or read_text(path).lstrip().startswith("{")):
        return exported_row(path, options.row, options.model, options.configfile)
    if options.row is not None:
        raise FourierControlError(f"{path} is a run and not a table, so it takes no --row")
    model = options.model or (options.configfile and load_config(options.configfile, {}).model)
    return stored_result(path, model or None)


def export(options: argparse.Namespace) -> None:
    from ..api.result import Result, doubts_about

    si, suffix = assignments(options.si, "--si") or None, Path(options.output).suffix.lower()
    check_outputs([options.output], [options.run, *options.configfile, options.model or "."])
    if suffix not in (*_C, *_SAMPLES):
        raise FourierControlError(
            f"cannot tell what to write to {options.output}; end its name with .csv for samples "
            "in time, or with .h or .hpp for C"
        )
    if suffix in _C and options.samples is not None:
        raise FourierControlError("a header holds the series itself, so it takes no --samples")
    control = _control(options)
    if suffix in _C:
        control.to_c(options.output, si)
    else:
        control.to_csv(options.output, samples=options.samples, si=si)
    if isinstance(control, Result):
        for doubt in doubts_about(control):
            warnings.warn(doubt, stacklevel=1)
    else:
        print(*control.notes, sep="\n")
