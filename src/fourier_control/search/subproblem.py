"""The quadratic program that gives each step of a refinement."""

from dataclasses import dataclass

import daqp
import numpy as np
from numpy.typing import NDArray

from ..numbers import Floats

_ELASTIC = 1e3  # the price of leaving a condition unmet, in slopes of the cost
_SLIGHT = 1e-2  # a curvature for what has none, since DAQP needs one
_HUGE = 1e30  # DAQP's infinity


@dataclass(frozen=True)
class Linearized:
    """The cost is the highest of costs + gradients @ step.

    The conditions are slack + slopes @ step >= 0, or = 0, and the hard rows @ step <= room.
    """

    costs: Floats
    gradients: Floats
    slack: Floats
    slopes: Floats
    owner: NDArray[np.intp]
    equal: NDArray[np.bool_]
    rows: Floats
    room: Floats

    @property
    def gradient(self) -> Floats:
        return self.gradients[self.costs.argmax()]


@dataclass(frozen=True)
class Step:
    direction: Floats
    shares: Floats  # the multipliers of the costs
    multipliers: Floats  # of the conditions' columns
    hard_multipliers: Floats
    unmet: bool  # the conditions cannot all hold within the radius


def best_step(hessian: Floats, near: Linearized, radius: float) -> Step | None:
    """Each condition may give way at a high price, so that there is always a step."""
    gradient, highest = near.gradient, near.costs.argmax()
    others = np.delete(np.arange(len(near.costs)), highest)
    size, count = len(gradient), int(near.owner.max(initial=-1)) + 1
    lengths = np.linalg.norm(near.slopes, axis=1)
    steepest = np.zeros(count)
    np.maximum.at(steepest, near.owner, lengths)
    # A column that no step can change, such as a bound that holds at t0, would block the rest.
    used = lengths > 1e-7 * steepest[near.owner]
    unit = steepest[near.owner[used]]
    gives = np.eye(count)[near.owner[used]]
    equal = near.equal[used]
    # The unknowns: the step, how far each condition gives way, and how far another cost overtakes.
    matrix = np.block(
        [
            [near.slopes[used] / unit[:, None], gives, -gives * equal[:, None], 0 * unit[:, None]],
            [near.rows, np.zeros((len(near.rows), 2 * count + 1))],
            [near.gradients[others] - gradient, np.tile([0] * 2 * count + [-1], (len(others), 1))],
        ]
    )
    wanted = -near.slack[used] / unit
    room = np.append(near.room, near.costs[highest] - near.costs[others])
    lower = [np.full(size, -radius), np.zeros(2 * count + 1), wanted, np.full(len(room), -_HUGE)]
    upper = [np.full(size, radius), np.full(2 * count + 1, _HUGE), np.where(equal, wanted, _HUGE)]
    curvature = np.eye(size + 2 * count + 1)
    curvature[:size, :size], curvature[-1, -1] = hessian, _SLIGHT
    price = _ELASTIC * max(float(np.linalg.norm(gradient)), radius * np.trace(hessian) / size)
    solution, _, outcome, details = daqp.solve(
        curvature,
        np.concatenate([gradient, np.full(2 * count, price), [1]]),
        np.ascontiguousarray(matrix),
        np.concatenate([*upper, room]),
        np.concatenate(lower),
        primal_tol=1e-10,
    )
    if outcome < 1 or not np.isfinite(solution).all():
        return None
    ends = np.cumsum([len(solution), len(unit), len(near.room)])
    _, of_columns, of_rows, of_others = np.split(np.asarray(details["lam"]), ends)
    multipliers = np.zeros(len(used))
    multipliers[used] = -of_columns / unit
    shares = np.insert(of_others, highest, 1 - of_others.sum())
    unmet = bool((solution[size:-1] > 1e-9).any())
    return Step(solution[:size], shares, multipliers, of_rows, unmet)
