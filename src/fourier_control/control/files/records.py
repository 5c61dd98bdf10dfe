"""Values in time, as a logger or a user gives them: of inputs, and of what was measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import FourierControlError
from ...model.info import ModelInfo
from ...support.files import read_text
from ...support.names import by_name, name_of
from ...support.numbers import Floats, Interval
from ..piecewise import PiecewiseControls
from .sheet import Sheet, columns_named

# For interpolation, a time that is given twice is moved on by this share of the whole span.
_JUMP = 1e-9


@dataclass(frozen=True, eq=False)
class Record:
    source: str  # for messages
    times: Floats  # in order
    columns: dict[str, Floats]  # NaN where a cell is empty

    @cached_property
    def spaced_times(self) -> Floats:
        """The times, moved apart where they repeat."""
        gap = max(_JUMP * np.ptp(self.times), 256 * np.spacing(np.abs(self.times).max()))
        steps = gap * np.arange(len(self.times))
        apart = np.maximum.accumulate(self.times - steps) + steps
        return np.where(apart > self.times + gap / 2, apart, self.times)

    @property
    def span(self) -> Interval:
        return float(self.times[0]), float(self.times[-1])

    def at(self, times: Floats, names: Sequence[str]) -> Floats:
        """[time, name]: linear between filled cells, and constant beyond the first and the last."""
        values = np.empty((len(times), len(names)))
        for column, name in zip(values.T, names, strict=True):
            filled = ~np.isnan(self.columns[name])
            column[:] = np.interp(times, self.spaced_times[filled], self.columns[name][filled])
        return values

    def control(self, inputs: Sequence[str]) -> PiecewiseControls:
        """Linear between the rows. A time that is given twice is a jump."""
        return PiecewiseControls.through(self.times, self.at(self.spaced_times, inputs))

    def require(self, inputs: Sequence[str]) -> None:
        if missing := [name for name in inputs if name not in self.columns]:
            raise FourierControlError(
                f"{self.source} has no values of the input {missing[0]}; give it a column, of "
                "zeros if it was off"
            )


class NoTable(FourierControlError):
    """What was given is not a table at all."""


def is_table(given: Any) -> bool:
    """Unlike one row of a table, or one column."""
    if isinstance(given, str | Path) or hasattr(given, "columns") or isinstance(given, Mapping):
        return True
    if hasattr(given, "to_frame"):  # a Series is one if its index is the time
        return hasattr(given, "index") and given.index.name is not None
    is_nested = isinstance(given, list | tuple) and len(given) > 0 and np.ndim(given[0]) > 0
    return is_nested or getattr(given, "ndim", 0) == 2


def tables_in(given: Any) -> list[Any]:
    """Of one table, or a list of them."""
    several = isinstance(given, list | tuple) and len(given) > 0 and all(map(is_table, given))
    return list(given) if several else [given]


def record_of(given: Any, info: ModelInfo, source: str, others: Sequence[str] = ()) -> Record:
    """The inputs and `others` that a file or a table has. `source` stands in for a file's name.

    A table without names has the time and then each input.
    """
    names, times = [*info.bounds, *others], _time_names(info)
    if isinstance(given, str | Path):
        return parse_record(read_text(given), info, str(given), others)
    if callable(given):
        raise FourierControlError(
            f"{source}: the compiled simulator cannot call a Python function; sample it, as in "
            f"t = np.linspace{(*info.horizon, 2001)} and then "
            f"{{{times[0]!r}: t, {next(iter(info.bounds), 'u')!r}: [f(x) for x in t]}}"
        )
    table = by_name(_named(given, [times[0], *info.bounds], source))
    header, known = list(table), _all_names(info)
    # A name that is spelled exactly goes before any other spelling of it.
    found = {name: header.index(name) for name in known if name in header}
    rest = ["" if cell in found else str(cell) for cell in header]
    found = columns_named(rest, [name for name in known if name not in found], source) | found
    index = name_of(getattr(getattr(given, "index", None), "name", None))
    time = next((header[found[name]] for name in times if name in found), index)
    if time is None or not found.keys() & names:
        raise _unmatched(source, list(map(str, header)), times, names)
    columns = {k: _numbers(table[header[found[k]]], k, source) for k in names if k in found}
    own = _numbers(table[time], str(time), source)
    if any(len(column) != len(own) for column in columns.values()):
        raise FourierControlError(f"{source}: give each column one value for each time")
    places = [f"row {row}" for row in range(len(own))]
    return _checked(source, own, columns, places)


def _time_names(info: ModelInfo) -> list[str]:
    """If a state has the name of time, a trajectory adds _time to the latter."""
    taken = {*info.bounds, *info.quantities}
    own = f"{info.time}_time" if info.time in taken else info.time
    return list(dict.fromkeys([own, *(name for name in ("t", "time") if name not in taken)]))


def _all_names(info: ModelInfo) -> list[str]:
    """Also those that are not read, so that a state T is not taken for the time."""
    return [*_time_names(info), *info.bounds, *info.quantities]


def _sheet(text: str, info: ModelInfo, names: Sequence[str], source: str) -> Sheet | None:
    def heads(cells: list[str]) -> bool:
        found = columns_named(cells, _all_names(info), source).keys()
        return bool(found & _time_names(info) and found & names)

    return Sheet.read(text, source, heads)


def holds_record(text: str, info: ModelInfo, source: str) -> bool:
    return _sheet(text, info, list(info.bounds), source) is not None


def parse_record(text: str, info: ModelInfo, source: str, others: Sequence[str] = ()) -> Record:
    names, times = [*info.bounds, *others], _time_names(info)
    if not (sheet := _sheet(text, info, names, source)):
        nearest = Sheet.read(text, source, lambda cells: len(cells) > 1 and cells[0] != "")
        raise _unmatched(source, nearest.header if nearest else [], times, names)
    found = sheet.columns(_all_names(info))
    time = next(found[name] for name in times if name in found)
    found = {name: found[name] for name in names if name in found}
    rows = sheet.body([time, *found.values()])
    own, *columns = (
        np.array([sheet.number_or_gap(row, i) for row in rows]) for i in (time, *found.values())
    )
    places = [f"line {line}" for line, _ in rows]
    return _checked(source, own, dict(zip(found, columns, strict=True)), places)


def _named(given: Any, order: list[str], source: str) -> dict[Any, Any]:
    if hasattr(given, "to_frame"):  # a Series
        given = given.to_frame(order[-1] if given.name is None else given.name)
    if hasattr(given, "columns"):
        if len(twice := given.columns[given.columns.duplicated()]):
            raise FourierControlError(f"{source}: the column {twice[0]} appears twice")
        # An index that only counts the rows is no time.
        index = {given.index.name: given.index} if given.index.name else {}
        return index | dict(given.items())
    if isinstance(given, Mapping):
        return dict(given)
    try:
        columns = given if isinstance(given, tuple) else np.asarray(given, dtype=float).T
        return dict(zip(order, columns, strict=True))
    except (TypeError, ValueError):
        raise NoTable(
            f"{source}: expected a DataFrame, a dict or a file with the columns "
            f"{', '.join(order)}, not {' '.join(repr(given).split()):.40}"
        ) from None


def _unmatched(
    source: str, header: Sequence[str], times: Sequence[str], names: Sequence[str]
) -> FourierControlError:
    has = f"; it has {', '.join(repr(cell.strip()) for cell in header[:12])}" if header else ""
    return FourierControlError(
        f"{source} needs a column of time, named {' or '.join(times)}, and columns named as the "
        f"model's {', '.join(names) or 'inputs, but it has none'}{has}"
    )


def _numbers(column: Any, name: str, source: str) -> Floats:
    if getattr(getattr(column, "dtype", None), "kind", "") in ("M", "m"):
        raise FourierControlError(
            f"{source}: {name} holds dates or durations; give numbers in the model's unit, such "
            "as (time - time.min()).dt.total_seconds()"
        )
    try:
        values = np.array(column, dtype=float)
    except (TypeError, ValueError) as error:
        raise FourierControlError(f"{source}: {name} must hold numbers ({error})") from None
    if values.ndim != 1 or np.isinf(values).any():
        raise FourierControlError(f"{source}: {name} must be one list of finite numbers")
    return values


def _checked(source: str, times: Floats, columns: dict[str, Floats], places: list[str]) -> Record:
    """Without the rows and the columns that are empty."""
    columns = {name: column for name, column in columns.items() if not np.isnan(column).all()}
    if not columns:
        raise FourierControlError(f"{source} has a header but no values")
    rows = np.flatnonzero(~np.isnan([times, *columns.values()]).all(axis=0))
    times = times[rows]
    if np.isnan(times).any():
        raise FourierControlError(
            f"{source}, {places[rows[np.isnan(times).argmax()]]}: it has values but no time"
        )
    if len(back := np.flatnonzero(np.diff(times) < 0)):
        before, after = times[back[0] : back[0] + 2].tolist()
        raise FourierControlError(
            f"{source}, {places[rows[back[0] + 1]]}: the times are out of order, as {after} "
            f"follows {before}; sort the rows or, if the clock began again, split the record there"
        )
    if times[0] == times[-1]:
        raise FourierControlError(f"{source} needs two or more different times")
    return Record(source, times, {name: column[rows] for name, column in columns.items()})
