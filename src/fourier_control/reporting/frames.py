"""Simulations as pandas tables."""

from typing import Any

import numpy as np
import pandas as pd

from ..model.info import ModelInfo
from ..simulation.outcomes import Outcomes
from ..simulation.paths import Trajectory
from ..simulation.simulator import Simulator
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


def trajectory_frame(info: ModelInfo, path: Trajectory) -> pd.DataFrame:
    names = [*info.initial, *info.bounds, *info.outputs]
    frame = pd.DataFrame(np.hstack([path.states, path.inputs, path.outputs]), columns=names)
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
