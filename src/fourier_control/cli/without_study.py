"""The commands that work on files, outside any study: simulate, fit and export.

Each imports what it needs, so that the others start without it.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import FourierControlError
from ..support.files import decode, read_text, write_text

if TYPE_CHECKING:
    from ..model.info import ModelInfo
    from ..study.config import Config


def _assignments(texts: Sequence[str], flag: str) -> dict[str, float]:
    from ..support.numbers import finite_number

    values = {}
    for text in texts:
        name, equals, value = text.rpartition("=")
        if not (name and equals):
            raise FourierControlError(f"{flag} takes NAME=VALUE, not {text!r}")
        values[name] = finite_number(value, f"{flag} {name}")
    return values


def _config(options: argparse.Namespace) -> "Config":
    from ..study.config import load_config

    overrides: dict[str, object] = {"parameters": _assignments(options.set, "--set")}
    return load_config(
        options.configfile, overrides | ({"model": options.model} if options.model else {})
    )


def _print(text: str) -> None:
    sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()


def simulate(options: argparse.Namespace) -> None:
    from ..api.replay import final_states_of
    from ..control.feedback import gain_columns
    from ..control.files.controls import holds_controls, parse_controls
    from ..control.files.records import holds_record, parse_record
    from ..model.access import info_of
    from ..model.loader import load_model
    from ..problem.free import column_of, free_columns
    from ..problem.statement import Statement
    from ..reporting.formats import csv_text, distinct, frame_csv

    changed, config = _assignments(options.set, "--set"), _config(options)
    model = load_model(config.model)
    piped = options.file == "-"
    source = "standard input" if piped else options.file
    text = decode(sys.stdin.buffer.read(), source) if piped else read_text(source)
    info = info_of(model)
    # --set goes before a row's own value.
    free = [c for c in free_columns(info) if c not in {column_of("parameter", k) for k in changed}]
    statement = Statement.fixed(info, config)
    if not holds_controls(text, source) and holds_record(text, info, source):
        samples = parse_record(text, info, source)
        return _print(frame_csv(final_states_of(model, statement, samples, config, options.engine)))
    table = parse_controls(text, list(info.bounds) or ["u"], source, free, gain_columns(info))
    results = final_states_of(
        model, statement, table.controls, config, options.engine, table.chosen
    )
    header = [*distinct(table.other_columns, results.columns, "_given"), *results.columns]
    rows = zip(table.other_cells, results.itertuples(index=False), strict=True)
    return _print(csv_text(header, ([*given, *found] for given, found in rows)))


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
    from ..fitting.fit import doubts_about
    from ..model.access import info_of
    from ..model.loader import load_model
    from ..settings.keys import USED_BY
    from ..settings.sweep import merged

    config = _config(options)
    model = load_model(config.model)
    settings = config.model_dump(include=set(USED_BY["fit"]), exclude_unset=True)
    asked = _ranges(options.free, info_of(model))
    free = asked if options.free else merged(settings.get("free", {}), {"final_time": None})
    settings["free"] = free
    found = fit(model, options.files, progress=sys.stderr.isatty(), **settings)
    print(found, file=sys.stderr)
    fragment = {"parameters": found.chosen.get("parameters", {}), "uncertain": found.uncertain}
    remarks = [*repr(found).splitlines(), *(f"Warning: {doubt}" for doubt in doubts_about(found))]
    lines = ["# " + "".join(c if c.isprintable() else " " for c in line) for line in remarks]
    text = "\n".join(
        [*lines, yaml.safe_dump(fragment, allow_unicode=True, default_flow_style=None)]
    )
    if options.output:
        write_text(options.output, text)
    else:
        _print(text)
    if options.plot:
        found.plot().savefig(options.plot)


def export(options: argparse.Namespace) -> None:
    from ..api import load_result

    si = _assignments(options.si, "--si") or None
    result = load_result(options.run, options.model)
    if Path(options.output).suffix.lower() != ".h":
        result.to_csv(options.output, samples=options.samples, si=si)
    elif options.samples is not None:
        raise FourierControlError("a header holds the series itself, so it takes no --samples")
    else:
        result.to_c(options.output, si)
