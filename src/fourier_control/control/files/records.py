"""Makes a record of a file or a table, and says what in it may have been misread."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import FourierControlError
from ...model.info import ModelInfo
from ...settings.keys import Settings
from ...support.numbers import Floats
from .arrays import Arrays, arrays_of, has_a_clock, is_frame
from .flaws import gaps_in, strays_in, wraps_in
from .formats import opened
from .headings import clean, listed, unit_in
from .record import Heading, Record
from .roles import Naming, Roles, Table
from .sheet import Body, Sheet
from .text import Text
from .units import to_si

# The unit, its seconds, and what it reads in the years 2000 and 2100.
_CALENDARS = [
    ("a spreadsheet's days", 86400, 36526, 73051),
    ("MATLAB's days", 86400, 730486, 767011),
    *(
        (f"{p}s since 1970", f, 9.4e8 / f, 4.1e9 / f)
        for p, f in (("m", 1e-3), ("µ", 1e-6), ("n", 1e-9))
    ),
]


def is_table(given: Any) -> bool:
    """Unlike one row of a table, or one column."""
    if isinstance(given, str | os.PathLike | Mapping) or is_frame(given):
        return True
    if isinstance(given, pd.Series):
        return has_a_clock(given.index)
    is_nested = isinstance(given, list | tuple) and len(given) > 0 and np.ndim(given[0]) > 0
    return is_nested or getattr(given, "ndim", 0) == 2


def tables_in(given: Any) -> list[Any]:
    """Of one table, or a list of them."""
    if not (isinstance(given, list | tuple) and len(given) > 0 and all(map(is_table, given))):
        return [given]
    are_columns = all(isinstance(one, np.ndarray) and one.shape[1:] == (1,) for one in given)
    return [tuple(given)] if are_columns else list(given)


def _table_of(given: Any, naming: Naming, source: str) -> Table:
    info, time = naming.info, naming.times[0]
    given = opened(os.fspath(given)) if isinstance(given, str | os.PathLike) else given
    if isinstance(given, Text):
        if sheet := Sheet.read(given, naming.score) or Sheet.likeliest(given):
            return sheet
        raise naming.unmatched(given.source, [])
    if callable(given):
        raise FourierControlError(
            f"{source}: the compiled simulator cannot call a Python function; sample it, as in "
            f"t = np.linspace{(*info.horizon, 2001)} and then "
            f"{{{time!r}: t, {next(iter(info.bounds), 'u')!r}: [f(x) for x in t]}}"
        )
    return given if isinstance(given, Arrays) else arrays_of(given, [time, *info.bounds], source)


def record_of(
    given: Any,
    info: ModelInfo,
    source: str,
    others: Sequence[str] = (),
    settings: Settings | None = None,
) -> Record:
    """The inputs and `others` that a file or a table has. `source` stands in for a file's name.

    A table without names has the time and then each input.
    """
    settings = settings or Settings()
    naming = Naming(info, [*info.bounds, *others], settings.columns, settings.scale)
    table = _table_of(given, naming, source)
    roles, time = naming.roles_in(table), naming.times[0]
    clock, body = _timed(table, roles, time)
    doubts = list(roles.doubts)
    if not (body.is_dated or naming.is_named_as_time(table, clock)):
        doubts.append(_of_an_index(table, clock, body.columns[clock], time))

    headings, columns = {}, {}
    for name, i in {time: clock, **roles.columns}.items():
        label, scale = clean(table.header[i]) or "the index", naming.scale_of(name)
        unit = "s" if i == clock and body.is_dated else table.units[i]
        unit *= not (label == name and unit_in(label))  # the model's own name has it
        if scale is None and (factor := to_si(unit)):
            doubts.append(_of_a_unit(table.source, name, unit, factor))
        headings[name] = Heading(label, unit, scale or 1.0)
        columns[name] = body.columns[i] * scale if scale else body.columns[i]
    read = {clock, *roles.columns.values()}
    record = Record(
        table.source,
        columns.pop(time),
        columns,
        headings.pop(time),
        headings,
        [clean(cell) for i, cell in enumerate(table.header) if i not in read and clean(cell)],
        body.places,
        body.place_name,
        body.skipped,
        doubts,
    )
    record = _checked(record)
    if naming.scale_of(time) is None and not record.clock.unit:
        doubts += _of_a_calendar(record, time)
    is_capital = record.clock.label == "T" != time and not naming.is_given(time)
    if is_capital and not record.clock.unit and (record.ignored or record.times[0]):
        doubts.append(
            f"{table.source}: the column 'T' is taken for the time; say so, or name another, with "
            f"columns={{{time!r}: ...}}"
        )
    return replace(record, doubts=doubts)


def _timed(table: Table, roles: Roles, time: str) -> tuple[int, Body]:
    """By the one candidate that runs like a clock, or by several that agree."""
    found, errors = {}, []
    for clock in roles.clocks:
        try:
            found[clock] = table.body([clock, *roles.columns.values()], clock)
        except FourierControlError as error:
            errors.append(error)
    # The first must be sound even if another is, or a slip in it would change the clock.
    if roles.clocks[0] not in found:
        raise errors[0]
    first, body = next(iter(found.items()))
    rivals = [
        i
        for i, other in list(found.items())[1:]
        if _runs(other.columns[i])
        and not _agree(body.columns[first], other.columns[i], body.is_dated or other.is_dated)
    ]
    if rivals:
        cells = [table.header[i] for i in (first, *rivals)]
        raise FourierControlError(
            f"{table.source}: the time could be any of {listed(cells)}, which differ. Choose with "
            f"columns={{{time!r}: ...}} or, if each channel has its own clock, merge them into one "
            "column of time, with empty cells where a channel has no value"
        )
    return first, body


def _runs(times: Floats) -> bool:
    steps = np.diff(times[~np.isnan(times)])
    return bool(steps.any() and (steps >= 0).mean() > 0.95)


def _agree(one: Floats, other: Floats, from_the_start: bool) -> bool:
    if len(one) != len(other) or np.isnan(apart := one - other).all():
        return False
    apart -= apart[~np.isnan(apart)][0] * from_the_start
    allowed = 1e-6 * (np.nanmax(one) - np.nanmin(one))
    return bool(np.nanmax(np.abs(apart)) <= allowed)


def _of_an_index(table: Table, clock: int, times: Floats, time: str) -> str:
    label = table.header[clock]
    setting = f"columns={{{time!r}: {label!r}}}"
    if (times == times.round()).all():
        raise FourierControlError(
            f"{table.source} has no column named {time}, and its index {label!r} may be the time "
            f"or only count the rows. Choose among {listed(table.header)}, as in {setting}, with "
            f"scale={{{time!r}: ...}} for the time between two rows"
        )
    return f"{table.source}: the index {label!r} is taken for the time; if it is, say {setting}"


def _of_a_unit(source: str, name: str, unit: str, factor: float) -> str:
    to = "..." if math.isnan(factor) else f"{factor:.10g}"
    return (
        f"{source}: {name} is in {unit}, and nothing is converted. If the model is in SI units and "
        f"radians, give scale={{{name!r}: {to}}}; if it is in {unit} too, give a scale of 1"
    )


def _of_a_calendar(record: Record, time: str) -> list[str]:
    """A clock that reads a date of this century, if it does not count seconds."""
    first = record.times[:100]
    is_round = np.allclose(first, first.round(6), rtol=0, atol=1e-9)
    return [
        f"{record.source}: its clock starts at {first[0]:.12g}, which looks like a date in {unit}. "
        f"If so, give scale={{{time!r}: {factor:g}}} for seconds; if not, give a scale of 1"
        for unit, factor, low, high in _CALENDARS
        if record.starts_late and low < first[0] < high and (factor < 1 or not is_round)
    ]


def _checked(record: Record) -> Record:
    """Without the rows and the columns that are empty."""
    source, times = record.source, record.times
    columns = {name: own for name, own in record.columns.items() if not np.isnan(own).all()}
    if not columns:
        raise FourierControlError(f"{source} has a header but no values")
    record = replace(record, columns=columns)
    if (untimed := np.isnan(times)).any():
        filled = untimed & np.any([~np.isnan(own) for own in columns.values()], axis=0)
        if filled.any():
            raise FourierControlError(
                f"{source}, {record.place(int(filled.argmax()))}: it has values but no time"
            )
        record = replace(
            record,
            times=(times := times[~untimed]),
            columns={name: own[~untimed] for name, own in columns.items()},
            places=record.places[~untimed],
            skipped={**record.skipped, "empty": int(untimed.sum())},
        )
    if len(back := np.flatnonzero(times[1:] < times[:-1])):
        before, after = times[back[0] : back[0] + 2].tolist()
        raise FourierControlError(
            f"{source}, {record.place(back[0] + 1)}: the times are out of order, as {after} "
            f"follows {before} in {record.clock.label!r}; sort the rows or, if the clock began "
            "again, split the record there"
        )
    if times[0] == times[-1]:
        raise FourierControlError(f"{source} needs two or more different times")
    return record


def flaws_of_inputs(record: Record, inputs: Sequence[str]) -> list[str]:
    """The model is driven by these as they stand, so no fit can mend them."""
    found, source, times = [], record.source, record.times
    for name in (name for name in inputs if name in record.columns):
        values = record.columns[name]
        if gaps := gaps_in(record.times, values):
            first, last = max(gaps, key=lambda gap: times[gap[1]] - times[gap[0]])
            found.append(
                f"{source}: the input {name} has a gap from {record.place(first)} to "
                f"{record.place(last)}, the times {times[first]:.12g} to {times[last]:.12g}"
                f"{f', and {len(gaps) - 1} more' * (len(gaps) > 1)}. It is taken as straight "
                "there; if it was not, split the record at the gap, and leave the later start free"
            )
        if len(rows := np.flatnonzero(strays_in(values))):
            found.append(
                f"{source}, {record.where(rows)}: the input {name} is "
                f"{values[rows[0]] / record.headings[name].scale:g}, far from all its other "
                "values, and is applied as it stands; if that marks a lost value, empty the cell"
            )
        if len(rows := wraps_in(values)[1]):
            found.append(
                f"{source}, {record.where(rows)}: the input {name} jumps by a full turn, and is "
                "taken to sweep back through it; if it is an angle that wraps, use numpy.unwrap"
            )
    if np.count_nonzero(np.diff(record.times)) < 0.4 * len(times) and len(times) > 20:
        found.append(
            f"{source}: most of its times repeat, so the clock {record.clock.label!r} is coarser "
            "than the rows, and each repeat is taken for a jump; give the times more digits"
        )
    return found
