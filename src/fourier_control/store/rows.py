"""The rows of a controls.csv, and what the files beside it tell of them."""

import contextlib
import csv
import io
import math
from collections.abc import Mapping
from pathlib import Path

from ..control.files.controls import ControlTable
from ..errors import FourierControlError
from ..reporting.gather import KEYS
from ..support.files import read_text

Row = Mapping[str, str]


def labels_of(table: ControlTable) -> list[dict[str, str]]:
    """By row: the cells that say which run it is. In a sweep, those of its cell come first."""
    columns = table.other_columns
    count = columns.index(KEYS[-1]) + 1 if set(KEYS) <= set(columns) else 0
    return [dict(zip(columns[:count], cells, strict=False)) for cells in table.other_cells]


def runs_beside(path: Path) -> list[dict[str, str]]:
    """The rows of the runs.csv that belongs to a study's controls.csv, if there is one."""
    if path.name != "controls.csv" or not (runs := path.with_name("runs.csv")).is_file():
        return []
    text = read_text(runs)
    if ";" in text.partition("\n")[0]:  # a spreadsheet with decimal commas has saved it
        text = text.replace(",", ".").replace(";", ",")
    rows = list(csv.DictReader(io.StringIO(text)))
    if not rows or any(None in row or None in row.values() for row in rows):
        raise FourierControlError(f"{runs} is cut short or damaged; restore it, or move it away")
    return rows


def run_of(label: Row, runs: list[dict[str, str]]) -> Row | None:
    found = [run for run in runs if label and all(run.get(k) == v for k, v in label.items())]
    return found[0] if len(found) == 1 else None


def differences(run: Row, numbers: Mapping[str, float]) -> list[str]:
    """Of the numbers that follow from a control, those that its run lists otherwise."""
    found = []
    for column, value in numbers.items():
        with contextlib.suppress(KeyError, ValueError):
            if not math.isclose(value, listed := float(run[column]), rel_tol=1e-6, abs_tol=1e-12):
                found.append(f"{column} is {value:.7g}, and there {listed:.7g}")
    return found


def _is_false(run: Row, column: str) -> bool:
    return run.get(column, "").lower() == "false"


def faults_of(run: Row) -> list[str]:
    meanings = {
        "feasible": "it is infeasible",
        "confirmed": "the engines disagree on it",
        "stable": "its orbit is unstable",
        "reached": "its orbit is not reached from the model's start",
    }
    return [meaning for column, meaning in meanings.items() if _is_false(run, column)]


def _rank(run: Row) -> tuple[int, float, float]:
    """As `best_of` sorts runs."""
    astray = _is_false(run, "stable") or _is_false(run, "reached")
    kind = 2 if run["feasible"].lower() != "true" else int(astray)
    return kind, float(run["cost"] or math.inf), float(run["K"])


def best_row(path: Path, labels: list[dict[str, str]], runs: list[dict[str, str]]) -> int:
    own = [run for label in labels if (run := run_of(label, runs))]
    try:
        if len(own) == len(labels) == len(runs):
            return min(range(len(own)), key=lambda row: _rank(own[row]))
        fault = f"has {len(runs)} runs, which are not the {len(labels)} rows of {path.name}"
    except (KeyError, ValueError):
        fault = "lacks the cost or the feasibility of a run"
    raise FourierControlError(
        f"{path.with_name('runs.csv')} {fault}, so it cannot tell the best; choose one with --row"
    )
