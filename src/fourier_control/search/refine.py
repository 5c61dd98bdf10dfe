"""Local searches by sequential quadratic programming, many at a time and in step.

All their gradients are one batch of simulations, and all their line searches another. SciPy's SLSQP
asks for one point at a time and stops at the first crease; BFGS with a wide line search follows
creases well.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..problem.interface import Evaluation
from ..record.trust import cost_tolerance
from ..support.numbers import Floats
from .chart import Chart
from .objective import ALLOWED, MARGIN, Objective, Optimum, penalized
from .subproblem import Linearized, Steps, best_steps, bfgs, corrections
from .tuning import TUNING

Rows = NDArray[np.intp]
_FRACTIONS = np.array([1, 0.4, 2.5, 0.15, 0.04, 7, 0.008, 0.001])  # of a step, likeliest first
_DIFFERENCE, _WIDE_DIFFERENCE = 1e-5, 1e-2  # in axes


@dataclass(frozen=True)
class Effort:
    """A search ends when its last few iterations gain less than the share `precision`."""

    iterations: int
    precision: float
    precise: bool = True
    overdrive: float = np.inf
    spare_plateaus: bool = False
    widest_difference: float = np.inf  # in axes
    to_beat: float | None = None  # if a number, searches that cannot catch up with the best end


class _LocalSearches:
    """Each array has a row for each search. Steps are in the units of its axes."""

    def __init__(self, objective: Objective, chart: Chart, places: Floats, effort: Effort) -> None:
        self.objective, self.chart, self.effort = objective, chart, effort
        self.limits, count = chart.limits(places), len(places)
        cycles = np.median(places[:, chart.series_size])
        self.windows = int(np.clip(3 * cycles, TUNING.windows + 2 * chart.harmonics, 200))
        self.best, self.best_ranks = places.copy(), np.full((count, 2), np.inf)
        self.places, self.here = self._try(np.arange(count), places[:, None])
        self.margins = np.full((count, 1), 1.5 * MARGIN)
        self.abandoned, self.creased = np.zeros((2, count), bool)

    def _measure(self, places: Floats, *, admissible: bool) -> Evaluation:
        candidates, precise = self.chart.decode(places), self.effort.precise
        return self.objective.measure(
            candidates, precise=precise, windows=self.windows, admissible=admissible
        )

    def _try(self, rows: Rows, places: Floats) -> tuple[Floats, Evaluation]:
        """Several places for each search, flattened."""
        trials = places.shape[1]
        limits = np.repeat(self.limits[rows], trials, axis=0)
        places = self.chart.inside(places.reshape(len(limits), -1), limits)
        found = self._measure(places, admissible=True)
        ranks = np.column_stack(self.objective.ranks(found)).reshape(len(rows), trials, 2)
        ranks = np.hstack([self.best_ranks[rows, None], ranks])
        best = np.lexsort((ranks[..., 1], ranks[..., 0]))[:, 0]
        better = np.flatnonzero(best)
        self.best_ranks[rows[better]] = ranks[better, best[better]]
        self.best[rows[better]] = places[better * trials + best[better] - 1]
        return places, found

    def _derivatives(self, rows: Rows, here: Evaluation) -> tuple[Floats, Floats]:
        """[search, each cost and then each column of slack, axis]: the first and the second.

        A wide difference is taken to both sides, and so sees along a crease.
        """
        differences = np.where(self.is_fresh, _WIDE_DIFFERENCE, self.differences)[rows, None]
        differences = differences.clip(0, self.effort.widest_difference)
        steps = differences[..., None] * self.axes[rows].mT
        places, moves = self.places[rows, None] + np.stack([steps, -steps]), steps.any(axis=2)
        low, high = self.limits[rows, :1], self.limits[rows, 1:]
        used = np.logical_and(((low <= places) & (places <= high)).all(axis=3), moves)
        used[1] &= ~used[0] | (differences > _DIFFERENCE)
        used[0] |= ~used[1] & moves
        found = self._measure(places[used], admissible=False)
        base = np.hstack([here.costs, here.slack])[np.nonzero(used)[1]]
        with np.errstate(invalid="ignore"):
            measured = np.hstack([found.costs, found.slack]) - base
        finite = (np.abs(measured) < 1e100).all(axis=1)
        used[used] = finite
        changes = np.zeros((*used.shape, base.shape[1]))
        changes[used] = measured[finite]
        slopes = (changes[0] - changes[1]) / (used.sum(axis=0).clip(1) * differences)[..., None]
        bends = (changes[0] + changes[1]) * (used.all(axis=0) / differences**2)[..., None]
        return slopes.mT, bends.mT

    def _linearized(self, rows: Rows, here: Evaluation, slopes: Floats) -> Linearized:
        places, axes, tail = self.places[rows], self.axes[rows], self.chart.series_size
        peaks, weights, columns = self.chart.peaks(places), self.weights[rows, None], here.columns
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
        merits = penalized(found, self.prices[each], self.weights[each], self.margins[each])
        return merits.reshape(len(rows), -1)

    def _update_prices(self, rows: Rows, steps: Steps, near: Linearized) -> None:
        """Powell's rule. A condition that does not bind still costs a little to break."""
        owned = np.eye(len(near.columns.first))[near.columns.owner]
        wanted = 1.5 * np.abs(steps.multipliers) @ owned
        steepest = np.where(steps.steepest > 0, steps.steepest, self.here.scale[rows])
        floor = 0.1 * np.linalg.norm(near.gradient, axis=1)[:, None] / steepest
        relaxed = 0.7 * wanted + 0.3 * self.prices[rows]
        self.prices[rows] = np.maximum(np.maximum(wanted, floor), relaxed)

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

        lanes = self.objective.problem.width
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
            curvatures += TUNING.least_curvature * (
                1 + np.median(curvatures, axis=1, keepdims=True)
            )
            self.hessians[rows[fresh]] = curvatures[..., None] * np.eye(slopes.shape[2])
            steps, self.is_fresh[rows] = best_steps(self.hessians[rows], near, self.radii[rows]), 0
        self._update_prices(rows, steps, near)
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
            self.creased[rows[(gains == 0) & (promised > TUNING.crease * np.abs(merits))]] = True
            self.differences[stalled] = np.minimum(10 * self.differences[stalled], _WIDE_DIFFERENCE)
            self.hessians[stalled] = 10.0 ** self.stalls[stalled, None, None] * np.eye(
                slopes.shape[2]
            )
            self.radii[stalled], self.is_fresh[stalled] = TUNING.radius, self.weights[stalled] > 0
        return merits

    def _begin(self, rows: Rows, axes: Floats | None, weight: float) -> Rows:
        """Returns those that can be searched."""
        self.radius = TUNING.radius if axes is None else TUNING.learned_radius
        spares = self.effort.spare_plateaus
        self.axes = self.chart.axes(self.places, self.limits, 1, spares) if axes is None else axes
        self.inverse_axes, (count, _, size) = np.linalg.pinv(self.axes), self.axes.shape
        self.hessians, self.radii = (
            np.tile(np.eye(size), (count, 1, 1)),
            np.full(count, TUNING.radius),
        )
        self.differences = np.full(count, _DIFFERENCE if axes is None else _WIDE_DIFFERENCE)
        self.weights, self.prices = np.full(count, weight), np.zeros(self.here.scale.shape)
        self.is_fresh, self.stalls = np.zeros(count, bool), np.zeros(count, int)
        self.gains = np.full((count, TUNING.patience), np.inf)  # of the last iterations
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
        for _ in range(TUNING.restoring_iterations):
            if len(rows):
                self._iterate(rows)
                rows = rows[~self._meet(share)[rows] & (self.stalls[rows] <= TUNING.stalls)]

    def descend(self, axes: Floats | None) -> Floats:
        """Returns the prices of the conditions, in units of the cost."""
        rows = self._begin(np.arange(len(self.places)), axes, np.nan)
        self.is_fresh = self._meet(TUNING.nearly_met) & (axes is None)
        # A start that has found no way to its targets is dropped, if enough others have.
        targets = ~self.here.columns.inequalities
        near = np.asarray((self.here.worst <= TUNING.far * self.here.scale)[:, targets].all(axis=1))
        if self.effort.to_beat is not None and near.mean() >= TUNING.near_share:
            self.abandoned, rows = ~near, rows[near[rows]]
        for left in range(self.effort.iterations, 0, -1):
            if not len(rows):
                break
            merits = self._iterate(rows) / self.weights[rows]
            gains = self.gains[rows].sum(axis=1) / self.weights[rows]
            goes_on = (gains >= self.effort.precision * np.abs(merits)) & (
                self.stalls[rows] <= TUNING.stalls
            )
            costs = np.where(self.best_ranks[:, 0] == 0, self.best_ranks[:, 1], np.inf)
            if (
                self.effort.to_beat is not None
                and (lowest := costs.min(initial=self.effort.to_beat)) < np.inf
            ):
                lowest += cost_tolerance(lowest, self.objective.typical_cost)
                lost = goes_on & (
                    np.minimum(merits, costs[rows]) - lowest
                    > min(TUNING.catching_up, left / TUNING.patience) * gains
                )
                self.abandoned[rows] = lost & (gains > TUNING.nearly_converged * np.abs(merits))
                goes_on &= ~lost
            rows = rows[goes_on]
        return np.nan_to_num(self.prices / self.weights[:, None])


def refined(
    objective: Objective, starts: list[Optimum], effort: Effort, axes: Floats | None = None
) -> list[Optimum]:
    """For each start, an admissible candidate near it that is no worse.

    `axes` are the directions to work in, if those of the chart around each start will not do.
    """
    if not starts:
        return []
    harmonics = max(start.candidate.control.harmonics for start in starts)
    chart = Chart(objective.problem.statement, harmonics, objective.scales, effort.overdrive)
    searches = _LocalSearches(objective, chart, chart.encode([s.candidate for s in starts]), effort)
    # Far from the conditions the multipliers are huge, and would spoil the curvatures.
    searches.restore(TUNING.nearly_met, axes)
    searches.creased[:] = False
    prices, creased = searches.descend(axes), searches.creased.copy()
    searches.restore(0.1 * MARGIN, axes)
    found = chart.decode(searches.best)
    ends = zip(starts, searches.best_ranks.tolist(), prices, searches.abandoned, strict=True)
    return [
        replace(
            start,
            candidate=found[i],
            rank=tuple(rank),
            prices=own,
            is_abandoned=abandoned,
            is_creased=creased[i],
        )
        for i, (start, rank, own, abandoned) in enumerate(ends)
    ]
