"""`fit`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

from ..control.feedback import Actuation
from ..errors import FourierControlError
from ..model.access import declarations_of, info_of
from ..model.blackbox import BlackBox
from ..problem.statement import Statement
from ..settings.keys import USED_BY, Settings
from ..simulation.prepare import simulator_of
from .arguments import ModelLike, TableLike, model_of, records_of, settings_of, showing_its_keys
from .keywords import FitKeys

if TYPE_CHECKING:
    from ..fitting.fit import Fit
    from ..model.builder import Model


@showing_its_keys
def fit(
    model: ModelLike,
    data: TableLike | Sequence[TableLike],
    *,
    progress: bool = True,
    **settings: Unpack[FitKeys],
) -> "Fit":
    """Finds the parameters and initial states at which a model best follows measurements.

    Args:
        model: A Model, the name of a built-in one, or the path of its file.
        data: A record or a list of them. Each is a dataframe, a dict or a file (text, .xlsx, .mat
            or .npz), with columns named as the time, every input, and the states or outputs that
            were measured. `columns` and `scale` allow for other names and units.
        progress: Whether to show that it is at work.
        **settings: `free` must give the range of each unknown, as in
            {"parameters": {"mass": (30, 200)}, "initial": {"x": (-1, 1)}}.

    Returns:
        A Fit, with the values, their 95% intervals, and how each record was read.

    Example:
        >>> import numpy as np
        >>> from fourier_control import fit, trajectory
        >>> t = np.linspace(0, 20, 201)
        >>> drive = {"t": t, "u": 3 * np.sin(1.6 * t)}
        >>> log = trajectory("pendulum_capsule", drive, times=t, parameters={"mu": 0.25})
        >>> log["z"] += np.random.default_rng(0).normal(0, 1e-4, len(t))  # as if it were measured
        >>> free = {"parameters": {"mu": (0.1, 0.5)}}
        >>> found = fit("pendulum_capsule", log[["tau", "u", "z"]], free=free, progress=False)
        >>> print(found.values.mu.round(3))
        0.25
    """
    from ..fitting.fit import fitted

    parsed = settings_of(model := model_of(model), settings, "fit")
    parsed = Settings.parse(parsed.model_dump(include=set(USED_BY["fit"])))
    if parsed.free.final_time or not (parsed.free.parameters or parsed.free.initial):
        raise FourierControlError(
            "a fit needs `free` parameters or starts and nothing else, as in "
            "free={'parameters': {'mass': (30, 200)}}"
        )
    if isinstance(model, BlackBox):
        raise FourierControlError("a black box has no equations to fit")
    Statement.of(info_of(model), parsed)  # a mistake shows before any compiler runs
    records = records_of(model, data, "the data", parsed, to_fit=True)
    simulator = simulator_of(model, Actuation())
    return fitted(simulator, records, _continuous_states(model), parsed, progress)


def _continuous_states(model: "Model") -> set[str]:
    """Those that no guard resets, and no impact can change."""
    from ..model.declarations import Impact

    declared, info = declarations_of(model), info_of(model)
    reset = {state.name for guard in declared.guards for state in guard.reset}
    has_impacts = any(isinstance(contact, Impact) for contact in declared.contacts)
    return set(info.velocities if has_impacts else info.initial) - reset
