"""Local refinement of the coefficients themselves, by SLSQP with batched differences.

Good controls touch their bounds at many peaks at once. Normalizing by the highest peak, as (8)
does, puts a crease in the cost wherever two peaks tie. Here each peak is a constraint of its own
and the cost stays smooth; path constraints are split into windows of time for the same reason.
"""

import math

import numpy as np
from scipy import optimize

from ..control.fourier import Control, Controls, basis, one_cycle
from ..numbers import Floats
from .objective import Objective

_STEP = 1e-5  # of a difference, in units of half an input's range
_CELLS_PER_HARMONIC = 4
_SAMPLES_PER_CELL = 8


class _LocalProblem:
    """Its variables are the coefficients, scaled to bounds of ±1, then ω in cycles per horizon."""

    def __init__(self, objective: Objective, start: Control) -> None:
        self._objective = objective
        problem = objective.plant.problem
        self._shape = start.coefficients.shape
        low, high = problem.admissible.bounds.T
        offset = np.zeros(self._shape)
        offset[:, 0] = low + high
        cycle = one_cycle(problem.horizon)
        self._offset = np.append(offset, 0)
        self._scale = np.append(np.repeat((high - low) / 2, self._shape[1]), cycle)
        self.start = (np.append(start.coefficients, start.omega) - self._offset) / self._scale

        # Within less than a period the range of a control depends on ω, which then stays put.
        periodic = start.omega >= cycle
        omega = (max(problem.omega[0], cycle), problem.omega[1]) if periodic else (start.omega,) * 2
        self._omega = omega
        self.limits = np.full((len(self.start), 2), [-np.inf, np.inf])
        self.limits[-1] = np.divide(omega, cycle)
        for index in np.flatnonzero(problem.admissible.zero_mean) * self._shape[1]:
            self.limits[index] = self.start[index]
        phases = (0, 2 * math.pi) if periodic else start.omega * np.array(problem.horizon)
        edges = np.linspace(phases[0], phases[1], _CELLS_PER_HARMONIC * start.harmonics + 1)
        self._phases = np.linspace(edges[:-1], edges[1:], _SAMPLES_PER_CELL + 1, axis=1)
        self._grid = basis(self._phases, start.harmonics)
        self._windows = min(max(16, round(3 * start.omega / cycle)), 200)
        self._values: dict[bytes, Floats] = {}
        self._slopes: dict[bytes, Floats] = {}

    def controls(self, points: Floats) -> Controls:
        raw = points * self._scale + self._offset
        return Controls(raw[:, -1], raw[:, :-1].reshape(-1, *self._shape))

    def control(self, point: Floats) -> Control:
        found = self.controls(point[None])
        return Control(float(np.clip(found.omega[0], *self._omega)), found.coefficients[0])

    def _measure(self, points: Floats) -> Floats:
        cost, slack = self._objective.measure(
            self.controls(points), precise=True, windows=self._windows
        )
        return np.column_stack([cost, slack])

    def values(self, point: Floats) -> Floats:
        """The cost, then the slack of the path constraints."""
        if (key := point.tobytes()) not in self._values:
            self._values = {
                key: np.nan_to_num(self._measure(point[None])[0], posinf=1e30, neginf=-1e30)
            }
        return self._values[key]

    def slopes(self, point: Floats) -> Floats:
        if (key := point.tobytes()) not in self._slopes:
            with np.errstate(invalid="ignore"):
                changes = self._measure(point + _STEP * np.eye(len(point))) - self.values(point)
            self._slopes = {key: np.where(np.abs(changes) < 1e20, changes, 0).T / _STEP}
        return self._slopes[key]

    def peaks(self, point: Floats) -> Floats:
        """Rows that give, from a point, the highest value of +u and of -u in each cell of phase."""
        series = point[:-1].reshape(self._shape)
        size = self._shape[1]
        rows = np.zeros((len(series), 2, len(self._phases), len(point)))
        cells = np.arange(len(self._phases))
        spacing = self._phases[0, 1] - self._phases[0, 0]
        for i, coefficients in enumerate(series):
            for side, sign in enumerate((1, -1)):
                values = sign * self._grid @ coefficients
                top = values.argmax(axis=1)
                centre = top.clip(1, _SAMPLES_PER_CELL - 1)
                left, middle, right = (values[cells, centre + shift] for shift in (-1, 0, 1))
                bend = 2 * middle - left - right
                vertex = centre + 0.5 * (right - left) / np.where(bend > 0, bend, 1)
                position = np.where(bend > 0, vertex.clip(0, _SAMPLES_PER_CELL), top)
                phases = self._phases[:, 0] + spacing * position
                rows[i, side, :, i * size : (i + 1) * size] = sign * basis(phases, size // 2)
        return rows.reshape(-1, len(point))


def refine(objective: Objective, start: Control, iterations: int) -> tuple[Control, float]:
    """An admissible control near `start` and no worse than it, and its merit."""
    local = _LocalProblem(objective, start)
    # SLSQP's first step is the gradient itself; scaled so, it is a modest one whatever the units.
    weight = 0.3 / max(float(np.linalg.norm(local.slopes(local.start)[0])), 1e-12)
    visited = [local.start]
    optimize.minimize(
        lambda point: weight * local.values(point)[0],
        local.start,
        jac=lambda point: weight * local.slopes(point)[0],
        method="SLSQP",
        bounds=local.limits,
        constraints={
            "type": "ineq",
            # Aims a little inside the path constraints, which iterates approach from outside.
            "fun": lambda x: np.append(1 - local.peaks(x) @ x, local.values(x)[1:] - 1e-4),
            "jac": lambda x: np.vstack([-local.peaks(x), local.slopes(x)[1:]]),
        },
        callback=lambda point: visited.append(point.copy()),
        options={"maxiter": iterations, "ftol": 1e-7},
    )
    # The last iterate need not be the best, nor feasible.
    finite = [point for point in visited[-24:] if np.isfinite(point).all()]
    found = Controls.of([start, *map(local.control, finite)])
    found = objective.plant.problem.admissible.shrunk(found)
    merits = objective(found, precise=True)
    return found[int(merits.argmin())], float(merits.min())
