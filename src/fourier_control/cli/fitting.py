"""`fourier-control fit`. Its libraries load late, so that other commands start sooner."""

import argparse
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..errors import FourierControlError
from ..support.files import check_outputs, write_text
from .options import Commands, add_choice_of_model, add_reading_of_records, config_of, print_bytes

if TYPE_CHECKING:
    from ..model.info import ModelInfo


def add_command(commands: Commands) -> None:
    command = commands.add_parser("fit", help="fit a model to records and print a config fragment")
    command.add_argument(
        "files",
        nargs="+",
        metavar="RECORD.csv",
        help="columns of time, each input, and any states or outputs; also .xlsx, .mat or .npz",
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
    add_reading_of_records(command)
    add_choice_of_model(command)
    command.set_defaults(action=fit)


def _ranges(texts: Sequence[str], info: "ModelInfo") -> dict[str, dict[str, list[str]]]:
    free: dict[str, dict[str, list[str]]] = {"parameters": {}, "initial": {}}
    for text in texts:
        name, _, ends = text.rpartition("=")
        if not name or ends.count(":") != 1:
            raise FourierControlError(f"--free takes NAME=LOW:HIGH, not {text!r}")
        free["initial" if name in info.initial else "parameters"][name] = ends.split(":")
    return free


def fit(options: argparse.Namespace) -> None:
    import yaml

    from ..api import fit
    from ..fitting.fit import doubts_about, in_full
    from ..model.access import info_of
    from ..model.loader import load_model
    from ..settings.keys import USED_BY
    from ..settings.sweep import merged

    config = config_of(options)
    check_outputs(
        [options.output, options.plot], [*options.files, *options.configfile, config.model]
    )
    model = load_model(config.model)
    settings = config.model_dump(include=set(USED_BY["fit"]), exclude_unset=True)
    asked = _ranges(options.free, info_of(model))
    free = asked if options.free else merged(settings.get("free", {}), {"final_time": None})
    settings["free"] = free
    found = fit(model, options.files, progress=sys.stderr.isatty(), **settings)
    print(in_full(found), file=sys.stderr)
    fragment = {"parameters": found.chosen.get("parameters", {}), "uncertain": found.uncertain}
    remarks = [
        *in_full(found).splitlines(),
        *(f"Warning: {doubt}" for doubt in doubts_about(found)),
    ]
    lines = ["# " + "".join(c if c.isprintable() else " " for c in line) for line in remarks]
    text = "\n".join(
        [*lines, yaml.safe_dump(fragment, allow_unicode=True, default_flow_style=None)]
    )
    if options.output:
        write_text(options.output, text)
    else:
        print_bytes(text)
    if options.plot:
        found.plot().savefig(options.plot)
