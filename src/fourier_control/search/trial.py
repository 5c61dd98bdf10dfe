"""One optimization, and the guarantee that an iterative one never loses ground."""

import functools
import importlib.metadata
import math
import platform
import time
import typing
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .. import __version__
from ..problem.candidates import Candidate, Candidates
from ..problem.interface import Problem
from ..runs.manoeuvre import StoredManoeuvre
from ..runs.run import SearchRun, Spent, best_of
from ..runs.series import StoredCandidate
from ..settings.keys import Method, Search, Settings
from .findings import Findings
from .guess import candidates_of
from .hardening import hardened
from .objective import Allowance, Objective, Optimum, OutOfBudget, Progress
from .tuning import TUNING

Strategy = Callable[[Objective, int, Search, np.random.Generator, Findings], Findings]
_OF_THE_SEARCH = (
    *("evaluations", "history", "failed", "first_failure", "rivals", "manoeuvre"),
    *("settings", "spent", "cut_short", "cut_off", "starts", "origins", "next_best"),
)


@functools.cache
def versions() -> dict[str, str]:
    packages = ("numpy", "scipy", "cmaes", "daqp", "piqp", "nlopt", "sympy", "cmeel-boost")
    return {
        "fourier-control": __version__,
        "python": platform.python_version(),
        **{package: importlib.metadata.version(package) for package in packages},
    }


def _strategy(name: str) -> Strategy:
    """On demand, since their libraries take a second to load and a study has many jobs."""
    return getattr(importlib.import_module(f"..{name}", __name__), f"{name}_search")


def _findings_in(run: SearchRun) -> Findings:
    vector = None if run.search_vector is None else np.array(run.search_vector)
    stored = run, *run.rivals
    optima = [Optimum(one.restored(run.problem), frozenset(one.origins)) for one in stored]
    return Findings(
        optima,
        vector,
        True,
        run.manoeuvre.restored(run.problem) if run.manoeuvre else None,
        run.scenarios,
        starts=run.starts,
        typical_cost=run.typical_cost,
    )


def _gained(run: SearchRun, previous: SearchRun, tolerance: float) -> bool:
    # Until a run is feasible there is nothing to stop at.
    if previous.cost is None or not previous.feasible:
        return True
    return run.cost is not None and previous.cost - run.cost > tolerance * abs(previous.cost)


