"""Library optimizers behind one interface: a batch function and a box in, the best vector out."""

import contextlib
from collections.abc import Callable
from typing import Any, Protocol

import nlopt
import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from ..settings.keys import DifferentialEvolution
from ..support.differences import Differences
from ..support.numbers import Floats

BatchFunction = Callable[[Floats], Floats]  # one vector a row
INFEASIBLE, FAILED = 1e100, 1e130  # values from here up say so


class Optimizer(Protocol):
    def __call__(
        self,
        function: BatchFunction,
        limits: Floats,
        rng: np.random.Generator,
        start: Floats | None,
    ) -> Floats: ...


class _UnitBox:
    """Scales the free coordinates to [0, 1]; a coordinate with equal limits is not searched."""

    def __init__(self, limits: Floats) -> None:
        self._low, self._high = limits.T
        self._free = self._high > self._low
        self.size = int(self._free.sum())

    def to_vectors(self, points: Floats) -> Floats:
        vectors = np.tile(self._low, (len(points), 1))
        vectors[:, self._free] += points * (self._high - self._low)[self._free]
        return np.clip(vectors, self._low, self._high)

    def to_point(self, vector: Floats) -> Floats:
        low, high = self._low[self._free], self._high[self._free]
        return np.clip((vector[self._free] - low) / (high - low), 0, 1)


def _keeping_errors(solver: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """SciPy hides a ValueError or TypeError of the cost behind a complaint about its signature."""
    try:
        return solver(*arguments, **options)
    except RuntimeError as error:
        if "map-like callable" in str(error) and error.__cause__:
            raise error.__cause__ from None
        raise


def differential_evolution(
    settings: DifferentialEvolution, evaluations: int | None = None
) -> Optimizer:
    """SciPy's, with a whole generation per call. `evaluations` caps the generations."""

    def run(
        function: BatchFunction, limits: Floats, rng: np.random.Generator, start: Floats | None
    ) -> Floats:
        # In the unit box SciPy's own scaling is exact, so it never refuses a start on a bound.
        box = _UnitBox(limits)
        low, high = settings.mutation
        generations = settings.maxiter
        if evaluations:
            generations = min(generations, max(1, evaluations // (settings.popsize * box.size)))
        found = _keeping_errors(
            optimize.differential_evolution,
            lambda points: function(box.to_vectors(points.T)),
            [(0, 1)] * box.size,
            strategy=settings.strategy,
            maxiter=generations,
            popsize=max(settings.popsize, -(-6 // box.size)),  # rand2 needs six members
            tol=settings.tol,
            mutation=(low, high) if low < high else low,
            recombination=settings.recombination,
            rng=rng,
            polish=False,
            x0=None if start is None else box.to_point(start),
            updating="deferred",
            vectorized=True,
        )
        best: Floats = box.to_vectors(found.x[None])[0]
        return best

    return run


def cma_es(evaluations: int) -> Optimizer:
    def run(
        function: BatchFunction, limits: Floats, rng: np.random.Generator, start: Floats | None
    ) -> Floats:
        from cmaes import CMA

        box = _UnitBox(limits)
        mean = rng.random(box.size) if start is None else box.to_point(start)
        size = 32  # four full vectors on the widest processors
        strategy = CMA(mean, 0.25, seed=int(rng.integers(2**32)), population_size=size)
        best, best_merit = mean, np.inf
        for _ in range(max(1, evaluations // size)):
            samples = np.array([strategy.ask() for _ in range(size)])
            # Mirrored at the walls: unlike a penalty, that needs no scale for the cost.
            points = 1 - np.abs(samples % 2 - 1)
            merits = function(box.to_vectors(points))
            strategy.tell(list(zip(samples, merits, strict=True)))
            if merits.min() < best_merit:
                best, best_merit = points[merits.argmin()], merits.min()
            if strategy.should_stop():
                break
        vector: Floats = box.to_vectors(best[None])[0]
        return vector

    return run


def polish(function: BatchFunction, limits: Floats, start: Floats) -> Floats:
    """Bounded L-BFGS, as SciPy polishes Differential Evolution, with each gradient in one batch.

    It is NLopt's, since SciPy's calls BLAS, whose last bits depend on the processor.
    """
    box = _UnitBox(limits)
    best, best_merit = start, function(start[None])[0]
    if best_merit >= 1e-10 * INFEASIBLE:
        return start
    wall = best_merit + max(1, abs(best_merit))  # stands in for an infeasible or failed point

    def value(point: Floats, gradient: Floats) -> float:
        def probe(_: object, axes: NDArray[np.intp], steps: Floats) -> Floats:
            nonlocal best, best_merit
            vectors = box.to_vectors(point + steps[:, None] * np.eye(box.size)[axes])
            merits = function(vectors)
            if merits[0] < best_merit:
                best, best_merit = vectors[0], merits[0]
            return np.where(merits < wall, merits, np.where(steps == 0, wall, np.nan))[:, None]

        found = Differences.of(probe, np.where(point > 0.5, -1e-6, 1e-6)[None, None])
        gradient[:] = found.slopes[0, 0]
        return float(found.base[0, 0])

    solver = nlopt.opt(nlopt.LD_LBFGS, box.size)
    solver.set_lower_bounds(0)
    solver.set_upper_bounds(1)
    solver.set_maxeval(150)
    solver.set_ftol_rel(2e-9)
    solver.set_min_objective(value)
    # It gives up so at a kink of the cost, and the best so far stands.
    with contextlib.suppress(nlopt.RoundoffLimited, nlopt.runtime_error):
        solver.optimize(box.to_point(start))
    return best
