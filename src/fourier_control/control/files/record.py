"""Values in time, as a logger or a user gives them: of inputs, and of what was measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...errors import FourierControlError
from ...support.numbers import Floats, Interval
from ..piecewise import PiecewiseControls
from .headings import listed

_LATE = 100  # spans from zero: a clock that starts later wastes digits that the engines need


@dataclass(frozen=True)
class Heading:
    """Where a column came from."""

    label: str
    unit: str
    scale: float


@dataclass(frozen=True, eq=False)
class Record:
    source: str  # for messages
    times: Floats  # in order
    columns: dict[str, Floats]  # NaN where a cell is empty
    clock: Heading
    headings: Mapping[str, Heading]
    ignored: list[str]  # the other columns
    places: NDArray[np.int32]  # by row, as its author counts them
    place_name: str
    skipped: Mapping[str, int]  # rows, by the reason
    doubts: Sequence[str] = ()
    origin: float = 0.0  # what the record's own clock reads at a time of zero

    @property
    def span(self) -> Interval:
        return float(self.times[0]), float(self.times[-1])

    def place(self, row: int) -> str:
        return f"{self.place_name} {self.places[row]}"

    def where(self, rows: NDArray[np.intp], most: int = 5) -> str:
        shown = ", ".join(map(str, self.places[rows[:most]]))
        more = f" and {len(rows) - most} more" * (len(rows) > most)
        return f"{self.place_name}{'s' * (len(rows) > 1)} {shown}{more}"

    @property
    def starts_late(self) -> bool:
        return bool(abs(self.times[0]) > _LATE * (self.times[-1] - self.times[0]))

    def from_zero(self) -> "Record":
        return replace(self, times=self.times - self.times[0], origin=self.origin + self.span[0])

    def filled(self, names: Sequence[str]) -> Floats:
        """[row, name]: linear between filled cells, and constant beyond the first and the last."""
        values = np.empty((len(self.times), len(names)))
        for column, name in zip(values.T, names, strict=True):
            column[:] = self.columns[name]
            empty, rows = np.flatnonzero(np.isnan(column)), np.flatnonzero(~np.isnan(column))
            # By rows and not by times, so that a cell stays on its side of a jump.
            before, after = rows[(np.searchsorted(rows, empty) - [[1], [0]]).clip(0, len(rows) - 1)]
            lengths = self.times[after] - self.times[before]
            shares = (self.times[empty] - self.times[before]) / np.where(lengths, lengths, np.inf)
            column[empty] = column[before] + shares * (column[after] - column[before])
        return values

    def control(self, inputs: Sequence[str]) -> PiecewiseControls:
        """Linear between the rows. A time that is given twice is a jump."""
        return PiecewiseControls.through(self.times, self.filled(inputs))

    def advice_on(self, name: str) -> str:
        """For a column that it lacks."""
        others = listed(self.ignored)
        return f". If it is among {others}, say so with columns={{{name!r}: ...}}" * bool(others)

    def require(self, inputs: Sequence[str]) -> None:
        if missing := [name for name in inputs if name not in self.columns]:
            raise FourierControlError(
                f"{self.source} has no values of the input {missing[0]}; give it a column, of "
                f"zeros if it was off{self.advice_on(missing[0])}"
            )
