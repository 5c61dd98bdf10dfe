"""Which row of a table of controls `export` takes, and for which model, bounds and horizon."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from ..api.exporting import Export
from ..api.loading import mismatches
from ..control.feedback import gain_columns
from ..control.files.controls import holds_controls, parse_controls
from ..control.fourier import Control, FourierControls
from ..errors import FourierControlError
from ..model.access import info_of
from ..model.info import ModelInfo
from ..model.loader import load_model
from ..problem.free import free_columns
from ..problem.statement import Statement
from ..runs.doubts import doubts
from ..runs.matching import rechecked
from ..runs.run import SearchRun
from ..store import stamps
from ..store.layout import Layout
from ..store.rows import Row, best_row, faults_of, labels_of, run_of, runs_beside
from ..study.config import load_config
from ..support.files import ROOT, read_json, read_text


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


def _stored_run(study: Layout, label: Row, control: Control) -> SearchRun | None:
    """It knows the bounds of its own cell, and what there is to doubt."""
    ending = study.run(label.get("method", ""), label.get("K"), label.get("trial")).parts[-3:]
    for path in (path for path in study.stored_runs() if path.parts[-3:] == ending):
        with contextlib.suppress(FourierControlError):
            run = SearchRun.load(path)
            ours, theirs = FourierControls.of([control, run.control]).variables
            if (ours == theirs).all():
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


def exported_row(path: Path, number: int | None, model: str | None, files: Sequence[str]) -> Export:
    if not holds_controls(text := read_text(path), str(path)):
        raise FourierControlError(
            f"{path} is neither a run's JSON file nor a table of coefficients, as controls.csv is"
        )
    study, runs, is_named = _study_of(path), runs_beside(path), bool(model or files)
    if study and not is_named:
        described = read_json(study.settings("problem"))
        info, problem = ModelInfo(**described["info"]), Statement.from_json(described["problem"])
    else:
        info, problem = _configured(path, model, files)
    if not is_named:
        _check_model(info, runs, path)
    inputs, free = list(info.bounds) or ["u"], free_columns(info)
    table = parse_controls(text, inputs, str(path), free, gain_columns(info))
    labels, count, warnings = labels_of(table), len(table.controls), []
    if number is not None and not 1 <= number <= count:
        raise FourierControlError(f"--row {number}: {path} has the rows 1 to {count}")
    if number is not None:
        row, why = number - 1, "as asked"
    elif runs:
        row, why = best_row(path, labels, runs), "the best in runs.csv"
        if len({tuple(label.values())[:-3] for label in labels}) > 1:
            warnings.append("the rows are of a sweep, whose cells are different problems")
    else:
        row, why = count - 1, "the last"
        warnings += ["no runs.csv lies beside the table to tell the best row"] * (count > 1)
    control, problem = table.controls[row], problem.with_values(table.chosen[row])
    facts = dict(labels[row])
    if listed := run_of(labels[row], runs):
        facts[info.measure] = listed.get(info.measure, "")
    if run := _stored_run(study, labels[row], control) if study else None:
        warnings += doubts(run)
        if is_named:
            warnings += mismatches(run, load_model(model or load_config(files, {}).model))
        if list(run.problem.bounds) == list(info.bounds):
            problem = run.solved
    elif listed:
        warnings += faults_of(listed)
    shown = "".join(f", {name} = {value}" for name, value in facts.items() if value)
    bounds = "".join(f", {u} in [{low:g}, {high:g}]" for u, (low, high) in problem.bounds.items())
    notes = [
        f"Row {row + 1} of {count} in {path.name}, {why}{shown}. --row takes another.",
        f"Model: {info.name}{bounds}, from {problem.horizon[0]:g} to {problem.horizon[1]:g}.",
    ]
    return Export(control, info, problem, notes, warnings, [path, path.with_name("runs.csv")])
