"""The job of one (method, K, trial): a kept run if there is one, else a search."""

import contextlib
import resource
import sys
import time
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import cast

import numpy as np

from ..errors import FourierControlError
from ..problem.interface import Problem
from ..problem.statement import Statement
from ..runs.doubts import doubts
from ..runs.matching import discrepancy, rechecked
from ..runs.run import SearchRun
from ..settings.keys import Method, Settings
from ..store.fingerprints import fingerprint
from ..store.kept import Kept, question_in
from ..store.layout import Layout
from ..support.files import read_json, replacing


class SearchJob:
    def __init__(
        self, study: Layout, settings: Path, model: str, simulator: Path, threads: str
    ) -> None:
        self._cell, self._kept = Layout(settings.parents[1]), Kept(study)
        self._model, self._simulator = model, simulator
        self._method, self._job = cast(Method, settings.stem), read_json(settings)
        self._settings = Settings.parse(self._job["settings"] | {"threads": threads})
        self._journal: Path | None = None

    @cached_property
    def _problem(self) -> Problem:
        from ..model.blackbox import BlackBox
        from ..model.loader import load_model
        from ..problem.black_box import BlackBoxProblem
        from ..problem.journal import Journal
        from ..problem.uncertain import problem_of
        from ..simulation.simulator import Simulator
        from .compiling import softened_manifest

        simulator = Simulator.load(self._simulator)  # a black box needs its binding too
        statement = Statement.of(simulator.info, self._settings)
        if self._job["black_box"] and isinstance(box := load_model(self._model), BlackBox):
            journal = Journal(self._journal) if self._journal else None
            return BlackBoxProblem(box, statement, self._settings.threads, journal)
        soft = softened_manifest(self._simulator)
        return problem_of(
            simulator,
            statement,
            self._settings,
            lambda: Simulator.load(soft) if soft.exists() else None,
        )

    def _still_holds(self, run: SearchRun, *, is_original: bool) -> bool:
        """A run is replayed if it may have been edited, or simulated wrongly by another version."""
        is_same_model = run.identity == self._job["identity"]
        if is_original and is_same_model and run.code == self._job["code"]:
            return True
        problem = self._problem.with_scenarios(run.scenarios)
        if is_original and is_same_model and self._job["black_box"]:  # a call may take hours
            return rechecked(run).feasible == run.feasible
        now = problem.report(run.candidate, 0, np.random.default_rng([*run.seed, 1]))
        size = max([abs(run.rank[1]), *(abs(cost) / 100 for _, cost in run.history)])
        agrees = now.cost is not None and abs(now.cost - run.rank[1]) <= 1e-6 * size < np.inf
        if agrees and not (is_same_model and is_original) and now.engines:
            agrees = not discrepancy(run, now.engines["taylor"], problem.info)
        if not (holds := agrees and now.feasible == run.feasible):
            print(f"a kept run had the cost {run.cost}, and replays as {now.cost}; searching")
        return holds

    def _can_stand_in(self, run: SearchRun, target: Path) -> bool:
        """For a file that may have been edited anywhere."""
        with contextlib.suppress(FourierControlError, LookupError):
            return (
                self._cell.run(run.method, run.K, run.trial) == target
                and run.candidate.resolution == run.K
                and question_in(run) == self._job["question"]
                and self._still_holds(run, is_original=False)
            )
        return False

    def _restore(self, names: list[str], target: Path) -> SearchRun | None:
        for name, (path, run) in ((n, found) for n in names for found in self._kept.find(n)):
            if self._kept.is_original(path, name):
                if not self._still_holds(run, is_original=True):
                    continue
            elif self._can_stand_in(run, target):
                path = self._kept.accept(path, name)
            else:
                continue
            print(f"not searched: taken from {path}")
            if run.fingerprint != names[0]:
                return replace(run, fingerprint=names[0], identity=self._job["identity"])
            with replacing(target) as scratch:
                scratch.write_bytes(path.read_bytes())
            return run
        return None

    def _search(self, resolution: int, trial: int, previous: SearchRun | None) -> SearchRun:
        from ..search.trial import Trial

        problem, started = self._problem, time.perf_counter()
        run = Trial(problem, self._settings, self._method, trial).search(resolution, previous)
        if run.cut_short == "interrupt":
            raise KeyboardInterrupt  # a stored run must be the one that its settings give
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        used = {
            "seconds": time.perf_counter() - started,
            "cpu_seconds": time.process_time(),
            "peak_mb": peak / (2**20 if sys.platform == "darwin" else 2**10),
            "finished": time.time(),
        }
        return replace(run, identity=self._job["identity"], code=self._job["code"], resources=used)

    def run(self, resolution: int, trial: int, previous: Path | None, *, again: bool) -> None:
        before = read_json(previous) if previous else None
        target = self._cell.run(self._method, resolution, trial)
        question, identity = self._job["question"], self._job["identity"]
        identities = [identity, *self._kept.former_identities(identity)]
        names = [fingerprint(question, one, resolution, trial, before) for one in identities]
        self._journal = self._kept.journal(names[0])
        target.unlink(missing_ok=True)
        run = None if again else self._restore(names, target)
        if run is None:
            found = self._search(resolution, trial, SearchRun.load(previous) if previous else None)
            run = replace(found, fingerprint=names[0])
        if not target.exists():
            # Kept first: once it is an output, a failure elsewhere in its group can delete it.
            with replacing(target) as scratch:
                run.save(scratch)
                self._kept.keep(scratch, names[0])
        self._journal.unlink(missing_ok=True)
        if run.skipped:
            return print("not searched: the stopping rule or the budget had ended this trial")
        print(f"cost {run.cost}, after {run.evaluations} evaluations")
        for warning in doubts(run):
            print(f"warning: {warning}")
