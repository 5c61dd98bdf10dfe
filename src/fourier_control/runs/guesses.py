"""Makes the `guess` setting of whatever the user has: a control, a run, or a table."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..control.feedback import gain_columns
from ..control.files.arrays import NoTable
from ..control.files.controls import holds_controls, parse_controls
from ..control.files.formats import opened
from ..control.files.records import record_of
from ..control.files.text import Text
from ..control.law import Law
from ..errors import FourierControlError
from ..model.info import ModelInfo
from ..problem.free import free_columns
from ..settings.keys import Guess, Settings
from .run import SearchRun
from .series import as_guess


def guess_of(given: Any, info: ModelInfo, settings: Settings | None = None) -> Guess | None:
    """The `settings` say how to read a record."""
    if given is None or isinstance(given, Guess):
        return given
    if isinstance(given, str | Path):
        return _from_file(Path(given), info, settings)
    if isinstance(given, SearchRun):
        return as_guess(given.series, given.chosen, info)
    if isinstance(given, Law):
        return as_guess(given, {}, info)
    if isinstance(given, Mapping) and given.keys() & {"omega", "times", "format"}:
        fields = {key: value for key, value in given.items() if key in Guess.model_fields}
        return _checked(fields if "format" in given else given)
    return _from_samples(given, info, settings)


def _checked(fields: Mapping[str, Any]) -> Guess:
    try:
        return Guess.parse(fields)
    except FourierControlError as error:
        raise FourierControlError(f"guess: {error}") from None


def _from_file(path: Path, info: ModelInfo, settings: Settings | None) -> Guess:
    if path.suffix.lower() == ".json":
        run = SearchRun.load(path)
        return as_guess(run.series, run.chosen, info)
    content, inputs = opened(path), list(info.bounds) or ["u"]
    if isinstance(content, Text) and holds_controls(content, str(path)):
        table = parse_controls(content, inputs, str(path), free_columns(info), gain_columns(info))
        return as_guess(table.controls[-1], table.chosen[-1], info)
    return _from_samples(content, info, settings)


def _from_samples(table: Any, info: ModelInfo, settings: Settings | None) -> Guess:
    try:
        samples = record_of(table, info, "guess", list(info.initial), settings)
    except NoTable:
        raise FourierControlError(
            "guess: give a Control, a Result, a run record, or a table of numbers with the columns "
            + ", ".join([info.time, *info.bounds])
        ) from None
    for doubt in samples.doubts:
        warnings.warn(doubt, stacklevel=2)
    filled = samples.filled(list(samples.columns)).T.tolist()
    return Guess(
        times=samples.times.tolist(), values=dict(zip(samples.columns, filled, strict=True))
    )
