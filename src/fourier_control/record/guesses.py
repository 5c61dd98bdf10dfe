"""Makes the `guess` setting of whatever the user has: a control, a run, or a table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..control.fourier import Control
from ..control.table import holds_controls, parse_controls, parse_samples
from ..errors import FourierControlError
from ..files import read_text
from ..model.info import ModelInfo
from ..problem.statement import free_columns
from ..settings import Guess
from .record import Record


def guess_of(given: Any, info: ModelInfo) -> Guess | None:
    if given is None or isinstance(given, Guess):
        return given
    if isinstance(given, str | Path):
        return _from_file(Path(given), info)
    if isinstance(given, Record):
        return _from_control(given.control, given.chosen)
    if isinstance(given, Control):
        return _from_control(given, {})
    if isinstance(given, Mapping) and given.keys() & {"omega", "times", "format"}:
        fields = {key: value for key, value in given.items() if key in Guess.model_fields}
        return _checked(fields if "format" in given else given)
    return _from_samples(given, info)


def _checked(fields: Mapping[str, Any]) -> Guess:
    try:
        return Guess.parse(fields)
    except FourierControlError as error:
        raise FourierControlError(f"guess: {error}") from None


def _from_control(control: Control, chosen: dict[str, float]) -> Guess:
    clip = None if control.clip is None else control.clip.clip(-1e100, 1e100).tolist()
    series = control.coefficients.tolist()
    return Guess(omega=control.omega, coefficients=series, clip=clip, chosen=chosen)


def _from_file(path: Path, info: ModelInfo) -> Guess:
    if path.suffix.lower() == ".json":
        record = Record.load(path)
        return _from_control(record.control, record.chosen)
    text = read_text(path)
    if holds_controls(text, str(path)):
        table = parse_controls(text, list(info.bounds) or ["u"], str(path), free_columns(info))
        return _from_control(table.controls[-1], table.chosen[-1])
    return _from_samples(parse_samples(text, _times(info), list(info.bounds), str(path)), info)


def _times(info: ModelInfo) -> list[str]:
    return [info.time, "t", "time"]


def _from_samples(table: Any, info: ModelInfo) -> Guess:
    """Columns by name; or, without names, time and then each input."""
    wanted = [info.time, *info.bounds]
    fault = FourierControlError(
        "guess: give a Control, a Result, a run record, or a table of numbers with the columns "
        + ", ".join(wanted)
    )
    try:
        if not hasattr(table, "keys"):
            columns = table if isinstance(table, tuple) else np.asarray(table, dtype=float).T
            table = dict(zip(wanted, columns, strict=True))
        time = next((name for name in _times(info) if name in table), None)
        times = np.asarray(table[time] if time else table.index, dtype=float)
        values = {
            name: np.asarray(table[name], dtype=float) for name in info.bounds if name in table
        }
    except (AttributeError, TypeError, ValueError):
        raise fault from None
    # An index that only counts the rows is no time.
    if not values or not (time or table.index.name):
        raise fault
    return _checked({"times": times.tolist(), "values": {k: v.tolist() for k, v in values.items()}})
