"""The quadratic programs that give each step of the local searches. Rows are searches."""

from dataclasses import dataclass

import daqp
import numpy as np
from numpy.typing import NDArray

from ..support.numbers import Floats
from .evaluation import Columns
from .tuning import SQP

_SLIGHT = 1e-2  # a curvature for what has none, since DAQP needs one
_HUGE = 1e30  # DAQP's infinity


@dataclass(frozen=True)
class Linearized:
    """The cost is the highest of costs + gradients @ step.

    The conditions are slack + slopes @ step >= 0, or = 0, and the hard rows @ step <= room.
    """

    columns: Columns
    costs: Floats
    gradients: Floats
    slack: Floats
    slopes: Floats
    rows: Floats
    room: Floats

    @property
    def gradient(self) -> Floats:
        return self.gradients[np.arange(len(self.costs)), self.costs.argmax(axis=1)]


@dataclass(frozen=True)
class Steps:
    directions: Floats  # zero where there is no solution
    shares: Floats  # the multipliers of the costs
    multipliers: Floats  # of the conditions' columns
    hard_multipliers: Floats
    unmet: NDArray[np.bool_]  # the conditions cannot all hold within the radius
    steepest: Floats  # by condition: the largest slope of its columns


def _lengths(rows: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i", rows, rows))


def _solved(*program: Floats) -> tuple[Floats, Floats] | None:
    """The solution and its multipliers."""
    for tolerance in (1e-10, 1e-6):
        solution, _, outcome, details = daqp.solve(*program, primal_tol=tolerance)
        if outcome >= 1:
            return solution, details["lam"]
    return None


def best_steps(hessians: Floats, near: Linearized, radii: Floats) -> Steps:
    """Each condition may give way at a high penalty, so that there is always a step."""
    gradient, owner, equal = near.gradient, near.columns.owner, near.columns.equal
    (searches, size), count = gradient.shape, len(near.columns.first)
    lengths, hard = _lengths(near.slopes), _lengths(near.rows)
    steepest = np.maximum.reduceat(lengths, near.columns.first, axis=1) if count else lengths
    unit, hard = (np.where(x > 0, x, np.inf) for x in (steepest[:, owner], hard))
    rises, gaps = near.gradients - gradient[:, None], near.costs.max(axis=1)[:, None] - near.costs
    # Each row as: row @ step <= room. The unknowns are the step, how far each condition gives way
    # on either side, and how far another cost overtakes the highest.
    rows = np.hstack([-near.slopes / unit[..., None], near.rows / hard[..., None], rises])
    room = np.hstack([near.slack / unit, near.room.clip(0, _HUGE) / hard, gaps])
    others, gives = np.zeros((rows.shape[1], 2 * count + 1)), np.eye(count)[owner]
    others[: len(owner), :-1] = np.hstack([-gives, gives * equal[:, None]])
    others[-gaps.shape[1] :, -1] = -1
    exact = np.append(equal, np.zeros(len(others) - len(equal), bool))
    # A row that no step can change, such as a bound that holds at t0, would block the rest.
    used = np.hstack([lengths > 1e-7 * unit, hard < np.inf, rises.any(axis=2)])
    used &= exact | (room < radii[:, None] * _lengths(rows))

    penalty = SQP.elastic * np.maximum(
        _lengths(gradient), radii * np.einsum("sii", hessians) / size
    )
    linear = np.column_stack([gradient, np.outer(penalty, np.ones(2 * count)), np.ones(searches)])
    box = np.outer(radii, np.ones(size))
    upper = np.hstack([box, np.full((searches, 2 * count + 1), _HUGE), room])
    lower = np.hstack([-box, np.zeros((searches, 2 * count + 1)), np.where(exact, room, -_HUGE)])
    kept = np.hstack([np.ones(linear.shape, bool), used])
    curvature = np.diag(np.append(np.ones(size + 2 * count), _SLIGHT))
    giving = np.arange(size, size + 2 * count)
    misses = np.where(exact, np.abs(room), -room).clip(0)[:, : len(owner)]
    missed = (
        np.maximum.reduceat(misses, near.columns.first, axis=1).sum(axis=1) if count else penalty
    )
    solutions, duals = np.zeros(linear.shape), np.zeros(kept.shape)
    for s, (own, all_) in enumerate(zip(used, kept, strict=True)):
        curvature[:size, :size] = hessians[s]
        matrix = np.concatenate([rows[s, own], others[own]], axis=1)
        for _ in range(SQP.penalty_rises):
            # Also as a curvature, or rounding at that penalty would swamp the step.
            curvature[giving, giving] = linear[s, giving] = penalty[s]
            found = _solved(curvature, linear[s], matrix, upper[s, all_], lower[s, all_])
            if found is None:
                break
            solutions[s], duals[s, all_] = found
            # A step that would break the conditions further shows that the penalty is too low.
            if not solutions[s, giving].sum() > 1.01 * missed[s] + 1e-9:
                break
            penalty[s] *= SQP.elastic
    broken = ~np.isfinite(solutions.sum(axis=1) + duals.sum(axis=1))
    solutions[broken], duals[broken] = 0, 0
    ends = np.cumsum([linear.shape[1], len(owner), hard.shape[1]])
    _, of_columns, of_rows, shares = np.split(duals, ends, axis=1)
    shares[np.arange(searches), near.costs.argmax(axis=1)] += 1 - shares.sum(axis=1)
    unmet = solutions[:, size:-1].max(axis=1, initial=0) > 1e-9
    return Steps(solutions[:, :size], shares, of_columns / unit, of_rows, unmet, steepest)


def corrections(
    hessians: Floats, normals: Floats, active: NDArray[np.bool_], errors: Floats
) -> Floats:
    """[search, trial, axis]: the least moves that undo the errors of the first normals.

    They keep to the other active ones.
    """
    order = np.argsort(~active, axis=1, kind="stable")[:, : active.sum(axis=1).max()]
    searches = np.arange(len(order))[:, None]
    errors = np.pad(errors.mT, [(0, 0), (0, normals.shape[1] - errors.shape[2]), (0, 0)])
    normals, errors = normals[searches, order], errors[searches, order]
    lengths = np.where(active[searches, order], _lengths(normals).clip(1e-100), np.inf)[..., None]
    unit, errors = normals / lengths, np.where(np.abs(errors) < 1e100, errors, 0) / lengths
    towards = np.linalg.solve(hessians, unit.mT)
    coupling = unit @ towards
    coupling += (1e-12 * np.einsum("sii", coupling) + 1e-100)[:, None, None] * np.eye(len(order.T))
    return np.nan_to_num(towards @ np.linalg.solve(coupling, errors)).mT.clip(-1e6, 1e6)


def bfgs(hessians: Floats, moves: Floats, changes: Floats) -> Floats:
    """Sized, and damped so that they stay positive definite. A move of zero does nothing."""
    pushed = np.einsum("sij,sj->si", hessians, moves)
    expected, found = (np.einsum("si,si->s", moves, x)[:, None] for x in (pushed, changes))
    expected = np.where(expected > 1e-200, expected, np.inf)
    size = np.where(found > 0, np.clip(found / expected, SQP.sizing, 1), 1) ** (expected < np.inf)
    hessians, pushed, expected = hessians * size[..., None], pushed * size, expected * size
    with np.errstate(all="ignore"):
        share = np.where(found < 0.2 * expected, 0.8 / (1 - found / expected), 1)
    changes, found = share * changes + (1 - share) * pushed, np.maximum(found, 0.2 * expected)
    hessians = hessians + changes[..., None] * (changes / found)[:, None]
    hessians -= pushed[..., None] * (pushed / expected)[:, None]
    return hessians + 1e-12 * np.einsum("sii", hessians)[:, None, None] * np.eye(moves.shape[1])
