"""Runs the product in some units, and converts what it returns back to the description's."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fourier_control import Model, simulate, trajectory

from .description import ENERGY, FORCE, LENGTH, ONE, SPEED, TIME, Description, Units
from .product import control_in, settings_in
from .stepper import SAMPLES

_NUMBERED = {
    **{"slip": SPEED, "gap": LENGTH, "min_gap": LENGTH},
    **dict.fromkeys(("force", "limit", "static", "normal", "max_normal"), FORCE),
    **dict.fromkeys(("drift", "creep", "residual"), ONE),
}


@dataclass(frozen=True)
class Run:
    failure: str | None  # the status and its reason, unless it is ok
    end_time: float
    frame: pd.DataFrame  # even times and both sides of each switch, before any failure
    path: np.ndarray  # [sample, state], at the reference's times; NaN after a failure


def _converted(frame: pd.DataFrame, description: Description, units: Units) -> pd.DataFrame:
    by_name = dict(zip(description.columns, description.units, strict=True))
    by_name |= {"t": TIME, "work": ENERGY, "contact_work": ENERGY, "integral": by_name.get("cost")}
    found = {name: by_name.get(name, _NUMBERED.get(name.rstrip("0123456789"))) for name in frame}
    return pd.DataFrame(
        {name: frame[name] / units.of(unit) for name, unit in found.items() if unit is not None}
    )


def _failure(report) -> str | None:
    if report["status"] == "ok":
        return None
    return f"{report['status']}: {report.get('failure', '')}".rstrip(": ")


def run_trajectory(
    model: Model, description: Description, engine: str, units: Units, relative: bool = False
) -> Run:
    control, settings = control_in(description, units), settings_in(description, units, relative)
    with warnings.catch_warnings(action="ignore"):  # a failure is returned
        frame = trajectory(model, control, engine=engine, samples=SAMPLES + 1, **settings)
    failure, end_time = _failure(frame.attrs), frame.attrs["end_time"] / units.time
    frame = _converted(frame, description, units)
    times = np.linspace(0, description.horizon, SAMPLES + 1)[1:]
    path = np.full((SAMPLES, len(description.names)), np.nan)
    if failure:
        frame, times = frame[frame["t"] < end_time], times[times < end_time]
    if len(times):
        rows = np.abs(frame["t"].to_numpy() - times[:, None]).argmin(axis=1)
        path[: len(times)] = frame[description.names].to_numpy()[rows]
    return Run(failure, end_time, frame, path)


def run_to_end(
    model: Model, description: Description, engine: str, units: Units, **simulation: float
) -> tuple[str | None, pd.Series]:
    """Any failure; and the final state, the cost, the smallest gaps and the largest forces."""
    control, settings = control_in(description, units), settings_in(description, units)
    with warnings.catch_warnings(action="ignore"):
        frame = simulate(model, control, engine=engine, simulation=simulation, **settings)
    return _failure(frame.iloc[0]), _converted(frame, description, units).iloc[0]
