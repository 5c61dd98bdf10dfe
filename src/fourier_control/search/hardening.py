"""Searches again for as long as the problem finds scenarios in which the best does worse."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..problem.candidates import Candidates
from .findings import Findings
from .objective import Objective
from .refinement import Effort, refined

_ROUNDS = 12
_SETBACK = 0.01  # of the cost; if refinement loses more, another basin may now be better


def _mended(
    objective: Objective, found: Findings, rng: np.random.Generator
) -> tuple[Findings, bool]:
    """Refined for each scenario that turns up; and whether that was a setback."""
    best, *rivals = found.optima
    before, setback = None, False
    for _ in range(_ROUNDS):
        if (harder := objective.problem.tightened(best.candidate, rng)) is None:
            break
        if before is None:
            before = objective.measure(Candidates.of([best.candidate]), precise=True).cost[0]
        objective.change_problem(harder, best.candidate)
        (best,) = refined(objective, [best], Effort(60, 1e-6))
        setback = best.cost - before > _SETBACK * abs(before)
    return replace(found, optima=[best, *rivals]), setback


def hardened(
    objective: Objective,
    found: Findings,
    search: Callable[[Findings], Findings],
    rng: np.random.Generator,
) -> Findings:
    found, setback = _mended(objective, found, rng)
    # A search that the budget cuts short would leave a result that nothing has mended.
    if setback and objective.budget.affordable > objective.budget.evaluations:
        found, _ = _mended(
            objective,
            search(found.lifted(found.best.resolution, objective.problem.statement)),
            rng,
        )
    return found
