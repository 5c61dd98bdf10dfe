"""Solves an ElementProgram by sequential quadratic programming on its augmented Lagrangian.

Every constraint is a quadratic penalty, so a step always exists, also where constraints repeat or
contradict each other. Under a light penalty the program is nearly convex. The multipliers, and a
penalty that rises when they do not suffice, then close the constraints. PIQP finds each step.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import piqp
from scipy import sparse

from ..support.numbers import Floats
from .elements import ElementProgram

_DIFFERENCE, _FINE_DIFFERENCE = 1e-3, 1e-6  # a wide one sees along a kink
_RADIUS = 2.0  # of a step
_FAR = 0.5  # an inequality with this much room is left out of a step
_OLDEST = 3  # iterations for which curvatures serve, while their steps are taken whole
# Shares of a step that are tried if the whole falls short, and of its second-order correction.
_SHARES = np.array([1, 0.55, 0.25, 0.1, 0.02])
_MET, _CLOSED = 1e-5, 1e-12  # violations
_MOST_PENALTY = 1e9


@dataclass(frozen=True)
class Iterate:
    point: Floats
    penalty: float
    multipliers: Floats | None = None
    cost: float = np.inf
    violation: float = np.inf  # the largest


def _quadratic(
    program: ElementProgram,
    point: Floats,
    hessian: sparse.csr_array,
    gradient: Floats,
    jacobian: sparse.csr_array,
    shifted: Floats,
    penalty: float,
    unit: float = 1.0,
) -> Callable[[Floats], Floats]:
    """The step as a function of the constraints, each `shifted` by its multiplier.

    `unit` is about its length, as PIQP's tolerances are absolute.
    """
    equal = program.floor == program.ceiling
    near = ~equal & (np.minimum(shifted - program.floor, program.ceiling - shifted) < _FAR)
    varies, count = program.low < program.high, int(near.sum())
    equalities, size = jacobian[equal], int(varies.sum())
    curvature = (hessian + penalty * (equalities.T @ equalities))[varies][:, varies]
    limits = (np.array([program.low, program.high]) - point).clip(-_RADIUS, _RADIUS)[:, varies]
    limits = np.hstack([limits / unit, np.full((count, 2), [-np.inf, np.inf]).T])
    rows = None
    if count:  # each has an unknown for how far it is broken
        curvature = sparse.block_diag([curvature, penalty * sparse.identity(count)], "csr")
        rows = _for_piqp(sparse.hstack([jacobian[near][:, varies], -sparse.identity(count)], "csr"))
    solver, is_set_up = piqp.SparseSolver(), False
    solver.settings.eps_abs, solver.settings.max_iter = 1e-9, 40

    def step(constraints: Floats) -> Floats:
        nonlocal is_set_up
        pull = gradient + penalty * ((constraints - program.floor)[equal] @ equalities)
        given = {"c": np.append(pull[varies], np.zeros(count)) / unit}
        if count:
            room = (np.array([program.floor, program.ceiling]) - constraints)[:, near] / unit
            given |= {"h_l": room[0], "h_u": room[1]}
        if is_set_up:
            solver.update(**given)
        else:
            solver.setup(_for_piqp(curvature), G=rows, x_l=limits[0], x_u=limits[1], **given)
        is_set_up, found = True, np.zeros(len(point))
        solver.solve()
        found[varies] = unit * np.nan_to_num(solver.result.x[:size]).clip(*limits[:, :size])
        return found

    return step


def _for_piqp(matrix: sparse.csr_array) -> sparse.csc_matrix:
    converted = sparse.csc_matrix(matrix)
    converted.sort_indices()
    return converted


class _Descent:
    def __init__(self, program: ElementProgram, start: Iterate) -> None:
        self._program, self.penalty = program, start.penalty
        self.point = start.point.clip(program.low, program.high)
        self.values = program.values(self.point[None])[0]
        known = start.multipliers
        self.multipliers = np.zeros(len(program.floor)) if known is None else known
        self._damping, self._age = 0.1 / program.count, _OLDEST
        self._steps: Floats | float = _DIFFERENCE
        if np.isfinite(self.values).all():
            first = program.expansion(self.point, self.values, _FINE_DIFFERENCE, curved=False)
            self._steps = _DIFFERENCE / np.maximum(first.sensitivities / 3, 1)

    @property
    def cost(self) -> float:
        return float(self.values[:, 0].sum())

    @property
    def violations(self) -> Floats:
        return np.abs(self._program.excess(self._program.constraints(self.point, self.values)))

    def _shifted(self, point: Floats, values: Floats) -> Floats:
        return self._program.constraints(point, values) + self.multipliers / self.penalty

    def _penalties(self, shifted: Floats) -> float:
        return float(self.penalty / 2 * (self._program.excess(shifted) ** 2).sum())

    def _merit(self, point: Floats, values: Floats) -> float:
        if not (np.abs(values) < 1e100).all():
            return np.inf
        return float(values[:, 0].sum()) + self._penalties(self._shifted(point, values))

    def _tried(self, steps: Floats) -> tuple[int, float, Floats, Floats]:
        """The best: its number, its merit, its point and its values."""
        points = (self.point + steps).clip(self._program.low, self._program.high)
        values = self._program.values(points)
        merits = list(map(self._merit, points, values))
        best = int(np.argmin(merits))
        return best, merits[best], points[best], values[best]

    def iterate(self) -> float:
        """Returns the gain in merit."""
        program, curved = self._program, self._age >= _OLDEST
        near = program.expansion(self.point, self.values, self._steps, curved=curved)
        self._steps = _DIFFERENCE / np.maximum(near.sensitivities / 3, 1)
        if curved:
            self._curvatures, self._age = near.curvatures, 0
        hessian = program.convex_hessian(self._curvatures, program.weights(1, self.multipliers))
        gradient, jacobian = program.gradient(near), program.jacobian(near)
        shifted, before = (
            self._shifted(self.point, self.values),
            self._merit(self.point, self.values),
        )
        damped = hessian + self._damping * program.metric(near)
        step_for = _quadratic(
            program, self.point, damped, gradient, jacobian, shifted, self.penalty
        )
        step = step_for(shifted)
        expected = shifted + jacobian @ step
        promised = self._penalties(shifted) - self._penalties(expected)
        promised -= step @ (gradient + hessian @ step / 2)

        share, (_, merit, point, values) = 1.0, self._tried(step[None])
        if not before - merit > 0.7 * promised:
            bend = 0 * step
            if merit < np.inf:
                bend = step_for(self._shifted(point, values) - jacobian @ step) - step
            bent = self._tried(np.outer(_SHARES, step) + np.outer(_SHARES**2, bend))
            if bent[1] < merit:
                share, (_, merit, point, values) = _SHARES[bent[0]], bent
        violation, gain = np.linalg.norm(self.violations), max(before - merit, 0)
        if gain:
            self.point, self.values = point, values
        self._adapt(share * bool(gain), gain > promised / 2)

        left = np.linalg.norm(program.excess(expected - self.multipliers / self.penalty))
        if gain < 0.05 * max(abs(before), abs(self.cost)):  # until then they would only swing
            new = self.penalty * program.excess(expected)
            self.multipliers = self.multipliers + max(share, 0.1) * (new - self.multipliers)
        if left > violation / 2 > _MET / 20 and gain < 0.03 * max(abs(self.cost), 0.3):
            self.penalty = min(3 * self.penalty, _MOST_PENALTY)
        return gain

    def _adapt(self, share: float, kept_its_promise: bool) -> None:
        factor = (
            0.2
            if share == 1 and kept_its_promise
            else 0.7
            if share > 0.5
            else 2
            if share > 0.2
            else 5
        )
        self._damping = float(np.clip(factor * self._damping, 1e-10, 1e10))
        self._age += 1 if share == 1 else 2


def minimized(
    program: ElementProgram,
    start: Iterate,
    iterations: int,
    precision: float,
    to_beat: float = np.inf,
) -> Iterate:
    """It ends when it gains less than the share `precision`, or cannot catch up at its pace."""
    descent, idle, costs = _Descent(program, start), 0, []
    if not np.isfinite(descent.values).all():
        return replace(start, cost=np.inf, violation=np.inf)
    for left in range(iterations, 0, -1):
        idle = (idle + 1) * (descent.iterate() < precision * max(abs(descent.cost), 1e-3))
        violation = descent.violations.max()
        if idle >= (2 if violation < _MET else 10):
            break
        costs.append(descent.cost)
        pace = np.ptp(costs[-6:]) / 5 if len(costs) > 5 and violation < 1e-2 else np.inf
        if descent.cost - min(left, 30) * pace > to_beat:
            break
    found = descent.multipliers, descent.cost, float(descent.violations.max())
    return Iterate(descent.point, descent.penalty, *found)


def closed(program: ElementProgram, start: Iterate, iterations: int = 12) -> Iterate:
    """The nearest point that keeps the constraints to rounding, by Newton's method."""
    point, identity = start.point, sparse.identity(len(start.point), format="csr")
    values = program.values(point[None])[0]

    def miss(point: Floats, values: Floats) -> float:
        is_finite = (np.abs(values) < 1e100).all()
        return (
            float(np.linalg.norm(program.excess(program.constraints(point, values))))
            if is_finite
            else np.inf
        )

    for _ in range(iterations):
        if not _CLOSED < (before := miss(point, values)) < np.inf:
            break
        jacobian = program.jacobian(
            program.expansion(point, values, _FINE_DIFFERENCE, curved=False)
        )
        constraints = program.constraints(point, values)
        step_for = _quadratic(
            program, point, 1e-8 * identity, 0 * point, jacobian, constraints, 1, 1e-3 * before
        )
        points = (point + np.outer(_SHARES[:4], step_for(constraints))).clip(
            program.low, program.high
        )
        tried = program.values(points)
        best = int(np.argmin(misses := list(map(miss, points, tried))))
        if not misses[best] < 0.95 * before:
            break
        point, values = points[best], tried[best]
    return replace(
        start, point=point, cost=float(values[:, 0].sum()), violation=miss(point, values)
    )
