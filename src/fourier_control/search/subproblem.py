"""The quadratic program that gives each step of a refinement."""

from dataclasses import dataclass

import daqp
import numpy as np
from numpy.typing import NDArray

from ..numbers import Floats

_ELASTIC = 1e3  # the price of leaving a condition unmet, in slopes of the cost
_HUGE = 1e30  # DAQP's infinity


@dataclass(frozen=True)
class Linearized:
    """The conditions slack + slopes @ step >= 0, or = 0, and the hard rows @ step <= room."""

    slack: Floats
    slopes: Floats
    owner: NDArray[np.intp]
    equal: NDArray[np.bool_]
    rows: Floats
    room: Floats


@dataclass(frozen=True)
class Step:
    direction: Floats
    multipliers: Floats  # of the conditions' columns
    hard_multipliers: Floats
    unmet: bool  # the conditions cannot all hold within the radius


def best_step(hessian: Floats, gradient: Floats, near: Linearized, radius: float) -> Step | None:
    """Each condition may give way at a high price, so that there is always a step."""
    size, count = len(gradient), int(near.owner.max(initial=-1)) + 1
    lengths = np.linalg.norm(near.slopes, axis=1)
    steepest = np.zeros(count)
    np.maximum.at(steepest, near.owner, lengths)
    # A column that no step can change, such as a bound that holds at t0, would block the rest.
    used = lengths > 1e-7 * steepest[near.owner]
    unit = steepest[near.owner[used]]
    gives = np.eye(count)[near.owner[used]]
    equal = near.equal[used]
    matrix = np.block(
        [
            [near.slopes[used] / unit[:, None], gives, -gives * equal[:, None]],
            [near.rows, np.zeros((len(near.rows), 2 * count))],
        ]
    )
    wanted = -near.slack[used] / unit
    lower = [np.full(size, -radius), np.zeros(2 * count), wanted, np.full(len(near.room), -_HUGE)]
    upper = [np.full(size, radius), np.full(2 * count, _HUGE), np.where(equal, wanted, _HUGE)]
    curvature = np.eye(size + 2 * count)
    curvature[:size, :size] = hessian
    price = _ELASTIC * max(float(np.linalg.norm(gradient)), radius * np.trace(hessian) / size)
    solution, _, outcome, details = daqp.solve(
        curvature,
        np.concatenate([gradient, np.full(2 * count, price)]),
        np.ascontiguousarray(matrix),
        np.concatenate([*upper, near.room]),
        np.concatenate(lower),
        primal_tol=1e-10,
    )
    if outcome < 1 or not np.isfinite(solution).all():
        return None
    duals = np.asarray(details["lam"])[size + 2 * count :]
    multipliers = np.zeros(len(used))
    multipliers[used] = -duals[: len(unit)] / unit
    return Step(
        solution[:size], multipliers, duals[len(unit) :], bool((solution[size:] > 1e-9).any())
    )
