"""Which row of a table of controls `export` takes, and for which model, bounds and horizon."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..api.exporting import Export
from ..api.loading import mismatches
from ..control.feedback import closed_rows, gain_columns
from ..control.files.controls import ControlTable, holds_controls, parse_controls
from ..control.law import Law, batch_of, loops_of, numbers_of
from ..errors import FourierControlError
from ..model.access import info_of
from ..model.info import ModelInfo
from ..model.loader import load_model
from ..problem.admissible import rates
from ..problem.free import free_columns
from ..problem.statement import Statement
from ..reporting.gather import KEYS
from ..runs.doubts import doubts
from ..runs.matching import rechecked
from ..runs.run import SearchRun
from ..runs.series import SHAPE_SIGNS
from ..store import stamps
from ..store.layout import Layout
from ..store.rows import Row, best_row, differences, faults_of, labels_of, run_of, runs_beside
from ..study.config import load_config
from ..support.files import ROOT, read_text


def _study_of(path: Path) -> Layout | None:
    """If the table lies in one. It must then be as the study wrote it."""
    study = Layout(path.resolve().parent.parent)
    if path.resolve() != study.table("controls") or not study.settings("problem").is_file():
        return None
    for table in map(study.table, ("controls", "runs")):
        if table.exists() and not stamps.is_intact(study, table):
            raise FourierControlError(
                f"{table} has been changed since the study wrote it; run the study again, or copy "
                f"{path.name} elsewhere to export it as it is"
            )
    return study


def _configured(path: Path, model: str | None, files: Sequence[str]) -> tuple[ModelInfo, Statement]:
    """A snapshot is of the shipped study of its name. Else the config is as for `simulate`."""
    folder = path.resolve().parent
    name = "config" if folder.name == "paper" else folder.name
    shipped = ROOT / "config" / f"{name}.yaml"
    if not (files or model) and folder.parent.name == "reference" and shipped.is_file():
        files = [str(shipped)]
    config = load_config(files, {"model": model} if model else {})
    info = info_of(load_model(config.model))
    return info, Statement.fixed(info, config.resolved(info))


def _stored_run(study: Layout, label: Row, control: Law) -> SearchRun | None:
    """It knows the bounds of its own cell, and what there is to doubt."""
    ending = study.run(label.get("method", ""), label.get("K"), label.get("trial")).parts[-3:]
    for path in (path for path in study.stored_runs() if path.parts[-3:] == ending):
        with contextlib.suppress(FourierControlError):
            run = SearchRun.load(path)
            if np.array_equal(numbers_of(control), numbers_of(run.control)):
                return rechecked(run)
    return None


def _check_model(info: ModelInfo, runs: Sequence[Row], path: Path) -> None:
    """A model that the user has not named must have the columns of the runs."""
    columns = [info.measure, *(f"{side}_{name}" for side, name in info.extremes)]
    if runs and (lacking := [column for column in columns if column not in runs[0]]):
        raise FourierControlError(
            f"{path} is not of the model {info.name!r}, since runs.csv has no {lacking[0]}; give "
            "its study with --configfile, or its model with --model"
        )


def _table(text: str, path: Path, info: ModelInfo, *, is_known: bool) -> ControlTable:
    loops = gain_columns(info)
    try:
        table = parse_controls(
            text, list(info.bounds) or ["u"], str(path), free_columns(info), loops
        )
    except FourierControlError as error:
        hint = "" if is_known else f" (read for the model {info.name!r}; --model names another)"
        raise FourierControlError(f"{error}{hint}") from None
    known = {name.casefold() for name in (*loops, *free_columns(info))}
    for column in table.other_columns:
        # The keys of a sweep have dots.
        if re.match(r"([^.]*_)?gain_.", column.casefold()) and column.casefold() not in known:
            raise FourierControlError(
                f"{path}: {column} names no signal of the model {info.name!r}, so the controller "
                "would lack that feedback; give its model with --model"
            )
    return table


def _row(
    path: Path, number: int | None, labels: list[dict[str, str]], runs: list[dict[str, str]]
) -> tuple[int, str, list[str]]:
    """Its index, why it is taken, and any warnings."""
    count = len(labels)
    if number is not None:
        if not 1 <= number <= count:
            raise FourierControlError(f"--row {number}: {path} has the rows 1 to {count}")
        return number - 1, "as asked", []
    if not runs:
        warning = "no runs.csv lies beside the table to tell the best row"
        return count - 1, "the last", [warning] * (count > 1)
    cells = {tuple(label.values())[: -len(KEYS)] for label in labels}
    warning = "the rows are of a sweep, whose cells are different problems"
    return best_row(path, labels, runs), "the best in runs.csv", [warning] * (len(cells) > 1)


def _listed_numbers(control: Law, info: ModelInfo, problem: Statement) -> dict[str, float]:
    """What runs.csv says of the control itself, by column."""
    gains, controls = loops_of(control), batch_of([control])
    numbers = {name: getattr(control, name) for name in SHAPE_SIGNS if hasattr(control, name)}
    numbers |= {column: gains.get(loop, 0.0) for column, loop in gain_columns(info).items()}
    for row, name in enumerate(info.bounds):
        if row not in closed_rows(gains):
            numbers[f"largest_rate_{name}"] = float(rates(controls, row, problem.horizon)[0, 0])
    return numbers


def _check_run(run: SearchRun, model: str | None, info: ModelInfo) -> list[str]:
    if model is None:
        return doubts(run)
    if run.model != info.name or list(run.problem.bounds) != list(info.bounds):
        raise FourierControlError(f"the table belongs to the model {run.model!r}, and its inputs")
    return doubts(run) + mismatches(run, load_model(model))


def exported_row(path: Path, number: int | None, model: str | None, files: Sequence[str]) -> Export:
    if not holds_controls(text := read_text(path), str(path)):
        raise FourierControlError(
            f"{path} is neither a run's JSON file nor a table of coefficients, as controls.csv is"
        )
    study, runs = _study_of(path), runs_beside(path)
    named = model or (load_config(files, {}).model if files else None)
    if study and not named:
        described = study.described("problem", "info", "problem")
        info, problem = ModelInfo(**described["info"]), Statement.from_json(described["problem"])
    else:
        info, problem = _configured(path, model, files)
    if not (named or study):
        _check_model(info, runs, path)
    table = _table(text, path, info, is_known=bool(named or study))
    labels = labels_of(table)
    row, why, warnings = _row(path, number, labels, runs)
    if not (named or study or runs):
        warnings.append(f"the model is taken to be {info.name!r}; --model names another")
    control, problem = table.controls[row], problem.with_values(table.chosen[row])
    facts, listed = {**labels[row], **table.chosen[row]}, run_of(labels[row], runs)
    if run := _stored_run(study, labels[row], control) if study else None:
        problem, warnings = run.solved, warnings + _check_run(run, named, info)
    elif listed:
        warnings += faults_of(listed)
    if listed and (other := differences(listed, _listed_numbers(control, info, problem))):
        warnings.append(f"the row is not the control that runs.csv describes: {other[0]}")
    elif listed:
        facts[info.measure] = listed.get(info.measure, "")
    export = Export(control, info, problem, (), warnings, [path, path.with_name("runs.csv")])
    shown = "".join(f", {name} = {value}" for name, value in facts.items() if value != "")
    bounds = "".join(f", {u} in [{low:g}, {high:g}]" for u, (low, high) in problem.bounds.items())
    notes = [
        f"Row {row + 1} of {len(labels)} in {path.name}, {why}{shown}. --row takes another.",
        f"Model: {info.name}{bounds}, from {export.span[0]:g} to {export.span[1]:g}.",
    ]
    return replace(export, notes=notes)
