"""`fourier-control simulate`. Its libraries load late, so that other commands start sooner."""

import argparse
import sys

from ..errors import FourierControlError
from ..support.files import decode
from .options import (
    Commands,
    add_choice_of_model,
    add_reading_of_records,
    assignments,
    config_of,
    print_bytes,
)


def add_command(commands: Commands) -> None:
    command = commands.add_parser("simulate", help="replay a table of controls and print CSV")
    command.add_argument(
        "file",
        metavar="FILE.csv",
        help="columns omega,a0,a1,b1,..., or time and the inputs; - is standard input",
    )
    command.add_argument("--engine", default="taylor", help="taylor (default) or rk45")
    add_reading_of_records(command)
    add_choice_of_model(command)
    command.set_defaults(action=simulate)


def simulate(options: argparse.Namespace) -> None:
    from ..api.arguments import inputs_of
    from ..api.replay import final_states_of
    from ..control.feedback import gain_columns
    from ..control.files.controls import holds_controls, parse_controls
    from ..control.files.formats import opened
    from ..control.files.record import Record
    from ..control.files.roles import Unmatched
    from ..control.files.text import Text
    from ..model.access import info_of
    from ..model.loader import load_model
    from ..problem.free import column_of, free_columns
    from ..problem.statement import Statement
    from ..reporting.formats import csv_text, distinct, frame_csv

    changed, config = assignments(options.set, "--set"), config_of(options)
    model = load_model(config.model)
    piped = options.file == "-"
    source = "standard input" if piped else options.file
    text = Text.of(decode(sys.stdin.buffer.read(), source), source) if piped else opened(source)
    info = info_of(model)
    # --set goes before a row's own value.
    free = [c for c in free_columns(info) if c not in {column_of("parameter", k) for k in changed}]
    statement = Statement.fixed(info, config)
    if not (isinstance(text, Text) and holds_controls(text, source)):
        try:
            (record,) = inputs_of(model, text, config)
        except Unmatched as error:
            raise FourierControlError(
                f"{error}. As a table of controls, it has no header row with the columns omega, "
                "a0, a1, b1, ..."
            ) from None
        assert isinstance(record, Record)
        return print_bytes(
            frame_csv(final_states_of(model, statement, record, config, options.engine))
        )
    if options.column or options.scale:
        raise FourierControlError(
            f"--column and --scale apply to a record, but {source} holds controls"
        )
    table = parse_controls(text, list(info.bounds) or ["u"], source, free, gain_columns(info))
    results = final_states_of(
        model, statement, table.controls, config, options.engine, table.chosen
    )
    header = [*distinct(table.other_columns, results.columns, "_given"), *results.columns]
    rows = zip(table.other_cells, results.itertuples(index=False), strict=True)
    return print_bytes(csv_text(header, ([*given, *found] for given, found in rows)))
