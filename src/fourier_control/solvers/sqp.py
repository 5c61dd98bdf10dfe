"""Local searches by sequential quadratic programming, many at a time and in step.

All their gradients are one batch of evaluations, and all their line searches another. SciPy's SLSQP
asks for one point at a time and stops at the first kink; BFGS with a wide line search follows kinks
well.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..support.differences import Differences
from ..support.numbers import Floats
from .evaluation import ALLOWED, MARGIN, Evaluation, penalized
from .quadratic import Linearized, Steps, best_steps, bfgs, corrections
from .tuning import SQP

Rows = NDArray[np.intp]
_FRACTIONS = np.array([1, 0.4, 2.5, 0.15, 0.04, 7, 0.008, 0.001])  # of a step, likeliest first
_DIFFERENCE, _WIDE_DIFFERENCE = 1e-5, 1e-2  # in axes


class Program(Protocol):
    """A cost and its conditions, at places that are rows of coordinates."""

    width: int  # places that take no more time than one
    first_limited: int  # the coordinates before it are held by `peaks`, and not by `limits`
    widest_difference: float  # in axes

    def evaluate(self, points: Floats, *, admissible: bool) -> Evaluation:
        """The places of differences may not be `admissible`."""

    def ranks(self, found: Evaluation) -> tuple[Floats, Floats]:
        """The violations, which are zero if feasible, and the costs."""

    def cost_tolerance(self, cost: float) -> float:
        """Costs that differ by less count as one."""

    def limits(self, points: Floats) -> Floats:
        """[search, low high, coordinate], for searches that start there."""

    def peaks(self, points: Floats) -> Floats:
        """[search, row, coordinate] with row @ place <= 1."""

    def inside(self, points: Floats, limits: Floats) -> Floats:
        """Nearby places that keep the limits and the peaks."""

    def axes(self, points: Floats, limits: Floats) -> Floats:
        """[search, coordinate, axis]: a modest step along each."""


@dataclass(frozen=True)
class Termination:
    """A search ends when its last few iterations gain less than the share `precision`."""

    iterations: int
    precision: float
    to_beat: float | None = None  # if a number, searches that cannot catch up with the best end


@dataclass(frozen=True)
class Minima:
    """For each start, the best place that its search has seen."""

    places: Floats
    ranks: Floats
    penalty_weights: Floats  # by condition: what a violation must cost in an exact penalty
    abandoned: NDArray[np.bool_]  # it was still on its way, but could not catch up
    at_kink: NDArray[np.bool_]  # a step that promised much gained nothing


class _LocalSearches:
    """Each array has a row for each search. Steps are in the units of its axes."""

    def __init__(self, program: Program, places: Floats, termination: Termination) -> None:
        self.program, self.termination = program, termination
        self.limits, count = program.limits(places), len(places)
        self.best, self.best_ranks = places.copy(), np.full((count, 2), np.inf)
        self.places, self.here = self._try(np.arange(count), places[:, None])
        self.margins = np.full((count, 1), 1.5 * MARGIN)
        self.abandoned, self.at_kink = np.zeros((2, count), bool)

    def _try(self, rows: Rows, places: Floats) -> tuple[Floats, Evaluation]:
        """Several places for each search, flattened."""
        trials = places.shape[1]
        limits = np.repeat(self.limits[rows], trials, axis=0)
        places = self.program.inside(places.reshape(len(limits), -1), limits)
        found = self.program.evaluate(places, admissible=True)
        ranks = np.column_stack(self.program.ranks(found)).reshape(len(rows), trials, 2)
        ranks = np.hstack([self.best_ranks[rows, None], ranks])
        best = np.lexsort((ranks[..., 1], ranks[..., 0]))[:, 0]
        better = np.flatnonzero(best)
        self.best_ranks[rows[better]] = ranks[better, best[better]]
        self.best[rows[better]] = places[better * trials + best[better] - 1]
        return places, found

    def _derivatives(self, rows: Rows, here: Evaluation) -> tuple[Floats, Floats]:
        """[search, each cost and then each column of slack, axis]: the first and the second.

        A wide difference is taken to both sides, and so sees along a kink.
        """
        differences = np.where(self.is_fresh, _WIDE_DIFFERENCE, self.differences)[rows, None]
        differences = differences.clip(0, self.program.widest_difference)
        steps = differences[..., None] * self.axes[rows].mT
        places, moves = self.places[rows, None] + np.stack([steps, -steps]), steps.any(axis=2)
        low, high = self.limits[rows, :1], self.limits[rows, 1:]
        used = np.logical_and(((low <= places) & (places <= high)).all(axis=3), moves)
        used[1] &= ~used[0] | (differences > _DIFFERENCE)
        used[0] |= ~used[1] & moves

        def probe(searches: Rows, axes: Rows, lengths: Floats) -> Floats:
            moved = (
                self.places[rows[searches]] + lengths[:, None] * self.axes[rows[searches], :, axes]
            )
            found = self.program.evaluate(moved, admissible=False)
            return np.hstack([found.costs, found.slack])

        lengths = used * np.stack([differences, -differences])
        found = Differences.of(probe, lengths, np.hstack([here.costs, here.slack]))
        return found.slopes, found.curvatures

    def _linearized(self, rows: Rows, here: Evaluation, slopes: Floats) -> Linearized:
        places, axes, tail = self.places[rows], self.axes[rows], self.program.first_limited
        peaks, weights, columns = self.program.peaks(places), self.weights[rows, None], here.columns
        low, high = (self.limits[rows, side, tail:] - places[:, tail:] for side in (0, 1))
        costs = here.costs.shape[1]
        return Linearized(
            columns,
            weights * here.costs,
            weights[..., None] * slopes[:, :costs],
            here.slack - self.margins[rows] * here.scale[:, columns.owner] * ~columns.equal,
            slopes[:, costs:],
            np.hstack([peaks @ axes, axes[:, tail:], -axes[:, tail:]]),
            np.hstack([1 - np.einsum("sri,si->sr", peaks, places), high, -low]),
        )

    def _merits(self, rows: Rows, found: Evaluation) -> Floats:
        """[search, trial]"""
        each = np.repeat(rows, len(found.costs) // len(rows))
        merits = penalized(
            found, self.penalty_weights[each], self.weights[each], self.margins[each]
        )
        return merits.reshape(len(rows), -1)

    def _update_penalty_weights(self, rows: Rows, steps: Steps, near: Linearized) -> None:
        """Powell's rule. A condition that does not bind still costs a little to break."""
        owned = np.eye(len(near.columns.first))[near.columns.owner]
        wanted = 1.5 * np.abs(steps.multipliers) @ owned
        steepest = np.where(steps.steepest > 0, steps.steepest, self.here.scale[rows])
        floor = 0.1 * np.linalg.norm(near.gradient, axis=1)[:, None] / steepest
        relaxed = 0.7 * wanted + 0.3 * self.penalty_weights[rows]
        self.penalty_weights[rows] = np.maximum(np.maximum(wanted, floor), relaxed)

    def _line_searches(
        self, rows: Rows, start: Evaluation, steps: Steps, near: Linearized
    ) -> tuple[Floats, Floats]:
        """Moves to the best point along each step. Returns the new merits, and the gains.

        A step that follows curved conditions also gets a second-order correction.
        """
        before, origins = self._merits(rows, start)[:, 0], self.places[rows, None]
        merits, binds = before.copy(), (steps.multipliers != 0) | near.columns.equal

        def attempt(own: Rows, moves: Floats) -> tuple[Floats, Floats]:
            tried, found = self._try(rows[own], origins[own] + moves @ self.axes[rows[own]].mT)
            new = self._merits(rows[own], found)
            better = np.flatnonzero(new.min(axis=1) < merits[own])
            flat, won = better * new.shape[1] + new.argmin(axis=1)[better], own[better]
            merits[won], self.places[rows[won]] = new.flat[flat], tried[flat]
            self.here.put(rows[won], found.take(flat))
            return found.slack.reshape(*new.shape, -1), new

        lanes = self.program.width
        first = max(min(3, lanes), lanes // len(rows))
        for fractions in np.split(_FRACTIONS, [first] if lanes > 1 else range(1, len(_FRACTIONS))):
            own = np.flatnonzero((merits == before) & steps.directions.any(axis=1))
            if not (len(own) and len(fractions)):
                break
            moves = fractions[:, None] * steps.directions[own, None]
            moves /= np.maximum(np.abs(moves).max(axis=2, keepdims=True) / (2 * self.radius), 1)
            slack, new = attempt(own, moves)
            if (curved := binds[own].any(axis=1) & (new[:, 0] > merits[own])).any():
                own, moves = own[curved], moves[curved]
                with np.errstate(invalid="ignore"):
                    errors = slack[curved] - start.slack[own, None] - moves @ near.slopes[own].mT
                active = np.hstack([binds[own], steps.hard_multipliers[own] != 0])
                normals = np.hstack([near.slopes[own], near.rows[own]])
                attempt(own, moves - corrections(self.hessians[rows[own]], normals, active, errors))
        return merits, before - merits

    def _iterate(self, rows: Rows) -> Floats:
        """Returns the merits."""
        here, origins = self.here.take(rows), self.places[rows]
        slopes, bends = self._derivatives(rows, here)
        if np.isnan(self.weights[rows[0]]):  # so that the first step is one axis long
            slope = np.linalg.norm(slopes[np.arange(len(rows)), here.costs.argmax(axis=1)], axis=1)
            slope = np.where(slope > 1e-100, slope, np.abs(here.cost))
            self.weights[rows] = 1 / np.where(slope > 1e-100, slope, 1)
        change = np.einsum("sm,smi->si", self.lagrangian[rows], slopes) - self.gradients[rows]
        self.hessians[rows] = bfgs(self.hessians[rows], self.moves[rows], change)
        near, weights = self._linearized(rows, here, slopes), self.weights[rows, None]
        steps = best_steps(self.hessians[rows], near, self.radii[rows])
        lagrangian = np.hstack([weights * steps.shares, -steps.multipliers])
        if (fresh := self.is_fresh[rows]).any():
            curvatures = np.abs(np.einsum("sm,smi->si", lagrangian[fresh], bends[fresh]))
            curvatures += SQP.least_curvature * (1 + np.median(curvatures, axis=1, keepdims=True))
            self.hessians[rows[fresh]] = curvatures[..., None] * np.eye(slopes.shape[2])
            steps, self.is_fresh[rows] = best_steps(self.hessians[rows], near, self.radii[rows]), 0
        self._update_penalty_weights(rows, steps, near)
        merits, gains = self._line_searches(rows, here, steps, near)

        moves = np.einsum("sij,sj->si", self.inverse_axes[rows], self.places[rows] - origins)
        self.lagrangian[rows], self.gradients[rows] = (
            lagrangian,
            np.einsum("sm,smi->si", lagrangian, slopes),
        )
        self.moves[rows] = moves * (weights > 0) * ~steps.unmet[:, None]
        self.radii[rows] = np.clip(4 * np.abs(moves).max(axis=1), self.radii[rows] / 2, self.radius)
        moved = rows[gains > 0]
        self.gains[moved] = np.column_stack([self.gains[moved, 1:], gains[gains > 0]])
        # There may be no room inside, as at a final v = 0 with v >= 0.
        cramped = steps.unmet & (here.misses() < 10 * ALLOWED * here.scale).all(axis=1)
        cramped &= self.margins[rows, 0] > 0
        self.margins[rows[cramped]] = -0.5 * MARGIN
        if len(stalled := rows[(gains == 0) & ~cramped]):
            self.stalls[stalled] += 1
            promised = np.einsum(
                "si,sij,sj->s", steps.directions, self.hessians[rows], steps.directions
            )
            self.at_kink[rows[(gains == 0) & (promised > SQP.kink_gain * np.abs(merits))]] = True
            self.differences[stalled] = np.minimum(10 * self.differences[stalled], _WIDE_DIFFERENCE)
            self.hessians[stalled] = 10.0 ** self.stalls[stalled, None, None] * np.eye(
                slopes.shape[2]
            )
            self.radii[stalled], self.is_fresh[stalled] = SQP.radius, self.weights[stalled] > 0
        return merits

    def _begin(self, rows: Rows, axes: Floats | None, weight: float) -> Rows:
        """Returns those that can be searched."""
        self.radius = SQP.radius if axes is None else SQP.learned_radius
        self.axes = self.program.axes(self.places, self.limits) if axes is None else axes
        self.inverse_axes, (count, _, size) = np.linalg.pinv(self.axes), self.axes.shape
        self.hessians, self.radii = (
            np.tile(np.eye(size), (count, 1, 1)),
            np.full(count, SQP.radius),
        )
        self.differences = np.full(count, _DIFFERENCE if axes is None else _WIDE_DIFFERENCE)
        self.weights, self.penalty_weights = np.full(count, weight), np.zeros(self.here.scale.shape)
        self.is_fresh, self.stalls = np.zeros(count, bool), np.zeros(count, int)
        self.gains = np.full((count, SQP.patience), np.inf)  # of the last iterations
        # For the next BFGS update.
        self.moves, self.gradients = np.zeros((2, count, size))
        self.lagrangian = np.zeros((count, self.here.costs.shape[1] + self.here.slack.shape[1]))
        return rows[np.isfinite(self.here.cost[rows]) & self.axes[rows].any(axis=(1, 2))]

    def _meet(self, share: float) -> NDArray[np.bool_]:
        return np.asarray((self.here.misses(self.margins) <= share * self.here.scale).all(axis=1))

    def restore(self, share: float, axes: Floats | None) -> None:
        """Goes to the nearest point that meets the conditions, to this share of their scales."""
        if not len(rows := np.flatnonzero(~self._meet(share) & ~self.abandoned)):
            return
        rows = self._begin(rows, axes, 0.0)
        for _ in range(SQP.restoring_iterations):
            if len(rows):
                self._iterate(rows)
                rows = rows[~self._meet(share)[rows] & (self.stalls[rows] <= SQP.stalls)]

    def descend(self, axes: Floats | None) -> Floats:
        """Returns the penalty weights of the conditions, in units of the cost."""
        rows = self._begin(np.arange(len(self.places)), axes, np.nan)
        self.is_fresh = self._meet(SQP.nearly_met) & (axes is None)
        # A start that has found no way to its targets is dropped, if enough others have.
        targets = ~self.here.columns.inequalities
        near = np.asarray((self.here.worst <= SQP.far * self.here.scale)[:, targets].all(axis=1))
        if self.termination.to_beat is not None and near.mean() >= SQP.near_share:
            self.abandoned, rows = ~near, rows[near[rows]]
        for left in range(self.termination.iterations, 0, -1):
            if not len(rows):
                break
            merits = self._iterate(rows) / self.weights[rows]
            gains = self.gains[rows].sum(axis=1) / self.weights[rows]
            goes_on = (gains >= self.termination.precision * np.abs(merits)) & (
                self.stalls[rows] <= SQP.stalls
            )
            costs = np.where(self.best_ranks[:, 0] == 0, self.best_ranks[:, 1], np.inf)
            if (
                self.termination.to_beat is not None
                and (lowest := costs.min(initial=self.termination.to_beat)) < np.inf
            ):
                lowest += self.program.cost_tolerance(lowest)
                lost = goes_on & (
                    np.minimum(merits, costs[rows]) - lowest
                    > min(SQP.catching_up, left / SQP.patience) * gains
                )
                self.abandoned[rows] = lost & (gains > SQP.nearly_converged * np.abs(merits))
                goes_on &= ~lost
            rows = rows[goes_on]
        return np.nan_to_num(self.penalty_weights / self.weights[:, None])


def minimized(
    program: Program, starts: Floats, termination: Termination, axes: Floats | None = None
) -> Minima:
    """`axes` are the directions to work in, if the program's own will not do."""
    searches = _LocalSearches(program, starts, termination)
    # Far from the conditions the multipliers are huge, and would spoil the curvatures.
    searches.restore(SQP.nearly_met, axes)
    searches.at_kink[:] = False
    penalty_weights, at_kink = searches.descend(axes), searches.at_kink.copy()
    searches.restore(0.1 * MARGIN, axes)
    return Minima(searches.best, searches.best_ranks, penalty_weights, searches.abandoned, at_kink)
