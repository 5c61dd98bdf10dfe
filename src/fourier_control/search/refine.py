"""Local refinement: sequential quadratic programming, with everything evaluated in batches.

A gradient is one batch and a line search another. SciPy's SLSQP asks for one point at a time, and
stops at the first crease; BFGS steps with a wide line search follow creases well.
"""

from dataclasses import dataclass

import numpy as np

from ..numbers import Floats
from ..problem.candidates import Candidate
from ..problem.interface import Evaluation, Problem
from .chart import Chart
from .objective import ALLOWED, MARGIN, Objective, Ranked, penalized
from .subproblem import Linearized, Step, best_step

_FRACTIONS = np.array([1, 0.4, 2.5, 0.15, 0.04, 7, 0.008, 0.001])  # of a step, likeliest first
_DIFFERENCE = 1e-5  # in strides
_PATIENCE = 6  # iterations in which the cost must gain `precision`


@dataclass(frozen=True)
class Refined(Ranked):
    prices: Floats  # by condition: what a unit of violation must cost for a penalty to be exact


@dataclass(frozen=True)
class _Point:
    place: Floats
    found: Evaluation  # of one row

    @classmethod
    def of(cls, places: Floats, found: Evaluation, row: int) -> "_Point":
        return cls(places[row], found.row(row))

    @property
    def cost(self) -> float:
        return float(self.found.cost[0])


class _Refinement:
    def __init__(
        self,
        objective: Objective,
        start: Candidate,
        axes: Floats | None,
        part: Problem | None,
        overdrive: float,
    ) -> None:
        self.objective, self.part = objective, part
        self.chart = chart = Chart.around(objective.problem.statement, start, overdrive)
        place = chart.encode(start)
        self.windows = int(np.clip(3 * place[chart.series_size], 16 + 2 * chart.harmonics, 200))
        self.best: Ranked | None = None
        self.here = _Point.of(*self._try(place[None]), 0)
        self.axes = chart.axes(self.here.place) if axes is None else axes
        self.difference = _DIFFERENCE if axes is None else 1e-2
        self.central = axes is not None
        self.margin = 1.5 * MARGIN
        self.prices = np.zeros(self.here.found.scale.shape[1])

    def _try(self, places: Floats) -> tuple[Floats, Evaluation]:
        places = self.chart.inside(places)
        candidates = self.chart.decode(places)
        found = self.objective.measure(
            candidates, precise=True, windows=self.windows, part=self.part
        )
        merits = self.objective.merits(found)
        if self.best is None or merits.min() < self.best.merit:
            self.best = Ranked(candidates[int(merits.argmin())], float(merits.min()))
        return places, found

    def _slopes(self) -> Floats:
        """Of each cost and then of each column of slack, along each axis."""
        place, (low, high) = self.here.place, self.chart.limits.T
        base = np.append(self.here.found.costs, self.here.found.slack)
        moves = self.difference * self.axes.T
        signs = np.where(((place + moves > high) | (place + moves < low)).any(axis=1), -1.0, 1.0)
        moves = moves * signs[:, None]
        places = place + (np.vstack([moves, -moves]) if self.central else moves)
        probes = self.chart.decode(places)
        found = self.objective.probe(probes, precise=True, windows=self.windows, part=self.part)
        with np.errstate(invalid="ignore"):
            changes = np.column_stack([found.costs, found.slack]) - base
        usable = np.isfinite(changes).all(axis=1)
        changes[~usable] = 0
        if self.central:
            usable &= ((low <= places) & (places <= high)).all(axis=1)
            ahead, behind = np.split(changes, 2)
            changes = np.where(
                np.logical_and(*np.split(usable, 2))[:, None], (ahead - behind) / 2, ahead
            )
        return (changes * signs[:, None]).T / self.difference

    def _linearized(self, slopes: Floats, weight: float) -> Linearized:
        place, found, (low, high) = self.here.place, self.here.found, self.chart.limits.T
        peaks, identity = self.chart.peaks(place), np.eye(len(place))
        rows = np.vstack([peaks, identity, -identity]) @ self.axes
        room = np.concatenate([1 - peaks @ place, high - place, place - low])
        lengths = np.linalg.norm(rows, axis=1)
        binds = np.isfinite(room) & (lengths > 0)
        margins = np.where(
            found.columns.equal, 0, self.margin * found.scale[0, found.columns.owner]
        )
        gradients, of_slack = np.split(slopes, [found.costs.size])
        return Linearized(
            weight * found.costs[0],
            weight * gradients,
            found.slack[0] - margins,
            of_slack,
            found.columns.owner,
            found.columns.equal,
            rows[binds] / lengths[binds, None],
            room[binds].clip(0) / lengths[binds],
        )

    def _penalized(self, found: Evaluation, weight: float) -> Floats:
        return penalized(found, self.prices, weight, self.margin)

    @property
    def _is_met(self) -> bool:
        found = self.here.found
        return bool((found.misses(self.margin) <= 0.1 * MARGIN * found.scale).all())

    def _line_search(
        self, step: Step, near: Linearized, hessian: Floats, weight: float
    ) -> _Point | None:
        """A step that follows curved constraints also gets a second-order correction."""
        start, width = self.here, self.objective.problem.width
        active = (step.multipliers != 0) | near.equal
        normals = np.vstack([near.slopes[active], near.rows[step.hard_multipliers != 0]])
        merit = self._penalized(start.found, weight)[0]
        for fractions in np.split(_FRACTIONS, range(width, len(_FRACTIONS), width)):
            moves = fractions[:, None] * step.direction
            places, found = self._try(start.place + moves @ self.axes.T)
            merits = self._penalized(found, weight)
            if active.any() and merits[0] > min(merit, merits.min()):
                errors = (found.slack - start.found.slack - moves @ near.slopes.T)[:, active]
                moves -= _correction(errors, normals, hessian)
                more, corrected = self._try(start.place + moves @ self.axes.T)
                places, found = np.vstack([places, more]), Evaluation.joined([found, corrected])
                merits = self._penalized(found, weight)
            if merits.min() < merit:
                return _Point.of(places, found, int(merits.argmin()))
        return None

    def _update_prices(self, step: Step, near: Linearized) -> None:
        """Powell's rule. A condition that does not bind still costs a little to break."""
        wanted = 1.5 * np.bincount(near.owner, np.abs(step.multipliers), len(self.prices))
        steepest = np.zeros(len(self.prices))
        np.maximum.at(steepest, near.owner, np.linalg.norm(near.slopes, axis=1))
        slope = np.linalg.norm(near.gradient)
        floor = 0.1 * slope / np.where(steepest > 0, steepest, self.here.found.scale[0])
        self.prices = np.maximum(np.maximum(wanted, floor), 0.7 * wanted + 0.3 * self.prices)

    def descend(self, iterations: int, precision: float, *, with_cost: bool = True) -> float:
        """Without the cost, this finds the nearest feasible point. Returns the cost's weight."""
        slopes = self._slopes()
        # The first step is then one stride, whatever the units.
        slope = float(np.linalg.norm(slopes[self.here.found.costs.argmax()]))
        weight = 1 / (slope or abs(self.here.cost) or 1) if with_cost else 0.0
        identity = np.eye(self.axes.shape[1])
        hessian: Floats = identity
        radius, restarts = 3.0, 0
        trail = [self.here]
        for _ in range(iterations):
            near = self._linearized(slopes, weight)
            step = best_step(hessian, near, radius)
            found = self.here.found
            if (
                step
                and step.unmet
                and self.margin > 0
                and (found.misses() < 10 * ALLOWED * found.scale).all()
            ):
                self.margin = (
                    -0.5 * MARGIN
                )  # there is no room inside, as at a final v = 0 with v >= 0
                continue
            point = None
            if step:
                self._update_prices(step, near)
                point = self._line_search(step, near, hessian, weight)
            if step is None or point is None:
                if (restarts := restarts + 1) > 2:
                    break
                # On a crease, slopes from both sides and from further out see along it.
                self.central, self.difference = True, min(10 * self.difference, 1e-2)
                hessian, radius = identity * float(10**restarts), 3.0
                slopes = self._slopes()
                continue
            move = np.linalg.lstsq(self.axes, point.place - self.here.place)[0].astype(float)
            self.here, before = point, slopes
            trail.append(point)
            earlier = self._penalized(trail[max(0, len(trail) - 1 - _PATIENCE)].found, weight)[0]
            gain = earlier - (now := self._penalized(point.found, weight)[0])
            if (len(trail) > _PATIENCE and gain < precision * abs(now)) or (
                not weight and self._is_met
            ):
                break
            slopes = self._slopes()
            if with_cost and not step.unmet:
                lagrangian = np.append(weight * step.shares, -step.multipliers)
                hessian = _bfgs(hessian, move, lagrangian @ (slopes - before))
            radius = float(np.clip(4 * np.abs(move).max(), radius / 2, 1e3))
        return float(weight)

    def run(self, iterations: int, precision: float) -> Refined:
        prices = self.prices
        if np.isfinite(self.here.cost) and self.axes.size:
            weight = self.descend(iterations, precision)
            prices = self.prices / weight
            if not self._is_met:
                self.prices = np.zeros_like(prices)
                self.descend(10, 1e-2, with_cost=False)
        assert self.best
        return Refined(self.best.candidate, self.best.merit, prices)


