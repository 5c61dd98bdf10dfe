"""A model with equations: candidates become lanes, and their outcomes a cost and constraints."""

import copy
import functools
from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np

from ..build.processor import chosen_instruction_set
from ..control.fourier import FourierControls
from ..errors import FourierControlError
from ..orbits.floquet import orbit_report
from ..orbits.report import Orbit
from ..orbits.shooting import Shooting, runner_of
from ..settings.keys import Settings
from ..simulation.engines import Engine
from ..simulation.lanes import Lanes
from ..simulation.outcomes import SIDES, Outcomes
from ..simulation.paths import trace
from ..simulation.simulator import Simulator
from ..solvers.evaluation import Evaluation
from ..support.numbers import Floats, finite_or_none
from .candidates import Candidate, Candidates
from .conditions import breakaway_values, condition_values
from .interface import Problem, columns_of
from .promises import broken_promises
from .relays import relay_inputs
from .report import EngineReport, Report
from .segments import Segments
from .statement import Condition, Statement

# A search takes an unstable orbit for this much worse, so it wins only if it is far better.
_HANDICAP = 0.9


class SimulatedProblem(Problem):
    width = 8  # the lanes of the widest processors; fixed, so that no result depends on it
    batch_size = 4096
    has_loose_tolerance = True

    def __init__(self, simulator: Simulator, statement: Statement, settings: Settings) -> None:
        self.info, self.statement = simulator.info, statement
        self.softened: Callable[[], Simulator | None] = lambda: None
        self._plain, self._simulator = simulator, runner_of(simulator, statement.drifting)
        self._settings = settings
        self._breakaway_margin = 0.0
        self._relays: dict[tuple[float, ...], Floats] = {}
        self._columns = functools.cache(functools.partial(columns_of, statement.conditions))
        named = [c.quantity for c in statement.conditions if c.quantity not in self.info.bounds]
        closed = statement.closed_inputs
        limited = [
            c.quantity for c in statement.conditions if c.when == "rate" and c.quantity in closed
        ]
        self._tracked = [(side, name) for name in (*named, *limited) for side in SIDES]
        self._on_path = bool(limited) or any(c.when == "path" for c in statement.conditions)
        self._jumping = {
            list(statement.bounds)[row]: signal
            for row, signal in statement.loops.values()
            if signal in simulator.legend.resettable
        }
        for name in set(limited) & set(self._jumping):
            raise FourierControlError(
                f"max_rate: {name} would jump with its signal {self._jumping[name]}, which a "
                "guard or a full turn resets; feed back a state that follows it with a lag"
            )

    def _middle_lane(self) -> Lanes:
        """Constant inputs, and each free value in the middle of its range."""
        statement = self.statement
        controls = FourierControls.constant(statement.admissible.centre[None])
        free = statement.free_limits.mean(axis=1)[None]
        return statement.lanes(Candidates(controls, free))

    def check_start(self) -> None:
        """Before a search, in which every run would fail alike."""
        lanes = self._middle_lane()
        engine = replace(Engine.taylor(self._settings.simulation), max_steps=1)
        self._plain.check_start(lanes, self._plain.run(lanes, engine))

    def _lanes(self, candidates: Candidates) -> Lanes:
        return self.statement.lanes(candidates)

    def _by_candidate(self, found: Evaluation, windows: int) -> Evaluation:
        """From one row per lane."""
        return found

    def _run(
        self, lanes: Lanes, *, precise: bool, windows: int = 1, max_steps: int = 10**18
    ) -> Outcomes:
        engine = Engine.taylor(self._settings.simulation, searching=not precise)
        return self._simulator.run(
            lanes,
            replace(engine, max_steps=min(engine.max_steps, max_steps)),
            track=self._tracked,
            windows=windows if self._on_path or self._breakaway_margin else 1,
            threads=self._settings.threads,
        )

    def _judge(
        self, lanes: Lanes, outcomes: Outcomes, windows: int = 1, *, final: bool = False
    ) -> Evaluation:
        conditions = self.statement.conditions
        parts = [
            condition_values(c, self.info, lanes, outcomes, windows, final=final)
            for c in conditions
        ]
        if self._breakaway_margin:
            parts += breakaway_values(outcomes, self._breakaway_margin)
        none = np.empty((len(lanes), 0))
        values = np.hstack([none, *(values for values, _ in parts)])
        scale = np.column_stack([none, *(scale for _, scale in parts)])
        return self._columns(windows).evaluation(
            outcomes.cost, values, scale, outcomes.steps.astype(float)
        )

    def evaluate(
        self, candidates: Candidates, *, precise: bool, windows: int = 1, max_steps: int = 10**18
    ) -> Evaluation:
        lanes = self._lanes(candidates)
        outcomes = self._run(lanes, precise=precise, windows=windows, max_steps=max_steps)
        if outcomes.unstable is not None:
            cost = outcomes.cost
            handicap = 1 + _HANDICAP * np.sign(cost) * outcomes.unstable
            outcomes = replace(outcomes, cost=cost * handicap)
        return self._by_candidate(self._judge(lanes, outcomes, windows), windows)

    def segments(self, *, softened: bool = False) -> Segments | None:
        """A guess of the states does not tell the user's mode, or which guards have fired."""
        statement = self.statement
        if statement.is_steady or not statement.bounds or "mode" in self.info.modes:
            return None
        nominal = {
            k: float(np.clip(statement.parameters[k], *r)) for k, r in statement.uncertain.items()
        }
        statement = replace(statement, parameters=statement.parameters | nominal)
        simulator = self.softened() if softened else self._plain
        return Segments(simulator, statement, self._settings.threads) if simulator else None

    def short_of_breakaway(self, margin: float) -> Problem | None:
        if not (count := self._plain.legend.reserves):
            return None
        conditions = [*self.statement.conditions, *[Condition("", "path", "min", 0)] * count]
        problem = copy.copy(self)
        problem._breakaway_margin = margin
        problem._columns = functools.cache(functools.partial(columns_of, conditions))
        return problem

    def relay_inputs(self, low: Floats, high: Floats) -> Floats:
        lane = replace(self._middle_lane(), span=np.array([self.statement.horizon]))
        engine = Engine.taylor(self._settings.simulation, searching=True)
        if (levels := (*low, *high)) not in self._relays:
            self._relays[levels] = relay_inputs(self._plain, lane, engine, low, high)
        return self._relays[levels]

    def signals_along(self, candidate: Candidate, count: int) -> dict[int, Floats] | None:
        """The mean over the scenarios."""
        lanes, engine = (
            self._lanes(Candidates.of([candidate])),
            Engine.taylor(self._settings.simulation),
        )
        paths = [
            trace(self._simulator, lanes.take(row), engine, count)
            for row in np.arange(len(lanes))[:, None]
        ]
        if any(path.failure for path in paths):
            return None
        mean = np.mean([np.hstack([p.outputs, p.states])[p.side == 0] for p in paths], axis=0)
        return {
            i: mean[:, self.info.quantities.index(signal)]
            for i, (_, signal) in self.statement.loops.items()
        }

    def cost_of(self, candidate: Candidate) -> float:
        """As a report would give it."""
        lanes = self._lanes(Candidates.of([candidate]))
        found = self._judge(lanes, self._run(lanes, precise=True))
        return float(self._by_candidate(found, 1).cost[0])

    def failure(self, candidate: Candidate) -> str | None:
        outcomes = self._run(self._lanes(Candidates.of([candidate])), precise=True)
        return self._simulator.failure(outcomes, int(outcomes.cost.argmax()))

    def _describe(self, lanes: Lanes, engine: Engine) -> tuple[EngineReport, Evaluation]:
        """Extremes are over all lanes. The rest is of the lane with the highest cost."""
        info = self.info
        everything = [(side, name) for name in info.quantities for side in SIDES]
        closed = self.statement.closed_inputs
        rates = [(side, name) for name in closed for side in SIDES]
        outcomes = self._simulator.run(lanes, engine, track=everything + rates)
        found = self._by_candidate(self._judge(lanes, outcomes, final=True), 1)
        row, extremes = int(outcomes.cost.argmax()), outcomes.true_extremes[:, 0]
        unbounded = outcomes.unbounded.any(axis=(0, 1)).ravel()
        least, most = (
            dict(zip(info.quantities, map(finite_or_none, side), strict=True))
            for side in (extremes[..., 0].min(axis=0), extremes[..., 1].max(axis=0))
        )
        described = EngineReport(
            str(outcomes.status[row]),
            finite_or_none(found.cost[0]),
            dict(zip(info.initial, map(finite_or_none, outcomes.state[row]), strict=True)),
            int(outcomes.switches[row]),
            least,
            most,
            failure=self._simulator.failure(outcomes, row),
            unbounded=[f"{side}_{name}" for side, name in compress(everything, unbounded)],
            negative_limit=self._simulator.negative_limit(outcomes),
            largest_rates={
                name: finite_or_none(rate)
                for name, rate in zip(closed, outcomes.rates.max(axis=(0, 1)), strict=True)
                if name not in self._jumping
            },
        )
        return described, found

    def replayed(self, candidate: Candidate) -> EngineReport:
        """As a report would give it for taylor."""
        lanes = self._lanes(Candidates.of([candidate]))
        return self._describe(lanes, Engine.taylor(self._settings.simulation))[0]

    def _negative_shares(self, lanes: list[Lanes], engine: Engine) -> dict[str, float]:
        if not any(self.info.outputs.values()):
            return {}
        shares = np.zeros(len(self.info.outputs))
        for lane in lanes:
            path = trace(self._simulator, lane, engine)
            shares = np.maximum(shares, [path.negative_share(i) for i in range(len(shares))])
        return dict(zip(self.info.outputs, shares.tolist(), strict=True))

    def _orbit(self, lanes: list[Lanes], engine: Engine) -> Orbit | None:
        """The most doubtful."""
        if not isinstance(self._simulator, Shooting):
            return None
        orbits = [orbit_report(self._simulator, lane, engine) for lane in lanes]
        return max(orbits, key=lambda orbit: (not orbit.stable, not orbit.reached, orbit.radius))

    def _agree(self, candidate: Candidate, taylor: float, rk45: float, typical_cost: float) -> bool:
        """A cost may be near zero at an optimum, so its own size is not always its scale."""
        scale = abs(taylor - rk45) / self._settings.simulation.confirmation.agreement
        if scale <= max(abs(taylor), typical_cost / 100):
            return True
        own = Candidates.of([candidate])
        offset = own.controls.shifted(self.statement.admissible.widths(own.controls) / 20)
        costs = self._run(self._lanes(replace(own, controls=offset)), precise=True).cost
        return bool(scale <= np.abs(costs[np.isfinite(costs)]).max(initial=0))

    def report(self, candidate: Candidate, typical_cost: float, rng: np.random.Generator) -> Report:
        simulation, lanes = self._settings.simulation, self._lanes(Candidates.of([candidate]))
        each = [lanes.take(np.array([row])) for row in range(len(lanes))]
        engine = Engine.taylor(simulation)
        taylor, by_taylor = self._describe(lanes, engine)
        rk45, by_rk45 = self._describe(lanes, Engine.rk45(simulation, simulation.confirmation))
        taylor = replace(
            taylor,
            negative_share=self._negative_shares(each, engine),
            instruction_set=chosen_instruction_set(),
        )
        finished = [found for found in (by_taylor, by_rk45) if np.isfinite(found.cost[0])]
        confirmed = len(finished) == 2 and self._agree(
            candidate, by_taylor.cost[0], by_rk45.cost[0], typical_cost
        )
        engines = {"taylor": taylor, "rk45": rk45}
        misses = self._misses(Evaluation.joined(finished)) if finished else []
        return Report(
            taylor.cost,
            taylor.status,
            broken_promises(self.statement, candidate, misses, engines),
            confirmed,
            engines,
            self._orbit(each, engine) if taylor.status == "ok" else None,
        )
