"""The job of one (method, K, trial): a kept run if there is one, else a search."""

import resource
import sys
import time
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..files import read_json, replacing
from ..problem.interface import Problem
from ..problem.statement import Statement
from ..record.doubts import doubts
from ..record.record import Record
from ..settings import Method, Settings
from .fingerprints import fingerprint
from .kept import Kept
from .layout import Layout


class SearchJob:
    def __init__(
        self, study: Layout, cell: Layout, model: str, simulator: Path, method: Method, threads: str
    ) -> None:
        self._study, self._cell, self._kept = study, cell, Kept(study)
        self._model, self._simulator, self._method = model, simulator, method
        self._job = read_json(cell.settings(method))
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

        simulator = Simulator.load(self._simulator)  # a black box needs its binding too
        statement = Statement.of(simulator.info, self._settings)
        if self._job["black_box"] and isinstance(box := load_model(self._model), BlackBox):
            journal = Journal(self._journal) if self._journal else None
            return BlackBoxProblem(box, statement, self._settings.threads, journal)
        return problem_of(simulator, statement, self._settings)

    def _still_holds(self, record: Record) -> bool:
        """A run of another version is replayed, since that may have simulated it wrongly."""
        if record.identity and (record.code == self._job["code"] or self._job["black_box"]):
            return True
        problem = self._problem.with_scenarios(record.scenarios)
        now = problem.report(record.candidate, 0, np.random.default_rng([*record.seed, 1]))
        size = max([abs(record.rank[1]), *(abs(cost) / 100 for _, cost in record.history)])
        agrees = now.cost is not None and abs(now.cost - record.rank[1]) <= 1e-6 * size < np.inf
        if not (holds := agrees and now.feasible == record.feasible):
            print(f"a kept run had the cost {record.cost}, and replays as {now.cost}; searching")
        return holds

    def _restore(self, names: list[str], target: Path) -> Record | None:
        for path, record in (found for name in names for found in self._kept.find(name)):
            if not self._still_holds(record):
                continue
            print(f"not searched: taken from {path}")
            if record.fingerprint != names[0]:
                return replace(record, fingerprint=names[0], identity=self._job["identity"])
            with replacing(target) as scratch:
                scratch.write_bytes(path.read_bytes())
            return record
        return None

    def _search(self, harmonics: int, trial: int, previous: Record | None) -> Record:
        from ..search.run import Trial

        problem, started = self._problem, time.perf_counter()
        record = Trial(problem, self._settings, self._method, trial).search(harmonics, previous)
        if record.cut_short == "interrupt":
            raise KeyboardInterrupt  # a stored run must be the one that its settings give
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        used = {
            "seconds": time.perf_counter() - started,
            "cpu_seconds": time.process_time(),
            "peak_mb": peak / (2**20 if sys.platform == "darwin" else 2**10),
            "finished": time.time(),
        }
        return replace(
            record, identity=self._job["identity"], code=self._job["code"], resources=used
        )

    def run(self, harmonics: int, trial: int, previous: Path | None) -> None:
        before = read_json(previous) if previous else None
        target = self._cell.run(self._method, harmonics, trial)
        names = [
            fingerprint(self._job["question"], identity, harmonics, trial, before)
            for identity in (self._job["identity"], None)
        ]
        self._journal = self._kept.journal(names[0])
        target.unlink(missing_ok=True)
        record = None if self._study.search_again.exists() else self._restore(names, target)
        if record is None:
            found = self._search(harmonics, trial, Record.load(previous) if previous else None)
            record = replace(found, fingerprint=names[0])
        if not target.exists():
            # Kept first: once it is an output, a failure elsewhere in its group can delete it.
            with replacing(target) as scratch:
                record.save(scratch)
                self._kept.keep(scratch, names[0])
        self._journal.unlink(missing_ok=True)
        if record.skipped:
            return print("not searched: the stopping rule or the budget had ended this trial")
        print(f"cost {record.cost} at omega {record.omega}, after {record.evaluations} evaluations")
        for warning in doubts(record):
            print(f"warning: {warning}")
