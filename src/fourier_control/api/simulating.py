"""`simulate` and `trajectory`."""

from collections.abc import Sequence
from typing import Unpack, cast

import pandas as pd
from numpy.typing import ArrayLike

from ..control.files.record import Record
from ..control.law import Law
from ..errors import FourierControlError
from ..model.access import info_of
from ..problem.statement import Statement
from .arguments import ModelLike, TableLike, inputs_of, model_of, settings_of, showing_its_keys
from .keywords import SimulateKeys, TrajectoryKeys
from .replay import final_states_of, trajectory_of


@showing_its_keys
def simulate(
    model: ModelLike,
    controls: Law | Sequence[Law] | TableLike | Sequence[TableLike] | None = None,
    *,
    engine: str = "taylor",
    **settings: Unpack[SimulateKeys],
) -> pd.DataFrame:
    """Runs a model under given controls, and reports how each run ends.

    Args:
        model: A Model, the name of a built-in one, or the path of its file.
        controls: A Control or Spline, a record, or a list of either.
            A record is a dataframe, a dict or a
            file with a column of time and one for each input; it is taken as linear between its
            rows. With None, every input is zero.
        engine: "taylor", the fast integrator, or "rk45", an independent one to check it by.
        **settings: Config keys, such as parameters={"mu": 0.2}.

    Returns:
        One row per control: the final state, `cost`, the extremes of the outputs, and `status`. A
        run that fails has an infinite cost, its cause in `failure`, and a warning.

    Example:
        >>> from fourier_control import Control, simulate
        >>> control = Control(omega=1.6, coefficients=[0, 3, 1])
        >>> ends = simulate("pendulum_capsule", control, parameters={"mu": 0.3})
        >>> print(ends.status[0], round(ends.z[0], 4))
        ok 0.0255
    """
    parsed = settings_of(model := model_of(model), settings, "simulate")
    statement, inputs = Statement.fixed(info_of(model), parsed), inputs_of(model, controls, parsed)
    if not (records := [one for one in inputs if isinstance(one, Record)]):
        return final_states_of(model, statement, cast(list[Law], inputs), parsed, engine)
    rows = [final_states_of(model, statement, samples, parsed, engine) for samples in records]
    return pd.concat(rows, ignore_index=True)


@showing_its_keys
def trajectory(
    model: ModelLike,
    control: Law | TableLike | None = None,
    *,
    engine: str = "taylor",
    samples: int | None = None,
    times: ArrayLike | None = None,
    **settings: Unpack[TrajectoryKeys],
) -> pd.DataFrame:
    """Runs a model under one control, and reports the whole motion.

    Args:
        model: A Model, the name of a built-in one, or the path of its file.
        control: A Control or a record, as for `simulate`. With None, every input is zero.
        engine: "taylor" or "rk45", as for `simulate`.
        samples: How many evenly spaced times to report; by default enough for a smooth plot. Each
            switch adds a row just before it and one just after.
        times: Report these times alone, in place of `samples`.
        **settings: Config keys, such as initial={"theta": 0.1}.

    Returns:
        One row per time, with the states, inputs, outputs and modes. Its `attrs` hold `status`,
        `failure`, `end_time` and `switch_times`.

    Example:
        >>> from fourier_control import trajectory
        >>> ramp = {"t": [0, 10], "u": [0, 2]}
        >>> trajectory("pendulum_capsule", ramp, times=[0, 5, 10]).u.tolist()
        [0.0, 1.0, 2.0]
    """
    parsed = settings_of(model := model_of(model), settings, "trajectory")
    if len(inputs := inputs_of(model, control, parsed)) != 1:
        raise FourierControlError("a trajectory is of one control; simulate takes several")
    statement = Statement.fixed(info_of(model), parsed)
    return trajectory_of(model, statement, inputs[0], parsed, engine, samples, times)
