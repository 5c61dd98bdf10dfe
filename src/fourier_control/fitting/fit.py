"""A fit from start to end, and what it returns."""

import functools
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..control.files.record import Record
from ..errors import FourierControlError
from ..problem.statement import Statement
from ..reporting.formats import html_table, html_text
from ..settings.keys import Settings
from ..simulation.engines import Engine
from ..simulation.simulator import Simulator
from ..support.numbers import Floats
from .doubts import doubts
from .intervals import Intervals
from .mismatch import Mismatch, Unknown
from .reading import in_words, reading_of
from .sensors import is_relieved, mended, silent_in
from .solution import Solution, solved
from .unstable import allowing_for_growth

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DOUBTS, _MOST_RECORDS = 20, 5  # to show
_NARROWEST = 1e-9  # of an interval, as a share of the value: a range must have some width


@dataclass(frozen=True, repr=False)
class Fit:
    """What `fit` returns: the values at which a model best follows its records.

    A parameter has its own name. The initial value of x is `initial_x` or, with several records,
    `initial_x_1`, `initial_x_2` and so on. `fit` has an example.
    """

    _mismatch: Mismatch
    _point: Floats
    _intervals: Intervals
    _settings: Settings
    _doubts: list[str]
    _reading: pd.DataFrame

    @property
    def values(self) -> pd.Series:
        """The fitted values, by name."""
        names = [unknown.name for unknown in self._mismatch.unknowns]
        return pd.Series(self._mismatch.values_of(self._point), names)

    @property
    def intervals(self) -> pd.DataFrame:
        """The 95% interval of each value, from `low` to `high`, within the range that was given."""
        mismatch = self._mismatch
        reach = np.maximum(self._intervals.reach, _NARROWEST * mismatch.sizes(self._point))
        ends = (self._point + [[-1], [1]] * reach).clip(*mismatch.limits)
        return pd.DataFrame(mismatch.values_of(ends).T, self.values.index, ["low", "high"])

    @property
    def rms(self) -> pd.Series:
        """The root mean square of the residuals of each measured column, in its own unit."""
        residuals = self._mismatch.residuals(self._point[None])[0]
        return pd.Series(self._mismatch.rms(residuals), self._mismatch.names)

    @property
    def reading(self) -> pd.DataFrame:
        """How the records were read: a row for the time, each input and each measurement.

        It has the `record`, the model's `name`, its `role`, the record's `column` with its `unit`
        and `scale`, the record's `start` and `end`, the rows `used` and `skipped`, and a `note`.
        """
        return self._reading.copy()

    @property
    def chosen(self) -> dict[str, Any]:
        """The fitted values as settings, as in simulate(model, record, **found.chosen).

        With several records, each has its own initial state, so those are only in `values`.
        `columns` and `scale` belong to the records, and are not among them.
        """
        chosen = {
            "parameters": dict(self._settings.parameters),
            "initial": dict(self._settings.initial),
        }
        for unknown, value in zip(self._mismatch.unknowns, self.values.tolist(), strict=True):
            if unknown.record is None:
                chosen["parameters"][unknown.name] = value
            elif len(self._mismatch.records) == 1:
                chosen["initial"][unknown.free.name] = value
        return {key: values for key, values in chosen.items() if values}

    @property
    def uncertain(self) -> Any:
        """The parameters' intervals as a setting: optimize(model, uncertain=found.uncertain).

        None if no parameter was fitted.
        """
        pairs = zip(self._mismatch.unknowns, self.intervals.to_numpy().tolist(), strict=True)
        ranges = {unknown.name: ends for unknown, ends in pairs if unknown.record is None}
        return {"parameters": ranges} if ranges else None

    def plot(self) -> "Figure":
        """Draws the data, the model and the residuals of each measured column.

        Returns:
            The pyplot figure.
        """
        from .figure import fit_figure

        return fit_figure(self._mismatch, self._point)

    def _table(self) -> pd.DataFrame:
        return self.intervals.assign(value=self.values)[["value", "low", "high"]]

    def _headline(self) -> str:
        return "RMS " + ", ".join(f"{rms:.4g} in {name}" for name, rms in self.rms.items())

    def __repr__(self) -> str:
        return self._text(_MOST_RECORDS)

    def _text(self, records: int | None) -> str:
        table = self._table().to_string(float_format="{:.6g}".format)
        reading = in_words(self._reading, self._mismatch.records, records)
        return "\n".join([f"Fit with {self._headline()}; 95% intervals:", table, *reading])

    def _repr_html_(self) -> str:
        title = f"{self._mismatch.simulator.info.name}: {self._headline()}"
        reading = in_words(self._reading, self._mismatch.records, _MOST_RECORDS)
        parts = [
            f"<p><b>{html_text(title)}</b></p>",
            *(f"<p><b>Warning:</b> {html_text(doubt)}</p>" for doubt in self._doubts),
            html_table(self._table().itertuples(), ["", "value", "95% from", "to"]),
            "<pre>" + "\n".join(map(html_text, reading)) + "</pre>",
        ]
        return "\n".join(parts)


def doubts_about(fit: Fit) -> list[str]:
    return fit._doubts


def in_full(fit: Fit) -> str:
    """Its repr, with every record."""
    return fit._text(None)


def fitted(
    simulator: Simulator,
    records: Sequence[Record],
    continuous: Collection[str],
    settings: Settings,
    progress: bool,
) -> Fit:
    """The `continuous` states cannot jump."""
    statement, simulation = Statement.of(simulator.info, settings), settings.simulation
    unknowns = Unknown.all_of(statement, len(records))
    for unknown in unknowns:
        if unknown.free.name in simulator.legend.algebraic:
            raise FourierControlError(
                f"{unknown.free.name} is algebraic, so its start cannot be free"
            )
    given = Mismatch(
        simulator, statement, unknowns, records, Engine.taylor(simulation), settings.threads
    )
    given.check()
    data = mended(given, set(continuous) - set(simulator.legend.algebraic))
    # These are said at once, as they may be why the search is slow or fails.
    early = [*(doubt for record in records for doubt in record.doubts), *data.doubts]
    if len(early) > _MOST_DOUBTS:
        early[_MOST_DOUBTS:] = [f"and {len(early) - _MOST_DOUBTS} more doubts about the records"]
    for doubt in early:
        warnings.warn(doubt, stacklevel=3)
    data.mismatch.check_count()
    bar = tqdm(bar_format="fitting [{elapsed}]", delay=2, leave=False, disable=not progress)

    def solve(mismatch: Mismatch) -> Solution:
        in_one_run = functools.partial(solved, mismatch, settings, bar.update)
        return allowing_for_growth(mismatch, in_one_run, settings.seed)

    with threadpool_limits(1), bar:
        solution = solve(data.mismatch)
        said = len(data.doubts)
        if silent := silent_in(solution.mismatch, solution.point):
            fewer = data.without(silent, "shows no motion")
            if len(fewer.mismatch.measured) > len(unknowns):
                other = solve(fewer.mismatch)
                if is_relieved(other.mismatch, solution.point, other.point):
                    data, solution = fewer, other
        late = [*data.doubts[said:], *doubts(solution, Engine.rk45(simulation, simulation.rk45))]
    for doubt in late:
        warnings.warn(doubt, stacklevel=3)
    mismatch = solution.mismatch
    reading = reading_of(mismatch, records, data.notes)
    return Fit(mismatch, solution.point, solution.intervals, settings, early + late, reading)