def _correction(errors: Floats, normals: Floats, hessian: Floats) -> Floats:
    """The least moves that undo the errors of the first normals, and keep to the others."""
    errors = np.pad(
        np.where(np.abs(errors) < 1e100, errors, 0), [(0, 0), (0, len(normals) - errors.shape[1])]
    )
    lengths = np.linalg.norm(normals, axis=1).clip(1e-100)
    unit = normals / lengths[:, None]
    towards = np.linalg.solve(hessian, unit.T)
    inverse = np.linalg.pinv(unit @ towards, 1e-12, hermitian=True)
    return ((errors / lengths) @ inverse @ towards.T).clip(-1e6, 1e6)


def _bfgs(hessian: Floats, move: Floats, change: Floats) -> Floats:
    """Damped as Powell does it, so that it stays positive definite."""
    pushed = hessian @ move
    expected, found = move @ pushed, move @ change
    if not expected > 0:
        return hessian
    if found < 0.2 * expected:
        share = 0.8 * expected / (expected - found)
        change, found = share * change + (1 - share) * pushed, 0.2 * expected
    hessian = hessian - np.outer(pushed, pushed) / expected + np.outer(change, change) / found
    return hessian + 1e-12 * np.trace(hessian) * np.eye(len(move))


def refine(
    objective: Objective,
    start: Candidate,
    iterations: int,
    precision: float = 1e-6,
    axes: Floats | None = None,
    part: Problem | None = None,
    overdrive: float = np.inf,
) -> Refined:
    """An admissible candidate near `start`, and no worse than it.

    It stops when the cost gains less than the share `precision` in several iterations. The columns
    of `axes` are the directions to work in, if those of the chart around `start` will not do.
    """
    return _Refinement(objective, start, axes, part, overdrive).run(iterations, precision)
