"""What an optimization returns."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..control.fourier import Control
from ..control.law import batch_of
from ..model.access import info_of, snapshot_of
from ..model.blackbox import BlackBox
from ..reporting.c_header import c_header
from ..reporting.export import Units, header_control, sampled_control, write_export
from ..reporting.formats import frame_csv
from ..reporting.gather import KEYS, controls_table, runs_table, spread_of
from ..reporting.notebook import result_html
from ..reporting.summary import headline, search_name, standing
from ..runs.run import SearchRun, best_of
from ..runs.trust import all_warnings, trust_in
from ..support.files import check_outputs
from .replay import checked_samples, trajectory_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..model.builder import Model


@dataclass(frozen=True)
class Result:
    """What `optimize` returns: the best control that it found, and how far to trust it.

    It keeps the model as it was solved. It prints as one line, and a notebook shows a summary.

    Example:
        >>> from fourier_control import optimize, simulate
        >>> result = optimize("pendulum_capsule", k_max=2, progress=False)
        >>> result.feasible, round(-result.cost, 1)  # the model maximizes a distance
        (True, 4.9)
        >>> list(result.coefficients.index)
        ['omega', 'a0', 'a1', 'b1', 'a2', 'b2']
        >>> again = simulate("pendulum_capsule", result.control, **result.chosen)
        >>> bool(again.cost[0] == result.cost)
        True
        >>> result.to_csv("torque.csv", samples=1001, si={"mass": 0.2, "length": 0.1})
    """

    _model: "Model | BlackBox"
    _runs: list[SearchRun] = field(repr=False)
    _source: Path | None = None  # the file that it was loaded from
    _mismatch: str = ""  # a warning, if that file is not what the model gives

    def __post_init__(self) -> None:
        if not isinstance(self._model, BlackBox):  # the user may go on declaring
            object.__setattr__(self, "_model", snapshot_of(self._model))

    @property
    def _best(self) -> SearchRun:
        return best_of(self._runs)

    @property
    def control(self) -> "Control | Any":
        """The best Control or, with basis="spline", Spline; with its clip and any gains."""
        return self._best.control

    @property
    def cost(self) -> float:
        """The control's cost: minus the score if the model maximizes, and inf if it failed."""
        return self._best.rank[1]

    @property
    def feasible(self) -> bool:
        """Whether the control, as it is applied, keeps its bounds, mean, rate and conditions."""
        return self._best.feasible

    @property
    def starts(self) -> int:
        """How many independent starts `auto` made, over all trials; zero for another strategy."""
        return trust_in(info_of(self._model), self._runs).starts

    @property
    def reached_by(self) -> int:
        """How many of the `starts` ended within 0.2% of the best cost."""
        return trust_in(info_of(self._model), self._runs).reached_by

    @property
    def next_best(self) -> float | None:
        """The cost of the best other optimum that was found, or None if there was none."""
        return trust_in(info_of(self._model), self._runs).next_best

    @property
    def chosen(self) -> dict[str, Any]:
        """The settings under which the control gives the cost, including any free values.

        Pass them on, as in simulate(model, result.control, **result.chosen).
        """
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
        """The orbit's Floquet multipliers, the largest first; None without `steady_state`."""
        orbit = self._best.orbit
        return None if orbit is None else np.array([complex(*pair) for pair in orbit.multipliers])

    @property
    def reached(self) -> bool | None:
        """Whether the motion from the model's initial state settles on the optimized orbit.

        None without `steady_state`.
        """
        return None if self._best.orbit is None else self._best.orbit.reached

    @property
    def spread(self) -> "pd.Series | None":
        """The cost or score on fresh samples of the uncertain parameters; None without `uncertain`.

        It has the `min`, `mean`, `sd` and `max`, the `count` of samples, and the number `failing`.
        """
        spread = self._best.spread
        return None if spread is None else pd.Series(spread_of(info_of(self._model), spread))

    @property
    def coefficients(self) -> pd.Series:
        """A row of controls.csv: the numbers of the basis, then any clip and free values."""
        row = controls_table(info_of(self._model), [self._best]).drop(columns=KEYS).iloc[0]
        return row.rename(None)

    @property
    def runs(self) -> pd.DataFrame:
        """One row for each trial and K, with the columns of a study's runs.csv."""
        return runs_table(info_of(self._model), self._runs)

    def trajectory(
        self, *, engine: str = "taylor", samples: int | None = None, times: ArrayLike | None = None
    ) -> pd.DataFrame:
        """Simulates the motion under the control.

        Args:
            engine: "taylor", the fast integrator, or "rk45", an independent one to check it by.
            samples: How many evenly spaced times to report, besides the switches.
            times: Report these times alone, in place of `samples`.

        Returns:
            One row per time, as from the function `trajectory`.
        """
        best = self._best
        return trajectory_of(
            self._model, best.solved, best.control, best.settings, engine, samples, times
        )

    def _sampled(self, samples: int | None, si: Mapping[str, float] | None) -> pd.DataFrame:
        span = self._best.span
        count = checked_samples(samples) or batch_of([self.control]).sample_count(span)
        return sampled_control(Units.of(info_of(self._model), si), span, self.control, count)

    def save(self, path: str | Path) -> None:
        """Stores the result as a run record, which `load_result` and `fourier-control export` read.

        The file holds all the `runs`, but not the model.

        Args:
            path: The JSON file to write.
        """
        check_outputs([path], [])
        self._best.save(path, self._runs)

    def to_csv(
        self, path: str | Path, *, samples: int | None = None, si: Mapping[str, float] | None = None
    ) -> None:
        """Writes the control as a table of its values at evenly spaced times.

        An input with feedback is written as its series, its gains and its clip.

        Args:
            path: The file to write.
            samples: The number of rows; by default enough for the highest harmonic.
            si: The physical constants that `Model.si_units` names, to convert to SI units.
        """
        self._export(path, frame_csv(self._sampled(samples, si)))

    def _export(self, path: str | Path, text: str) -> None:
        write_export(path, text, [self._source] if self._source else [])
        if self._mismatch:
            warnings.warn(self._mismatch, stacklevel=3)

    def to_c(self, path: str | Path, si: Mapping[str, float] | None = None) -> None:
        """Writes the controller as one C99 header, for a microcontroller.

        Args:
            path: The file to write. Every name in it starts as the file's name does.
            si: The physical constants that `Model.si_units` names, to convert to SI units.
        """
        info, best = info_of(self._model), self._best
        notes = [f"Result: {headline(info, best)}; {search_name(best)}."]
        if values := self.chosen.get("parameters"):
            notes.append(f"For {', '.join(f'{k} = {v:g}' for k, v in values.items())}.")
        notes += [f"Warning: {warning}." for warning in warnings_about(self)]
        control = header_control(best)
        self._export(path, c_header(control, best.span, Units.of(info, si), Path(path).stem, notes))

    def plot(self) -> "Figure":
        """Draws the inputs and states against time.

        Returns:
            The pyplot figure.
        """
        from ..reporting.overview import overview

        frame = (
            self._sampled(None, None) if isinstance(self._model, BlackBox) else self.trajectory()
        )
        return overview(info_of(self._model), self._best.problem, frame)

    def __repr__(self) -> str:
        info = info_of(self._model)
        parts = [headline(info, self._best), search_name(self._best), standing(info, self._runs)]
        return f"<Result: {'; '.join(filter(None, parts))}>"

    def _repr_html_(self) -> str:
        return result_html(info_of(self._model), self._best, self._runs, warnings_about(self))


def doubts_about(result: Result) -> list[str]:
    return all_warnings(info_of(result._model), result._runs)


def warnings_about(result: Result) -> list[str]:
    return [result._mismatch] * bool(result._mismatch) + doubts_about(result)


def with_warnings(result: Result, place: str = "") -> Result:
    for warning in warnings_about(result):
        warnings.warn(place + warning, stacklevel=3)
    return result


def best_run(result: Result) -> SearchRun:
    return result._best
