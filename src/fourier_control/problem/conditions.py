"""What a batch of simulations gives for each condition: its values, and their scale.

A scale is the width of the range that holds both the motion and the bound.
"""

import numpy as np

from ..control.feedback import closed_rows
from ..model.info import ModelInfo
from ..simulation.lanes import Lanes
from ..simulation.outcomes import SIDES, Outcomes
from ..support.numbers import Floats
from .admissible import ranges, rates
from .statement import Condition

Values = tuple[Floats, Floats]  # [lane, window] and [lane]


def _then(
    condition: Condition, quantity: str, info: ModelInfo, lanes: Lanes, outcomes: Outcomes
) -> Floats:
    """A state or an output at the time of a condition, or where the run failed before that."""
    last = outcomes.final[:, info.quantities.index(quantity)]
    if condition.time is None or lanes.observed is None:
        return last
    place = lanes.observed.times[0].tolist().index(condition.time)
    found = outcomes.observations[:, place, lanes.observed.names.index(quantity)]
    return np.where(np.isnan(found), last, found)


def _of_an_input(
    condition: Condition, index: int, lanes: Lanes, fed_back: Floats, *, final: bool
) -> Values:
    controls, target = lanes.controls, condition.value
    low, high = (-np.inf, np.inf) if controls.clip is None else controls.clip[0, index]
    least, most = np.clip(ranges(controls, lanes.span), low, high)[..., index]
    if not final:  # a clip that is not the target would only hide the way to it
        low, high = low if target <= low else -np.inf, high if target >= high else np.inf
    times = (
        lanes.span[:, 1:] if condition.time is None else np.full((len(lanes), 1), condition.time)
    )
    end = (controls.feedforward(times)[:, index, 0] + fed_back).clip(low, high)
    return end[:, None], np.maximum(most, target) - np.minimum(least, target) + np.abs(fed_back)


def _of_a_rate(
    limit: float, index: int, lanes: Lanes, outcomes: Outcomes, windows: int, *, final: bool
) -> Values:
    """Only a simulation gives it under feedback. Else one period of the series does."""
    closed, scale = closed_rows(lanes.controls.gains), np.full(len(lanes), limit)
    if index not in closed:
        return rates(lanes.controls, index, lanes.span, windows), scale
    found = outcomes.rates[:, :, closed.index(index)]
    return np.where(found == np.inf, np.inf if final else 2 * limit, found), scale


def condition_values(
    condition: Condition,
    info: ModelInfo,
    lanes: Lanes,
    outcomes: Outcomes,
    windows: int,
    *,
    final: bool,
) -> Values:
    """Unless it is the `final` word, a miss without bound counts as one scale."""
    if condition.quantity in info.bounds:
        index = list(info.bounds).index(condition.quantity)
        if condition.when == "rate":
            return _of_a_rate(condition.value, index, lanes, outcomes, windows, final=final)
        fed_back = np.zeros(len(lanes))
        for (row, signal), gain in lanes.controls.gains.items():
            fed_back += gain * (row == index) * _then(condition, signal, info, lanes, outcomes)
        return _of_an_input(condition, index, lanes, fed_back, final=final)
    index, bound = info.quantities.index(condition.quantity), condition.value
    extremes = outcomes.extremes[:, :, index]
    least, most = extremes[..., 0].min(axis=1), extremes[..., 1].max(axis=1)
    scale = np.maximum(most, bound) - np.minimum(least, bound)
    if condition.is_pointwise:
        return _then(condition, condition.quantity, info, lanes, outcomes)[:, None], scale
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
