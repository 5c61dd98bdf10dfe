"""Which column of a record is the time, and which are the model's inputs and measurements."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...errors import FourierControlError, unknown
from ...model.info import ModelInfo
from .arrays import Arrays
from .headings import bare, clean, listed, places_of, words
from .sheet import Sheet
from .units import is_known, is_of_temperature, is_of_time

Table = Sheet | Arrays
# These are the time only if nothing has the usual name. X_Value is LabVIEW's, and tout Simulink's.
_OTHER_CLOCKS = re.compile(
    r"timestamps?|datetime|elapsed(time)?|sec(ond)?s?|xvalue|tout|time(s|sec|[muμn]s)"
)


class Unmatched(FourierControlError):
    """The table is no record of this model."""


@dataclass(frozen=True)
class Roles:
    clocks: list[int]  # that could be the time, the likeliest first
    columns: dict[str, int]
    doubts: list[str]


@dataclass(frozen=True)
class Naming:
    """What is sought in a table."""

    info: ModelInfo
    wanted: Sequence[str]
    columns: Mapping[str, str | int | None]  # the settings, as they were given
    scale: Mapping[str, float]

    def __post_init__(self) -> None:
        known = [*self.times, *self.info.bounds, *self.info.quantities]
        for setting, given in (("columns", self.columns), ("scale", self.scale)):
            for name in given:
                if name not in known:
                    error = unknown("name", name, known)
                    raise FourierControlError(f"{setting} goes by the model's names: {error}")
            if len(both := [name for name in self.times if name in given]) > 1:
                raise FourierControlError(f"{setting}: {both[0]} and {both[1]} are both the time")

    @cached_property
    def times(self) -> list[str]:
        """If a state has the name of time, a trajectory adds _time to the latter."""
        info, taken = self.info, {*self.info.bounds, *self.info.quantities}
        own = f"{info.time}_time" if info.time in taken else info.time
        return list(dict.fromkeys([own, *(name for name in ("t", "time") if name not in taken)]))

    @cached_property
    def _given(self) -> dict[str, str | None]:
        return {
            self.times[0] if name in self.times else name: None if cell is None else str(cell)
            for name, cell in self.columns.items()
        }

    def is_given(self, name: str) -> bool:
        return name in self._given

    def scale_of(self, name: str) -> float | None:
        names = self.times if name in self.times else [name]
        return next((self.scale[one] for one in names if one in self.scale), None)

    def _places(self, header: Sequence[str]) -> dict[str, list[int]]:
        """Also of what is not wanted, so that a state T is not taken for the time."""
        given, time = self._given, self.info.time
        if time in self.info.bounds and f"{time}_input" in header:  # as Result.to_csv names them
            given = {self.times[0]: time, time: f"{time}_input"} | given
        cells = places_of(header, [cell for cell in given.values() if cell])
        chosen = {name: cells[cell] for name, cell in given.items() if cell in cells}
        taken = {i for places in chosen.values() for i in places}
        rest = ["" if i in taken else cell for i, cell in enumerate(header)]
        found = places_of(rest, [*self.times, *self.info.bounds, *self.info.quantities])
        if self.times[0] in given:
            found = {name: places for name, places in found.items() if name not in self.times}
        return {k: v for k, v in found.items() if k not in given} | chosen

    def score(self, header: list[str]) -> int:
        places = self._places(header)
        has_time = places.keys() & self.times or any(map(self._is_other_clock, header))
        return len(places.keys() & self.wanted) * bool(has_time)

    def _is_other_clock(self, cell: str) -> bool:
        is_in_si = bare(cell) in (name for name, _ in self.info.si_scales.values())
        is_named = _OTHER_CLOCKS.fullmatch(words(bare(cell))) or re.fullmatch("t_[mu]?s", cell)
        return bool(is_named) and not is_in_si

    def _clocks(self, table: Table, places: dict[str, list[int]]) -> list[int]:
        header, units = table.header, table.units
        named = [i for name in self.times for i in places.get(name, [])]
        if self._given.get(self.times[0]):
            return named
        named = [i for i in named if not is_of_temperature(units[i])]
        taken = {i for name, own in places.items() if name not in self.times for i in own}
        free = [i for i, unit in enumerate(units) if i not in taken and not is_of_temperature(unit)]
        # A capital T is more often a temperature or a torque.
        capital = [i for i in named if bare(header[i]) == "T" != self.info.time]
        capital = [i for i in capital if not is_of_time(units[i])]
        if usual := [i for i in named if i not in capital]:
            channel = "|".join([r"\d+", *map(re.escape, self.wanted)])
            own = rf"(t|(?i:time))([ ._-]?({channel}))?|({channel})[ ._-](t|(?i:time))"
            return usual + [
                i for i in free if i not in usual and re.fullmatch(own, bare(header[i]))
            ]
        others = [i for i in free if self._is_other_clock(header[i])]
        others = others or [i for i in free if table.is_dated(i)]
        index = [i for i in free if isinstance(table, Arrays) and i == table.index]
        capital = [i for i in capital if not is_known(units[i])]
        return others or list(dict.fromkeys(capital + index))

    def roles_in(self, table: Table) -> Roles:
        header, places = table.header, self._places(table.header)
        for name, cell in self._given.items():
            is_read = name in (self.times[0], *self.wanted)
            if cell is not None and is_read and name not in places:
                raise FourierControlError(
                    f"{table.source} has no column {cell!r}, which `columns` gives for {name}; it "
                    f"has {listed(header)}"
                )
        columns = {name: places[name][0] for name in self.wanted if name in places}
        if not (clocks := self._clocks(table, places)) or not columns:
            raise self.unmatched(table.source, header, has_time=bool(clocks), has=columns)
        for name in columns:
            if len(places[name]) > 1:
                both = " and ".join(f"{clean(header[i])!r} (column {i + 1})" for i in places[name])
                raise FourierControlError(
                    f"{table.source}: the column {name} appears twice, as {both}; rename one, or "
                    "choose with `columns`"
                )
        return Roles(clocks, columns, self._doubts(table, columns))

    def _doubts(self, table: Table, columns: dict[str, int]) -> list[str]:
        """In a header that has x, a V is as likely a voltage as the speed v."""
        cells = {name: bare(table.header[i]) for name, i in columns.items()}
        measured = [name for name in columns if name not in self.info.bounds]
        return [
            f"{table.source}: the column {cells[name]!r} is read as {name}; say so with "
            f"columns={{{name!r}: {cells[name]!r}}}, or leave it out with {{{name!r}: None}}"
            for name in measured
            if len(name) == 1 and cells[name] != name and name not in self._given
            if any(cells[other] == other for other in measured)
        ]

    def is_named_as_time(self, table: Table, column: int) -> bool:
        places, cell = self._places(table.header), table.header[column]
        is_usual = any(column in places.get(name, []) for name in self.times)
        return (
            is_usual or self._is_other_clock(cell) or is_of_time(table.units[column]) or cell == "s"
        )

    def unmatched(
        self,
        source: str,
        header: Sequence[str],
        *,
        has_time: bool = False,
        has: Mapping[str, int] = {},
    ) -> Unmatched:
        time = f"a column of time, named {' or '.join(self.times)}"
        names = (
            f"columns named as the model's {', '.join(self.wanted) or 'inputs, but it has none'}"
        )
        needs = ", and ".join([time] * (not has_time) + [names] * (not has))
        if not any(map(clean, header)):
            return Unmatched(f"{source} has no header row; it needs {needs}")
        name = self.wanted[0] if has_time and self.wanted else self.times[0]
        advice = f"Say which is which with `columns`, as in columns={{{name!r}: ...}}"
        if {cell for cell, _ in self.info.si_scales.values()} & set(map(bare, header)):
            advice += ", and convert them from SI to the model's units with `scale`"
        return Unmatched(f"{source} needs {needs}; it has {listed(header)}. {advice}")
