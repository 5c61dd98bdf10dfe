"""Columns that are already in memory: a dataframe of any library, a dict, or an array."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...errors import FourierControlError
from ...support.names import by_name, name_of
from .cells import BadCell, floats_of, is_dated, seconds_in
from .headings import unit_in
from .sheet import Body

_PROTOCOLS = ("columns", "__dataframe__", "__arrow_c_stream__")


class NoTable(FourierControlError):
    """What was given is not a table at all."""


@dataclass(frozen=True)
class Arrays:
    source: str
    header: list[str]
    columns: list[Any]
    index: int | None = None  # the column that was a dataframe's index

    @property
    def units(self) -> list[str]:
        return list(map(unit_in, self.header))

    def is_dated(self, column: int) -> bool:
        return is_dated(_flat(self.columns[column]))

    def body(self, numeric: Sequence[int], clock: int | None = None) -> Body:
        found = {}
        for i in numeric:
            column, name = _flat(self.columns[i]), self.header[i] or "the index"
            if np.ndim(column) != 1:
                raise FourierControlError(
                    f"{self.source}: {name} must be one list of finite numbers, but its shape is "
                    f"{np.shape(column)}"
                )
            if (dated := is_dated(column)) and i != clock:
                raise FourierControlError(f"{self.source}: {name} holds dates, and is not the time")
            try:
                found[i] = seconds_in(column) if dated else floats_of(column)
            except BadCell as bad:
                raise FourierControlError(
                    f"{self.source}: {name} must hold {'times' if dated else 'numbers'}, but row "
                    f"{bad.row} {bad.fault}"
                ) from None
        if len(lengths := {len(column) for column in found.values()}) > 1:
            counts = ", ".join(f"{self.header[i]} has {len(own)}" for i, own in found.items())
            raise FourierControlError(
                f"{self.source}: give each column one value for each time; {counts}"
            )
        rows = np.arange(lengths.pop(), dtype=np.int32)
        return Body(found, rows, "row", is_dated=clock is not None and self.is_dated(clock))


def _flat(column: Any) -> Any:
    """A matrix of one row or one column is a list."""
    if isinstance(column, pd.Series | pd.Index):
        return column
    try:
        array = np.asanyarray(column)
    except ValueError:  # ragged
        array = np.array(column, object)
    array = np.asarray(array) if isinstance(array, np.matrix) else array
    array = (
        array.astype(array.dtype.newbyteorder("="), copy=False)
        if not array.dtype.isnative
        else array
    )
    return array.ravel() if array.ndim > 1 and array.size == max(array.shape) else array


def is_frame(given: Any) -> bool:
    is_series = hasattr(given, "to_frame") or hasattr(given, "chunks")
    has_fields = getattr(getattr(given, "dtype", None), "names", None)
    offers = any(hasattr(type(given), name) for name in _PROTOCOLS)
    return bool(isinstance(given, pd.DataFrame) or has_fields or (offers and not is_series))


def has_a_clock(index: pd.Index) -> bool:
    """An index that has no name only counts the rows, unless it holds times."""
    return index.name is not None or index.dtype.kind in "Mm"


def _heading(label: Any) -> str:
    if isinstance(label, tuple):  # a name above a unit
        name, *rest = (str(part) for part in label if not str(part).startswith("Unnamed: "))
        return f"{name} [{rest[0].strip('[]()')}]" if any(rest) else name
    return str(name_of(label))


def _of_pandas(frame: pd.DataFrame, source: str) -> Arrays:
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    indices = [index for index in levels if has_a_clock(index)]
    header = ["" if index.name is None else _heading(index.name) for index in indices]
    return Arrays(
        source,
        [*map(_heading, frame.columns), *header],
        [*(column for _, column in frame.items()), *indices],
        frame.shape[1] if len(indices) == 1 else None,
    )


def _columns_of(frame: Any) -> "dict[str, Any] | pd.DataFrame":
    if names := getattr(getattr(frame, "dtype", None), "names", None):
        return {name: frame[name] for name in names}
    import narwhals

    known = narwhals.from_native(frame, pass_through=True)
    known = known.collect() if isinstance(known, narwhals.LazyFrame) else known
    if isinstance(known, narwhals.DataFrame):
        return {name: known[name].to_numpy() for name in known.columns}
    if hasattr(frame, "__arrow_c_stream__"):
        return pd.DataFrame.from_arrow(frame)
    if hasattr(frame, "__dataframe__"):
        with warnings.catch_warnings(action="ignore"):  # that the protocol is on its way out
            return pd.api.interchange.from_dataframe(frame)
    return {name: frame[name] for name in frame.columns}


def arrays_of(given: Any, order: list[str], source: str) -> Arrays:
    """A table without names has its columns in this `order`."""
    if isinstance(given, pd.Series):
        given = given.to_frame(order[-1] if given.name is None else given.name)
    elif is_frame(given) and not isinstance(given, pd.DataFrame):
        try:
            given = _columns_of(given)
        except ImportError as error:
            raise FourierControlError(f"{source} cannot be read: {error}") from None
    if isinstance(given, pd.DataFrame):
        return _of_pandas(given, source)
    if isinstance(given, Mapping):
        named = by_name(given)
        return Arrays(source, list(map(str, named)), list(named.values()))
    try:
        columns = given if isinstance(given, tuple) else np.ma.asarray(given, dtype=float).T
        return Arrays(source, order, [column for _, column in zip(order, columns, strict=True)])
    except (TypeError, ValueError):
        raise NoTable(
            f"{source}: expected a DataFrame, a dict or a file with the columns "
            f"{', '.join(order)}, not {' '.join(repr(given).split()):.40}"
        ) from None
