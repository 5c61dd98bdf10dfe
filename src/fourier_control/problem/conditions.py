"""What a batch of simulations gives for each condition: its values, and their scale.

A scale is the width of the range that holds both the motion and the bound.
"""

import numpy as np

from ..control.fourier import Controls, basis
from ..model.info import ModelInfo
from ..numbers import Floats
from ..simulation.lanes import Lanes
from ..simulation.simulator import SIDES, Outcomes
from .admissible import ranges
from .statement import Condition

Values = tuple[Floats, Floats]  # [lane, window] and [lane]


def _of_an_input(condition: Condition, index: int, lanes: Lanes, *, final: bool) -> Values:
    controls, target = lanes.controls, condition.value
    own = Controls(controls.omega, controls.coefficients[:, index : index + 1])
    low, high = (-np.inf, np.inf) if controls.clip is None else controls.clip[0, index]
    least, most = np.clip(ranges(own, lanes.span), low, high)[..., 0]
    terms = basis(controls.omega * lanes.span[:, 1], own.coefficients.shape[2] // 2)
    if not final:  # a clip that is not the target would only hide the way to it
        low, high = low if target <= low else -np.inf, high if target >= high else np.inf
    end = (terms * own.coefficients[:, 0]).sum(axis=1).clip(low, high)
    return end[:, None], np.maximum(most, target) - np.minimum(least, target)


def condition_values(
    condition: Condition, info: ModelInfo, lanes: Lanes, outcomes: Outcomes, *, final: bool
) -> Values:
    """Unless it is the `final` word, a miss without bound counts as one scale."""
    if condition.quantity in info.bounds:
        index = list(info.bounds).index(condition.quantity)
        return _of_an_input(condition, index, lanes, final=final)
    index, bound = info.quantities.index(condition.quantity), condition.value
    extremes = outcomes.extremes[:, :, index]
    least, most = extremes[..., 0].min(axis=1), extremes[..., 1].max(axis=1)
    scale = np.maximum(most, bound) - np.minimum(least, bound)
    if condition.when == "final":
        return outcomes.final[:, index, None], scale
    side = SIDES.index(condition.side)
    excess = (np.inf if final else 1) * np.where(scale > 0, scale, 1)
    beyond = bound + (excess if side else -excess)
    unbounded = outcomes.unbounded[:, :, index, side]
    return np.where(unbounded, beyond[:, None], extremes[..., side]), scale


def breakaway_values(outcomes: Outcomes, margin: float) -> list[Values]:
    """Each reserve of a static friction, less the margin. Windows in or beside a slip are free."""
    reserves = outcomes.reserves
    slips = np.pad(~((reserves >= 0) & (reserves < np.inf)), [(0, 0), (1, 1), (0, 0)])
    free = slips[:, :-2] | slips[:, 1:-1] | slips[:, 2:]
    limits = np.where(free, 0, reserves).max(axis=(1, 2), initial=0)
    limits = np.where(limits > 0, limits, 1)
    values = np.where(free, limits[:, None, None], reserves - margin * limits[:, None, None])
    return [(column, limits) for column in values.transpose(2, 0, 1)]
