"""Makes the `guess` setting of whatever the user has: a control, a run, or a table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..control.feedback import gain_columns
from ..control.files.controls import holds_controls, parse_controls
from ..control.files.records import NoTable, record_of
from ..control.fourier import Control
from ..errors import FourierControlError
from ..model.info import ModelInfo
from ..problem.free import free_columns
from ..settings.keys import Guess
from ..support.files import read_text
from .run import SearchRun
from .series import as_guess


def guess_of(given: Any, info: ModelInfo) -> Guess | None:
    if given is None or isinstance(given, Guess):
        return given
    if isinstance(given, str | Path):
        return _from_file(Path(given), info)
    if isinstance(given, SearchRun):
        return as_guess(given.series, given.chosen, info)
    if isinstance(given, Control):
        return as_guess(given, {}, info)
    if isinstance(given, Mapping) and given.keys() & {"omega", "times", "format"}:
        fields = {key: value for key, value in given.items() if key in Guess.model_fields}
        return _checked(fields if "format" in given else given)
    return _from_samples(given, info)


def _checked(fields: Mapping[str, Any]) -> Guess:
    try:
        return Guess.parse(fields)
    except FourierControlError as error:
        raise FourierControlError(f"guess: {error}") from None


def _from_file(path: Path, info: ModelInfo) -> Guess:
    if path.suffix.lower() == ".json":
        run = SearchRun.load(path)
        return as_guess(run.series, run.chosen, info)
    text, inputs = read_text(path), list(info.bounds) or ["u"]
    if holds_controls(text, str(path)):
        table = parse_controls(text, inputs, str(path), free_columns(info), gain_columns(info))
        return as_guess(table.controls[-1], table.chosen[-1], info)
    return _from_samples(path, info)


def _from_samples(table: Any, info: ModelInfo) -> Guess:
    try:
        samples = record_of(table, info, "guess")
    except NoTable:
        raise FourierControlError(
            "guess: give a Control, a Result, a run record, or a table of numbers with the columns "
            + ", ".join([info.time, *info.bounds])
        ) from None
    filled = samples.at(samples.spaced_times, list(samples.columns)).T.tolist()
    return Guess(
        times=samples.times.tolist(), values=dict(zip(samples.columns, filled, strict=True))
    )
