"""`bifurcation`."""

import warnings
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..control.fourier import Control
from ..control.law import Law, batch_of
from ..errors import FourierControlError
from ..model.access import info_of
from ..orbits.diagram import motions
from ..problem.statement import Statement
from ..reporting.diagrams import Bifurcation, failure_note
from ..settings.keys import Scan
from ..settings.sweep import merged
from ..support.names import name_of, with_names
from .arguments import ModelLike, model_of, settings_of, showing_its_keys
from .keywords import BifurcationKeys
from .replay import require_a_period, simulator_for
from .result import Result


@showing_its_keys
def bifurcation(
    model: ModelLike,
    control: Control | Result,
    parameter: Any = "omega",
    values: ArrayLike | None = None,
    **settings: Unpack[BifurcationKeys],
) -> Bifurcation:
    """Finds the motions that one control settles into, as a parameter or the frequency varies.

    Each value is run from several initial states, so that coexisting motions show.

    Args:
        model: A Model, the name of a built-in one, or the path of its file.
        control: A Control, or a Result with the values that it chose.
        parameter: The parameter to vary, or "omega".
        values: Its values, in place of `range` and `points`.
        **settings: Config keys, and those of the section `bifurcation`, such as starts=8.

    Returns:
        A diagram, with a `table` of the state at the end of each period, and `plot(state)`.

    Example:
        >>> from fourier_control import Control, bifurcation
        >>> control = Control(1.6, [0, 3, 1])
        >>> diagram = bifurcation("pendulum_capsule", control, "mu", [0.2, 0.3], starts=2)
        >>> diagram.table.repeats_after.unique().tolist()  # in periods of the control
        [1]
    """
    given = with_names(settings)
    if isinstance(control, Result):
        given, control = merged(control.chosen, given), control.control
    own = {key: given.pop(key) for key in Scan.model_fields if key in given}
    listed = None if values is None else np.ravel(values).tolist()
    scan = Scan.parse(own | {"parameter": name_of(parameter), "values": listed})
    parsed = settings_of(model := model_of(model), given, "bifurcation")
    if not isinstance(control, Law):
        raise FourierControlError("bifurcation needs a Control, whose period it samples at")
    require_a_period(batch_of([control]), "bifurcation")
    simulator = simulator_for(model, batch_of([control]).actuation)
    found = motions(
        simulator, Statement.fixed(info_of(model), parsed).replay(control), scan, parsed
    )
    if note := failure_note(found):
        warnings.warn(note, stacklevel=2)
    return Bifurcation(info_of(model), scan.parameter, found)
