"""Simulations as pandas tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..control.fourier import Control
from ..errors import FourierControlError, unknown
from ..model.info import ModelInfo
from ..numbers import Interval, finite_number
from ..simulation.paths import Trajectory
from ..simulation.simulator import Outcomes, Simulator
from .formats import distinct


def final_states(simulator: Simulator, outcomes: Outcomes) -> pd.DataFrame:
    """One row per control. A run that fails keeps the state at which it ended."""
    info, extremes = simulator.info, outcomes.true_extremes
    columns: dict[str, Any] = {"cost": outcomes.cost}
    for side, output in info.extremes:
        columns[f"{side}_{output}"] = extremes[:, 0, *simulator.index(side, output)]
    columns["status"] = outcomes.status
    if outcomes.cause.any():
        columns["failure"] = [
            simulator.failure(outcomes, i) or "" for i in range(len(outcomes.cost))
        ]
    states = distinct(list(info.initial), columns, "_state")
    return pd.DataFrame({**dict(zip(states, outcomes.state.T, strict=True)), **columns})


def trajectory_frame(info: ModelInfo, control: Control, path: Trajectory) -> pd.DataFrame:
    names = [*info.initial, *info.bounds, *info.outputs]
    inputs = np.atleast_2d(control(path.time))[: len(info.bounds)].T
    frame = pd.DataFrame(np.hstack([path.states, inputs, path.outputs]), columns=names)
    frame.insert(0, distinct([info.time], names, "_time")[0], path.time)
    *switches, side = distinct([*info.modes, "switch"], frame.columns, "_mode")
    for column, modes, indices in zip(switches, info.modes.values(), path.modes.T, strict=True):
        frame[column] = pd.Categorical.from_codes(indices.astype(int), modes)
    frame[side] = np.array(["before", "", "after"])[path.side.astype(int) + 1]
    frame.attrs = {
        "status": path.status,
        "failure": path.failure,
        "end_time": float(path.outcome.end_time[0]),
        "switch_times": path.switch_times.tolist(),
    }
    return frame


def sampled_control(
    info: ModelInfo,
    span: Interval,
    control: Control,
    samples: int,
    si: Mapping[str, float] | None,
) -> pd.DataFrame:
    """The control at even times; in SI units if `si` gives the model's physical constants."""
    time = np.linspace(*span, samples)
    names = [info.time, *info.bounds]
    values = np.vstack([time, control(time)])[: len(names)]
    if si is not None:
        constants = _si_constants(info, si)
        for i, name in enumerate(names):
            names[i], powers = info.si_scales.get(name, (name, {}))
            values[i] *= np.prod([constants[key] ** power for key, power in powers.items()])
    return pd.DataFrame(values.T, columns=distinct(names, [], "_input"))


def _si_constants(info: ModelInfo, given: Mapping[str, float]) -> dict[str, float]:
    if not info.si_scales:
        raise FourierControlError(f"the model {info.name!r} declares no SI units")
    constants = {}
    for name, value in {**info.si_constants, **given}.items():
        if name not in info.si_constants:
            raise unknown("SI constant", name, info.si_constants)
        if value is None or finite_number(value, name) <= 0:
            raise FourierControlError(f"SI units need a positive value for {name}")
        constants[name] = float(value)
    return constants
