"""The search for one K: the paper's, and a stronger one."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..control.fourier import Control, advanced, one_cycle, padded
from ..numbers import Floats
from ..problem.statement import Statement
from ..settings import Search
from .objective import Objective
from .optimizers import cma_es, differential_evolution, polish
from .refine import refine
from .spaces import Amplitudes, Angles

# Restarts look for the right frequency and rough shape, which a few harmonics settle.
_EXPLORED_HARMONICS = 3


@dataclass(frozen=True)
class Found:
    """What a search hands to the next K."""

    control: Control
    vector: Floats | None = None  # in the paper's coordinates
    rivals: list[Control] = field(default_factory=list)  # the best of other basins

    def lifted(self, harmonics: int, problem: Statement) -> "Found":
        vector = (
            None if self.vector is None else Angles(harmonics, problem.admissible).lift(self.vector)
        )
        return replace(self, control=padded(self.control, harmonics), vector=vector)


def paper_search(
    objective: Objective,
    harmonics: int,
    settings: Search,
    rng: np.random.Generator,
    previous: Found | None,
) -> Found:
    problem = objective.plant.problem
    space = Angles(harmonics, problem.admissible)
    start = previous.lifted(harmonics, problem).vector if previous else None
    # A loose simulation could take a control that just breaks a constraint for one that keeps it.
    precise = bool(problem.constraints)
    vector = differential_evolution(settings.differential_evolution)(
        lambda vectors: objective(space.decode(vectors), precise=precise), space.limits, rng, start
    )
    if settings.differential_evolution.polish:
        vector = polish(
            lambda vectors: objective(space.decode(vectors), precise=True), space.limits, vector
        )
    return Found(space.decode(vector[None])[0], vector)


def multistart_search(
    objective: Objective,
    harmonics: int,
    settings: Search,
    rng: np.random.Generator,
    previous: Found | None,
) -> Found:
    """Refines the previous K's basins, fresh restarts, and then the neighbours of the best."""
    problem, options = objective.plant.problem, settings.multistart
    starts = (
        [padded(c, harmonics) for c in (previous.control, *previous.rivals)] if previous else []
    )
    restarts = options.warm_restarts if previous else options.restarts
    starts += [_restart(objective, harmonics, settings, rng) for _ in range(restarts)]

    brief = max(1, options.iterations // 3)
    pool = _best_of_basins([refine(objective, start, brief) for start in starts], problem)
    neighbours = _neighbours(objective, pool[0][0], options.basins - 1)
    pool = _best_of_basins(
        pool + [refine(objective, start, brief) for start in neighbours], problem
    )
    pool = [refine(objective, control, options.iterations) for control, _ in pool[: options.basins]]
    best, *rivals = (control for control, _ in _best_of_basins(pool, problem))
    return Found(best, rivals=rivals)


def _restart(
    objective: Objective, harmonics: int, settings: Search, rng: np.random.Generator
) -> Control:
    problem, options = objective.plant.problem, settings.multistart
    space = Amplitudes(min(harmonics, _EXPLORED_HARMONICS), problem.admissible)
    optimizer = cma_es(options.evaluations)
    if options.optimizer == "differential_evolution":
        optimizer = differential_evolution(settings.differential_evolution, options.evaluations)

    def merits(vectors: Floats) -> Floats:
        return objective(space.decode(vectors))

    # Most of the box is often flat (nothing moves), so the start is the best of a random sample.
    low, high = space.limits.T
    sample = rng.uniform(low, high, size=(max(1, options.evaluations // 10), len(space.limits)))
    vector = optimizer(merits, space.limits, rng, sample[merits(sample).argmin()])
    return padded(space.decode(vector[None])[0], harmonics)


def _neighbours(objective: Objective, control: Control, count: int) -> list[Control]:
    """The same shape with a few strokes more or fewer in the horizon, each at its best phase."""
    problem = objective.plant.problem
    if count == 0:
        return []
    omega = control.omega + one_cycle(problem.horizon) * np.linspace(-3, 3, 37)
    omega = np.unique(omega.clip(*problem.omega))
    grid = np.meshgrid(omega, np.linspace(0, 2 * np.pi, 24, endpoint=False))
    shifted = problem.admissible.shrunk(advanced(control, *(axis.ravel() for axis in grid)))
    # Ranked by cost alone: a shift breaks an active constraint a little, and refinement mends that.
    costs, _ = objective.measure(shifted, precise=False)
    ranked = [
        (control, -np.inf),
        *((shifted[int(i)], float(costs[i])) for i in costs.argsort()[:200]),
    ]
    return [neighbour for neighbour, _ in _best_of_basins(ranked, problem)[1 : count + 1]]


def _best_of_basins(
    candidates: list[tuple[Control, float]], problem: Statement
) -> list[tuple[Control, float]]:
    """Best first. Controls share a basin if they fit about as many cycles into the horizon."""
    kept: list[tuple[Control, float]] = []
    for control, merit in sorted(candidates, key=lambda candidate: candidate[1]):
        if all(
            abs(control.omega - other.omega) > 0.4 * one_cycle(problem.horizon) for other, _ in kept
        ):
            kept.append((control, merit))
    return kept


STRATEGIES = {"paper": paper_search, "multistart": multistart_search}
