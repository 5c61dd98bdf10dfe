"""What a search needs of a system: costs of batches, and a full report on one control."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..control.fourier import Control, Controls
from ..errors import FourierControlError
from ..model.access import info_of
from ..model.blackbox import BlackBox
from ..model.info import ModelInfo
from ..numbers import Floats
from ..problem.statement import Statement
from ..settings import Settings
from ..simulation.paths import trace
from ..simulation.simulator import SIDES, Engine, Simulator, chosen_instruction_set

# A search keeps this far inside a path constraint, so that the other engine finds it inside too.
_MARGIN = 1e-6


class Plant(Protocol):
    info: ModelInfo
    problem: Statement

    def loose_suffices(self, controls: Controls) -> bool:
        """Whether costs that are not precise rank these controls well enough."""

    def evaluate(
        self, controls: Controls, *, precise: bool, windows: int = 1
    ) -> tuple[Floats, Floats]:
        """Costs, and per control the slack of each path constraint in each window of time."""

    def report(self, control: Control, typical_cost: float) -> dict[str, Any]:
        """At least `cost` (None if it failed), `status`, `feasible` and `confirmed`."""

    def failure(self, control: Control) -> str | None:
        """How a control's run ends, if it fails."""


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


class SimulatedPlant:
    def __init__(self, simulator: Simulator, settings: Settings) -> None:
        self.info = simulator.info
        self.problem = Statement.of(simulator.info, settings)
        self.simulator = simulator
        self._settings = settings

    def loose_suffices(self, controls: Controls) -> bool:
        """A sensitive model can magnify the loose tolerance beyond use."""
        loose, precise = (self.evaluate(controls, precise=p)[0] for p in (False, True))
        finished = np.isfinite(precise)
        if not finished.any():
            return False
        return bool(
            np.abs(loose[finished] - precise[finished]).max() <= 0.02 * np.ptp(precise[finished])
        )

    def evaluate(
        self, controls: Controls, *, precise: bool, windows: int = 1
    ) -> tuple[Floats, Floats]:
        constraints = self.problem.constraints
        outcomes = self.simulator.run(
            self.problem.lanes(controls),
            Engine.taylor(self._settings.simulation, searching=not precise),
            track=[(side, output) for side, output, _ in constraints],
            windows=windows if constraints else 1,
            threads=self._settings.threads,
        )
        slack = np.empty((len(controls), len(constraints), windows))
        for i, (side, output, bound) in enumerate(constraints):
            extreme = outcomes.extremes[:, :, *self.simulator.index(side, output)]
            slack[:, i] = (extreme - bound if side == "min" else bound - extreme) - _MARGIN
        return outcomes.cost, slack.reshape(len(controls), -1)

    def _values(self, control: Control, engine: Engine) -> dict[str, Any]:
        # The shares of time come from the samples, so only the engine that reports them needs many.
        shares = engine.name == "taylor" and any(self.info.outputs.values())
        path = trace(
            self.simulator,
            self.problem.lanes(Controls.of([control])),
            engine,
            None if shares else 2,
        )
        values = {
            "status": path.status,
            "failure": path.failure,
            "cost": _finite(path.outcome.cost[0]),
            "state": dict(zip(self.info.initial, map(_finite, path.outcome.state[0]), strict=True)),
            "switches": int(path.outcome.switches[0]),
        }
        for side, extremes in zip(SIDES, path.outcome.extremes[0, 0].T, strict=True):
            values[side] = dict(zip(self.info.outputs, map(_finite, extremes), strict=True))
        if shares:
            values["negative_share"] = {
                name: path.negative_share(i) for i, name in enumerate(self.info.outputs)
            }
        return values

    def failure(self, control: Control) -> str | None:
        engine = Engine.taylor(self._settings.simulation)
        return self.simulator.failure(
            self.simulator.run(self.problem.lanes(Controls.of([control])), engine), 0
        )

    def _feasible(self, values: dict[str, Any]) -> bool:
        return all(
            values[side][output] is not None
            and (values[side][output] >= bound if side == "min" else values[side][output] <= bound)
            for side, output, bound in self.problem.constraints
        )

    def report(self, control: Control, typical_cost: float) -> dict[str, Any]:
        simulation = self._settings.simulation
        taylor = self._values(control, Engine.taylor(simulation))
        rk45 = self._values(control, Engine.rk45(simulation, simulation.confirmation))
        taylor["instruction_set"] = chosen_instruction_set()
        finished = taylor["status"] == rk45["status"] == "ok"
        # A cost may be near zero by cancellation, so its own size is not always its scale.
        size = max(abs(taylor["cost"] or 0), 0.01 * typical_cost)
        allowed = simulation.confirmation.agreement * size
        return {
            "cost": taylor["cost"],
            "status": taylor["status"],
            "feasible": taylor["status"] == "ok"
            and self._feasible(taylor)
            and self._feasible(rk45),
            "confirmed": finished and abs(taylor["cost"] - rk45["cost"]) <= allowed,
            "engines": {"taylor": taylor, "rk45": rk45},
        }


@dataclass
class BlackBoxPlant:
    box: BlackBox
    info: ModelInfo
    problem: Statement

    @classmethod
    def of(cls, box: BlackBox, settings: Settings) -> "BlackBoxPlant":
        return cls(box, info_of(box), Statement.of(info_of(box), settings))

    def _cost(self, control: Control) -> float:
        returned = self.box.cost(control)
        try:
            cost = float(returned)
        except (TypeError, ValueError):
            raise FourierControlError(
                f"the black box must return one number, not {returned!r:.60}"
            ) from None
        return cost if math.isfinite(cost) else math.inf

    def loose_suffices(self, controls: Controls) -> bool:
        return True

    def failure(self, control: Control) -> str | None:
        return "with a cost that is not a finite number"

    def evaluate(
        self, controls: Controls, *, precise: bool, windows: int = 1
    ) -> tuple[Floats, Floats]:
        costs = [self._cost(controls[i]) for i in range(len(controls))]
        return np.array(costs), np.empty((len(controls), 0))

    def report(self, control: Control, typical_cost: float) -> dict[str, Any]:
        cost = _finite(self._cost(control))
        status = "failed" if cost is None else "ok"
        return {
            "cost": cost,
            "status": status,
            "feasible": cost is not None,
            "confirmed": None,
            "engines": {},
        }
