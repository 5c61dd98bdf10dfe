"""A model with equations: candidates become lanes, and their outcomes a cost and constraints."""

import copy
from dataclasses import replace

import numpy as np

from ..control.fourier import Controls
from ..settings import Settings
from ..simulation.lanes import Lanes
from ..simulation.paths import Trajectory, trace
from ..simulation.simulator import SIDES, Engine, Outcomes, Simulator, chosen_instruction_set
from .candidates import Candidate, Candidates
from .interface import Columns, EngineReport, Evaluation, Problem, Report, finite_or_none
from .statement import Statement


class SimulatedProblem(Problem):
    width = 8  # the lanes of the widest processors; fixed, so that no result depends on it
    batch_size = 4096
    can_be_shortened = True

    def __init__(self, simulator: Simulator, statement: Statement, settings: Settings) -> None:
        self.info, self.statement = simulator.info, statement
        self._simulator, self._settings = simulator, settings
        self._share = 1.0
        self._columns: dict[int, Columns] = {}  # by the number of windows
        self._quantities = [self.info.quantities.index(c.quantity) for c in statement.conditions]
        self._tracked = [(side, c.quantity) for c in statement.conditions for side in SIDES]

    def _run(self, lanes: Lanes, *, precise: bool, windows: int = 1) -> Outcomes:
        return self._simulator.run(
            lanes,
            Engine.taylor(self._settings.simulation, searching=not precise),
            track=self._tracked,
            windows=windows if any(c.when == "path" for c in self.statement.conditions) else 1,
            threads=self._settings.threads,
        )

    def _judge(self, outcomes: Outcomes) -> Evaluation:
        """A scale is the width of the range that holds both the motion and the bound."""
        conditions, windows = self.statement.conditions, outcomes.extremes.shape[1]
        if windows not in self._columns:
            self._columns[windows] = Columns(conditions, windows)
        columns = self._columns[windows]
        extremes = outcomes.extremes[:, :, self._quantities]
        least, most = extremes[..., 0].min(axis=1), extremes[..., 1].max(axis=1)
        values = [
            outcomes.final[:, quantity, None]
            if condition.when == "final"
            else outcomes.extremes[:, :, quantity, SIDES.index(condition.side)]
            for condition, quantity in zip(conditions, self._quantities, strict=True)
        ]
        scale = np.maximum(most, columns.bounds) - np.minimum(least, columns.bounds)
        return columns.evaluation(outcomes.cost, np.hstack([scale[:, :0], *values]), scale)

    def evaluate(self, candidates: Candidates, *, precise: bool, windows: int = 1) -> Evaluation:
        lanes = self.statement.lanes(candidates).until(self._share)
        return self._judge(self._run(lanes, precise=precise, windows=windows))

    def shortened(self, share: float) -> Problem:
        shorter = copy.copy(self)
        shorter._share = share
        return shorter

    def loose_suffices(self, candidates: Candidates) -> bool:
        """A sensitive model can magnify the loose tolerance beyond use."""
        loose, precise = (self.evaluate(candidates, precise=p).cost for p in (False, True))
        finished = np.isfinite(precise)
        if not finished.any():
            return False
        return bool(
            np.abs(loose[finished] - precise[finished]).max() <= 0.02 * np.ptp(precise[finished])
        )

    def natural_cycles(self, candidates: Candidates) -> float:
        """A swing takes some six loose steps."""
        return float(
            np.median(self._run(self.statement.lanes(candidates), precise=False).steps) / 6
        )

    def amplification(self, candidate: Candidate) -> float:
        """Nudges the control, and compares its effect in the two halves of the horizon.

        A chain of n integrators gives 2^n, so only far more means exponential growth.
        """
        shares = np.linspace(0, 1, 17)[1:]
        lanes = self.statement.lanes(Candidates.of([candidate] * len(shares))).until(
            shares * self._share
        )
        series = lanes.controls.coefficients * (1 + 1e-9)
        series[..., 0] += 1e-9 * np.ptp(self.statement.admissible.bounds, axis=1)
        clip = None if lanes.controls.clip is None else lanes.controls.clip * (1 + 1e-9)
        nudged = replace(lanes, controls=Controls(lanes.controls.omega, series, clip))
        engine = replace(Engine.taylor(self._settings.simulation), abs_tol=1e-13)
        plain, changed = (self._simulator.run(both, engine).state for both in (lanes, nudged))
        effect = (np.abs(changed - plain) / np.ptp(plain, axis=0).clip(1e-300)).max(axis=1)
        return float(effect[8:].max() / max(effect[:8].max(), 1e-10))

    def failure(self, candidate: Candidate) -> str | None:
        return self._simulator.failure(self._run(self.statement.lane(candidate), precise=True), 0)

    def _describe(self, path: Trajectory, *, shares: bool) -> EngineReport:
        info, outcome = self.info, path.outcome
        least, most = (
            dict(zip(info.quantities, map(finite_or_none, side), strict=True))
            for side in outcome.extremes[0, 0].T
        )
        return EngineReport(
            path.status,
            finite_or_none(outcome.cost[0]),
            dict(zip(info.initial, map(finite_or_none, outcome.state[0]), strict=True)),
            int(outcome.switches[0]),
            least,
            most,
            {name: path.negative_share(i) for i, name in enumerate(info.outputs) if shares},
            failure=path.failure,
        )

    def report(self, candidate: Candidate, typical_cost: float) -> Report:
        simulation, lane = self._settings.simulation, self.statement.lane(candidate)
        # The shares of time come from the samples, so only the engine that reports them needs many.
        shares = any(self.info.outputs.values())
        paths = (
            trace(self._simulator, lane, Engine.taylor(simulation), None if shares else 2),
            trace(self._simulator, lane, Engine.rk45(simulation, simulation.confirmation), 2),
        )
        taylor = self._describe(paths[0], shares=shares)
        rk45 = self._describe(paths[1], shares=False)
        finished = [self._judge(path.outcome) for path in paths if path.status == "ok"]
        # A cost may be near zero by cancellation, so its own size is not always its scale.
        allowed = simulation.confirmation.agreement * max(abs(taylor.cost or 0), typical_cost / 100)
        return Report(
            taylor.cost,
            taylor.status,
            self._misses(Evaluation.joined(finished)) if finished else [],
            taylor.cost is not None
            and rk45.cost is not None
            and abs(taylor.cost - rk45.cost) <= allowed,
            {"taylor": replace(taylor, instruction_set=chosen_instruction_set()), "rk45": rk45},
        )
