"""What an optimization returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .control.fourier import Control
from .files import write_text
from .grid import Point
from .model.access import info_of, snapshot_of
from .model.blackbox import BlackBox
from .record.record import Record
from .record.trust import all_warnings, trust_in
from .replay import checked_samples, trajectory_of
from .reporting.c_header import c_header
from .reporting.data import labelled
from .reporting.export import Units, sampled_control
from .reporting.formats import frame_csv
from .reporting.gather import KEYS, controls_table, runs_table, spread_of, sweep_tables
from .reporting.notebook import result_html
from .reporting.summary import headline, standing
from .simulation.paths import sample_count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .model.builder import Model


@dataclass(frozen=True)
class Result:
    """The best run of an optimization."""

    _model: "Model | BlackBox"
    _records: list[Record] = field(repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self._model, BlackBox):  # the user may go on declaring
            object.__setattr__(self, "_model", snapshot_of(self._model))

    @property
    def _best(self) -> Record:
        return min(self._records, key=lambda record: record.rank)

    @property
    def control(self) -> Control:
        return self._best.control

    @property
    def cost(self) -> float:
        return self._best.rank[1]

    @property
    def feasible(self) -> bool:
        return self._best.feasible

    @property
    def starts(self) -> int:
        """How many independent starts `auto` made, over all trials; zero for another strategy."""
        return trust_in(info_of(self._model), self._records).starts

    @property
    def reached_by(self) -> int:
        """How many of the `starts` ended within 0.2% of the best cost."""
        return trust_in(info_of(self._model), self._records).reached_by

    @property
    def next_best(self) -> float | None:
        """The cost of the best other optimum that was found, if any."""
        return trust_in(info_of(self._model), self._records).next_best

    @property
    def chosen(self) -> dict[str, Any]:
        """The settings that replay the result: simulate(model, result.control, **result.chosen)."""
        info, asked, solved = info_of(self._model), self._best.problem, self._best.solved
        free = {(value.kind, value.name) for value in asked.free}
        settings: dict[str, Any] = {}
        if ("final_time", "") in free or solved.horizon != tuple(info.horizon):
            settings["horizon"] = solved.horizon
        for key, kind in (("parameters", "parameter"), ("initial", "initial")):
            own, values = getattr(info, key), getattr(solved, key)
            if set_ := {k: v for k, v in values.items() if (kind, k) in free or v != own.get(k)}:
                settings[key] = set_
        if asked.drifting is not None:
            settings["steady_state"] = {"drifting": asked.drifting}
        return settings

    @property
    def multipliers(self) -> "NDArray[np.complex128] | None":
        """Under steady_state, the orbit's Floquet multipliers, the largest first."""
        orbit = self._best.orbit
        return None if orbit is None else np.array([complex(*pair) for pair in orbit.multipliers])

    @property
    def reached(self) -> bool | None:
        """Under steady_state, whether the motion from the model's start settles on the orbit."""
        return None if self._best.orbit is None else self._best.orbit.reached

    @property
    def spread(self) -> "pd.Series | None":
        """Under uncertain, statistics of the result on fresh samples of the parameters."""
        spread = self._best.spread
        return None if spread is None else pd.Series(spread_of(info_of(self._model), spread))

    @property
    def coefficients(self) -> pd.Series:
        """omega, a0, a1, b1, ..., then any clip and free values, named as in controls.csv."""
        row = controls_table(info_of(self._model), [self._best]).drop(columns=KEYS).iloc[0]
        return row.rename(None)

    @property
    def runs(self) -> pd.DataFrame:
        """One row per trial and K, as in runs.csv."""
        return runs_table(info_of(self._model), self._records)

    def trajectory(
        self, *, engine: str = "taylor", samples: int | None = None, times: ArrayLike | None = None
    ) -> pd.DataFrame:
        best = self._best
        return trajectory_of(
            self._model, best.solved, best.control, best.settings, engine, samples, times
        )

    def _sampled(self, samples: int | None, si: Mapping[str, float] | None) -> pd.DataFrame:
        span = self._best.span
        count = checked_samples(samples) or sample_count(self.control, span)
        return sampled_control(Units.of(info_of(self._model), si), span, self.control, count)

    def to_csv(
        self, path: str | Path, *, samples: int | None = None, si: Mapping[str, float] | None = None
    ) -> None:
        """Writes the control at even times; in SI units if `si` gives the physical constants.

        An input with feedback is written as its feedforward, its gains and its clip.
        """
        write_text(path, frame_csv(self._sampled(samples, si)))

    def to_c(self, path: str | Path, si: Mapping[str, float] | None = None) -> None:
        """Writes the controller as one C99 header, whose names all start as the file's does."""
        info, best = info_of(self._model), self._best
        notes = [f"Result: {headline(info, best)}."]
        notes += [f"Warning: {warning}." for warning in warnings_about(self)]
        write_text(path, c_header(best, Units.of(info, si), Path(path).stem, notes))

    def plot(self) -> "Figure":
        """Inputs and states against time, in a pyplot figure."""
        from .reporting.overview import overview

        frame = (
            self._sampled(None, None) if isinstance(self._model, BlackBox) else self.trajectory()
        )
        return overview(info_of(self._model), self._best.problem, frame)

    def __repr__(self) -> str:
        info = info_of(self._model)
        parts = [headline(info, self._best), standing(info, self._records)]
        return f"<Result: {'; '.join(filter(None, parts))}>"

    def _repr_html_(self) -> str:
        return result_html(info_of(self._model), self._best, self._records)


@dataclass(frozen=True, repr=False)
class Sweep:
    """What a `sweep` returns: `results` has a Result for each row of `table`."""

    _points: list[Point]
    results: list[Result]

    def _tables(self) -> dict[str, pd.DataFrame]:
        pairs = zip(self._points, self.results, strict=True)
        return sweep_tables([(p.columns, info_of(r._model), r._records) for p, r in pairs])

    @property
    def table(self) -> pd.DataFrame:
        """The best run of each cell, after a column for each key."""
        return self._tables()["sweep"]

    @property
    def runs(self) -> pd.DataFrame:
        return self._tables()["runs"]

    def plot(self) -> "Figure":
        from .reporting.overview import shown_figure
        from .reporting.sweeps import draw

        first, keys = self.results[0], list(self._points[0].columns)
        info = labelled(info_of(first._model), first._best.problem)
        return draw(shown_figure(), info, self.table, keys)

    def __repr__(self) -> str:
        pairs = zip(self._points, self.results, strict=True)
        return "\n".join(f"{point}: {result}" for point, result in pairs)


def warnings_about(result: Result) -> list[str]:
    return all_warnings(info_of(result._model), result._records)


def best_record(result: Result) -> Record:
    return result._best
