"""Runs given controls on a model, and warns of those that fail."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .control.fourier import Control, Controls
from .errors import FourierControlError
from .model.blackbox import BlackBox
from .problem.orbits import runner_of
from .problem.statement import Statement
from .reporting.frames import final_states, trajectory_frame
from .settings import Settings
from .simulation.lanes import Lanes
from .simulation.paths import trace
from .simulation.prepare import simulator_of
from .simulation.simulator import Engine, Outcomes, Simulator

if TYPE_CHECKING:
    from .model.builder import Model

_MAX_SAMPLES = 10_000_000


def checked_samples(count: int | None) -> int | None:
    if count is not None and not 2 <= count <= _MAX_SAMPLES:
        raise FourierControlError(f"samples must lie between 2 and {_MAX_SAMPLES}, not {count}")
    return count


def simulator_for(model: "Model | BlackBox", controls: Controls) -> Simulator:
    if isinstance(model, BlackBox):
        raise FourierControlError("a black box has no equations to simulate")
    return simulator_of(model, clips=controls.clip is not None, few_runs=True)


def _lanes(statements: Sequence[Statement], controls: Controls) -> Lanes:
    if late := [s.horizon for s in statements if s.horizon[1] <= s.horizon[0]]:
        raise FourierControlError(f"final_time: {late[0][1]:g} is not after t0 = {late[0][0]:g}")
    lanes = Lanes(
        controls,
        np.array([list(statement.parameters.values()) for statement in statements]),
        np.array([list(statement.initial.values()) for statement in statements]),
        np.array([statement.horizon for statement in statements]),
    )
    return lanes.periods() if statements[0].is_steady else lanes


def _check(simulator: Simulator, lanes: Lanes, outcomes: Outcomes) -> None:
    simulator.check_start(lanes, outcomes)
    if warning := simulator.negative_limit(outcomes):
        warnings.warn(warning, stacklevel=4)


def final_states_of(
    model: "Model | BlackBox",
    statement: Statement,
    controls: Sequence[Control],
    settings: Settings,
    engine: str,
    chosen: Sequence[Mapping[str, float]] = (),
) -> pd.DataFrame:
    """`chosen` gives each control free values of its own."""
    batch, named = Controls.of(controls), Engine.named(engine, settings.simulation)
    lanes = _lanes(
        [statement.with_values(row) for row in chosen] or [statement] * len(batch), batch
    )
    simulator = runner_of(simulator_for(model, batch), statement)
    outcomes = simulator.run(lanes, named, track=simulator.info.extremes, threads=settings.threads)
    _check(simulator, lanes, outcomes)
    found = final_states(simulator, outcomes)
    if len(failed := found[found.status != "ok"]):
        which = f"{len(failed)} of {len(found)} runs failed; row {failed.index[0]}"
        subject = which if len(found) > 1 else "the run"
        warnings.warn(f"{subject} ended {failed.failure.iloc[0]}", stacklevel=3)
    return found


def trajectory_of(
    model: "Model | BlackBox",
    statement: Statement,
    control: Control,
    settings: Settings,
    engine: str,
    samples: int | None,
) -> pd.DataFrame:
    batch, named = Controls.of([control]), Engine.named(engine, settings.simulation)
    simulator = runner_of(simulator_for(model, batch), statement)
    lane = _lanes([statement], batch)
    path = trace(simulator, lane, named, checked_samples(samples))
    _check(simulator, lane, path.outcome)
    unbounded = np.flatnonzero(path.outcome.unbounded.any(axis=(0, 1, 3)))
    if names := [simulator.info.quantities[i] for i in unbounded]:
        warnings.warn(
            f"an impact takes {' and '.join(names)} past any bound; the rows show only the values "
            "before and after",
            stacklevel=3,
        )
    if path.failure:
        warnings.warn(f"the run ended {path.failure}", stacklevel=3)
    return trajectory_frame(simulator.info, control, path)