@dataclass(frozen=True)
class Trial:
    """One method's searches of one problem, K by K. `settings` must be resolved."""

    problem: Problem
    settings: Settings
    method: Method
    number: int = 1
    on_batch: Progress | None = None

    def search(
        self, resolution: int, previous: SearchRun | None, spent: Spent | None = None
    ) -> SearchRun:
        """`previous` is the iterative method's run of the K before.

        Out of budget or on Ctrl-C, the run holds the best so far and says so.
        """
        statement, stopping = self.problem.statement, self.settings.stopping
        if previous is None:
            guess = self.settings.guess
            guessed = candidates_of(guess, statement, resolution) if guess else []
            earlier = Findings(
                [Optimum(one, frozenset([0])) for one in guessed],
                # A stopping rule needs a second K to compare with.
                preliminary=self.method == "iterative" and bool(stopping),
                starts=1 if guess else 0,
                guess=guess if guess and guess.values.keys() & statement.initial.keys() else None,
            )
            return self._with_stalls(self._searched(resolution, earlier, spent or Spent()), 0)
        # The run itself, not a new simulation of its lift, so that its cost is kept exactly.
        earlier = _findings_in(previous).lifted(resolution, statement)
        incumbent = replace(
            previous,
            K=resolution,
            seed=self._seed(resolution),
            coefficients=(lifted := StoredCandidate.of(earlier.best, statement)).coefficients,
            knots=lifted.knots,
            search_vector=None if earlier.vector is None else earlier.vector.tolist(),
            improved=False,
            evaluations=0,
            failed=0,
            history=[],
        )
        if previous.cut_short or (stopping and previous.stalled >= stopping.patience):
            return replace(incumbent, skipped=True)
        run = self._searched(resolution, earlier, previous.spent)
        if run.rank >= previous.rank:
            run = replace(incumbent, **{name: getattr(run, name) for name in _OF_THE_SEARCH})
        gained = _gained(run, previous, stopping.tolerance if stopping else 0)
        return self._with_stalls(run, 0 if gained else previous.stalled + 1)

    def _with_stalls(self, run: SearchRun, count: int) -> SearchRun:
        """A control that matches a free form leaves nothing to gain; one that is far off, much."""
        stopping, free_form = self.settings.stopping, run.manoeuvre
        if stopping and free_form and free_form.cost is not None:
            # Single shooting may yet gain on a stable motion, along the kinks of its switches.
            is_final = run.problem.basis == "spline" or free_form.growth > TUNING.unstable_growth
            if is_final and run.feasible and free_form.is_matched_by(run.rank[1]):
                count = stopping.patience
            elif TUNING.most_started_resolution > run.K and run.rank[1] > free_form.cost:
                count = 0
        return replace(run, stalled=count)

    def _seed(self, resolution: int) -> list[int]:
        method = typing.get_args(Method).index(self.method)
        return [self.settings.seed, method, resolution, self.number]

    def _objective(self, earlier: Findings, spent: Spent) -> Objective:
        asked = self.settings.budget
        budget = Allowance(
            (asked.evaluations or math.inf) - spent.evaluations,
            time.monotonic() + (asked.seconds or math.inf) - spent.seconds,
            self.settings.simulation.own_step_limit or TUNING.least_step_limit,
            self.on_batch,
        )
        halves = np.ptp(self.problem.statement.admissible.usual, axis=1) / 2
        scales = np.where(np.isfinite(halves), halves, 1)
        return Objective(
            self.problem.with_scenarios(earlier.scenarios),
            budget,
            scales,
            typical_cost=earlier.typical_cost,
        )

    def _searched(self, resolution: int, earlier: Findings, spent: Spent) -> SearchRun:
        settings, started = self.settings.search, time.monotonic()
        objective = self._objective(earlier, spent)
        cut_short: typing.Literal["budget", "interrupt"] | None = None
        try:
            if earlier.optima:  # the step limit must allow for these
                known = Candidates.of([one.candidate for one in earlier.optima])
                objective.measure(known.part(slice(1 if earlier.searched else None)), precise=True)
            rng = np.random.default_rng(self._seed(resolution))
            strategy = _strategy(settings.strategy)
            search = functools.partial(strategy, objective, resolution, settings, rng)
            found = hardened(objective, search(earlier), search, rng)
            finalists = [found.best]
        except (OutOfBudget, KeyboardInterrupt) as reason:
            if not objective.best:
                raise
            cut_short = "budget" if isinstance(reason, OutOfBudget) else "interrupt"
            found = Findings()
            finalists = [one.candidate.padded(resolution) for one in objective.best.values()]
        used = objective.budget
        spent = Spent(
            spent.evaluations + used.evaluations, spent.seconds + time.monotonic() - started
        )
        if used.affordable < 1:
            cut_short = cut_short or "budget"
        runs = [self._run(finalist, found, objective) for finalist in finalists]
        return replace(best_of(runs), spent=spent, cut_short=cut_short)

    def _run(self, best: Candidate, found: Findings, objective: Objective) -> SearchRun:
        problem, statement = objective.problem, self.problem.statement
        span = statement.spans(best.free[None])[0]
        best = replace(best, control=statement.admissible.plain(best.control, span))
        origins = sorted(found.optima[0].origins) if found.optima else []
        stored = replace(StoredCandidate.of(best, statement), origins=origins)
        # Its samples are none that the search has seen.
        rng = np.random.default_rng([*self._seed(best.resolution), 1])
        report = problem.report(best, objective.typical_cost, rng)
        failed = objective.first_failed
        return SearchRun(
            model=problem.info.name,
            method=self.method,
            K=best.resolution,
            trial=self.number,
            seed=self._seed(best.resolution),
            **vars(stored),
            search_vector=None if found.vector is None else found.vector.tolist(),
            rivals=[
                replace(StoredCandidate.of(one.candidate, statement), origins=sorted(one.origins))
                for one in found.optima[1:]
            ],
            starts=found.starts,
            next_best=found.next_best,
            typical_cost=objective.typical_cost,
            cut_off=objective.cut_off,
            manoeuvre=StoredManoeuvre.of(found.manoeuvre, problem) if found.manoeuvre else None,
            cost=report.cost,
            status=report.status,
            feasible=report.feasible,
            misses=report.misses,
            confirmed=report.confirmed,
            engines=report.engines,
            orbit=report.orbit,
            scenarios=report.scenarios,
            spread=report.spread,
            evaluations=objective.budget.evaluations,
            history=objective.history,
            failed=objective.failed,
            first_failure=problem.failure(failed) if failed else None,
            problem=statement,
            settings=self.settings,
            versions=dict(versions()),
        )
