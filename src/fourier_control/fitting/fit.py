"""A fit from start to end, and what it returns."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from ..control.files.records import Record
from ..errors import FourierControlError
from ..problem.statement import Statement
from ..reporting.formats import html_table, html_text
from ..settings.keys import Settings
from ..simulation.engines import Engine
from ..simulation.simulator import Simulator
from ..support.numbers import Floats
from .doubts import doubts
from .intervals import Intervals, intervals_of
from .mismatch import Mismatch, Unknown
from .starts import best_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Wide ranges hold stiff models, of which one run could cost as much as the whole fit.
_LEAST_STEPS, _STEPS_PER_ROW = 20_000, 4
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
    def chosen(self) -> dict[str, Any]:
        """The fitted values as settings, as in simulate(model, record, **found.chosen).

        With several records, each has its own initial state, so those are only in `values`.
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
        table = self._table().to_string(float_format="{:.6g}".format)
        return f"Fit with {self._headline()}; 95% intervals:\n{table}"

    def _repr_html_(self) -> str:
        title = f"{self._mismatch.simulator.info.name}: {self._headline()}"
        parts = [
            f"<p><b>{html_text(title)}</b></p>",
            *(f"<p><b>Warning:</b> {html_text(doubt)}</p>" for doubt in self._doubts),
            html_table(self._table().itertuples(), ["", "value", "95% from", "to"]),
        ]
        return "\n".join(parts)


def doubts_about(fit: Fit) -> list[str]:
    return fit._doubts


def _nothing_finished(mismatch: Mismatch) -> FourierControlError:
    runs = mismatch.runs_at(mismatch.limits.mean(axis=0))
    cause = next(filter(None, (mismatch.simulator.failure(run, 0) for run in runs)), None)
    return FourierControlError(
        "no values in the ranges were found at which the model runs through the data"
        + (f"; in the middle of the ranges it ends {cause}" if cause else "")
    )


def fitted(
    simulator: Simulator, records: Sequence[Record], settings: Settings, progress: bool
) -> Fit:
    statement = Statement.of(simulator.info, settings)
    unknowns = Unknown.all_of(statement, len(records))
    for unknown in unknowns:
        if unknown.free.name in simulator.legend.algebraic:
            raise FourierControlError(
                f"{unknown.free.name} is algebraic, so its start cannot be free"
            )
    simulation = settings.simulation
    whole = Mismatch(
        simulator, statement, unknowns, records, Engine.taylor(simulation), settings.threads
    )
    whole.check()
    rows = max(len(record.times) for record in records)
    steps = simulation.own_step_limit or max(_LEAST_STEPS, _STEPS_PER_ROW * rows)
    bar = tqdm(bar_format="fitting [{elapsed}]", delay=2, leave=False, disable=not progress)
    with threadpool_limits(1), bar:
        while True:
            limited = replace(whole, engine=replace(whole.engine, max_steps=steps))
            found = best_fit(limited, np.random.default_rng(settings.seed), bar.update)
            if found.point is None and steps >= simulation.max_steps:
                raise _nothing_finished(whole)
            # A fit that needs nearly all the steps allowed may have been held back by them.
            if found.point is not None and (
                steps >= simulation.max_steps or whole.steps(found.point) < steps / 2
            ):
                break
            steps = min(10 * steps, simulation.max_steps)
        intervals = intervals_of(whole, found.point)
        said = doubts(whole, found, intervals, Engine.rk45(simulation, simulation.rk45))
    for doubt in said:
        warnings.warn(doubt, stacklevel=3)
    return Fit(whole, found.point, intervals, settings, said)
