"""Runs the product in some units, and converts what it returns back to the description's."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fourier_control import Model, simulate, trajectory

from .description import ENERGY, FORCE, LENGTH, SPEED, TIME, Description, Units
from .product import control_in, settings_in
from .stepper import SAMPLES


class RunFailed(Exception):
    """The product's status is not ok."""


@dataclass(frozen=True)
class Run:
    frame: pd.DataFrame  # even times and both sides of each switch
    path: np.ndarray  # [sample, variable], at the reference's times


def _converted(frame: pd.DataFrame, description: Description, units: Units) -> pd.DataFrame:
    by_name = dict(zip(description.names, description.units, strict=True))
    by_name |= {"t": TIME, "work": ENERGY}
    numbered = {"slip": SPEED, "gap": LENGTH, "min_gap": LENGTH}
    numbered |= dict.fromkeys(("force", "limit", "static", "normal"), FORCE)
    found = {name: by_name.get(name, numbered.get(name.rstrip("0123456789"))) for name in frame}
    return pd.DataFrame(
        {name: frame[name] / units.of(unit) for name, unit in found.items() if unit is not None}
    )


def _check_status(report) -> None:
    if report["status"] != "ok":
        raise RunFailed(f"{report['status']}: {report.get('failure', '')}".rstrip(": "))


def run_trajectory(model: Model, description: Description, engine: str, units: Units) -> Run:
    control, settings = control_in(description, units), settings_in(description, units)
    with warnings.catch_warnings(action="ignore"):  # a failure is raised below
        frame = trajectory(model, control, engine=engine, samples=SAMPLES + 1, **settings)
    _check_status(frame.attrs)
    frame = _converted(frame, description, units)
    times = np.linspace(0, description.horizon, SAMPLES + 1)[1:]
    rows = np.abs(frame["t"].to_numpy() - times[:, None]).argmin(axis=1)
    return Run(frame, frame[description.names].to_numpy()[rows])


def run_to_end(
    model: Model, description: Description, engine: str, units: Units, **simulation: float
) -> pd.Series:
    """The final state and the smallest gaps."""
    control, settings = control_in(description, units), settings_in(description, units)
    with warnings.catch_warnings(action="ignore"):
        frame = simulate(model, control, engine=engine, simulation=simulation, **settings)
    _check_status(frame.iloc[0])
    return _converted(frame, description, units).iloc[0]
