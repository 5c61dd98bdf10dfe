"""What the commands that work on files have in common."""

import argparse
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from ..errors import FourierControlError

if TYPE_CHECKING:
    from ..study.config import Config

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def assignments(texts: Sequence[str], flag: str) -> dict[str, float]:
    from ..support.numbers import finite_number

    values = {}
    for text in texts:
        name, equals, value = text.rpartition("=")
        if not (name and equals):
            raise FourierControlError(f"{flag} takes NAME=VALUE, not {text!r}")
        values[name] = finite_number(value, f"{flag} {name}")
    return values


def _column(text: str) -> tuple[str, str | None]:
    name, equals, heading = text.partition("=")
    if not (name and equals):
        raise FourierControlError(f"--column takes NAME=HEADING, not {text!r}")
    return name, heading or None


def config_of(options: argparse.Namespace) -> "Config":
    from ..study.config import load_config

    overrides: dict[str, object] = {"parameters": assignments(options.set, "--set")}
    # Only the commands that read records have these.
    overrides["scale"] = assignments(getattr(options, "scale", []), "--scale")
    overrides["columns"] = dict(map(_column, getattr(options, "column", [])))
    return load_config(
        options.configfile, overrides | ({"model": options.model} if options.model else {})
    )


def print_bytes(text: str) -> None:
    sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()


def add_reading_of_records(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=HEADING",
        help="the record's column for a name of the model (`columns`); NAME= leaves it out",
    )
    command.add_argument(
        "--scale",
        action="append",
        default=[],
        metavar="NAME=FACTOR",
        help="multiply a record's column, to get the model's unit",
    )


def add_choice_of_model(command: argparse.ArgumentParser) -> None:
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
