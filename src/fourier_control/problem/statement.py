"""A model's run-time data, after the settings have overridden its defaults."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..control.fourier import Controls, one_cycle
from ..errors import FourierControlError, unknown
from ..model.info import ModelInfo
from ..numbers import Interval
from ..settings import MAX_PHASE, Settings
from ..simulation.lanes import Lanes
from .admissible import Admissible

Value = TypeVar("Value")
_TOP_OMEGA = 10.0  # the paper's Table 2


def _override(
    kind: str, defaults: Mapping[str, Value], given: Mapping[str, Value]
) -> dict[str, Value]:
    for name in given:
        if name not in defaults:
            raise unknown(kind, name, defaults)
    return {**defaults, **given}


@dataclass(frozen=True)
class Statement:
    horizon: Interval
    omega: Interval
    parameters: dict[str, float]
    initial: dict[str, float]
    bounds: dict[str, Interval]
    zero_mean: list[str]
    constraints: list[tuple[str, str, float]]  # "min" or "max", the output, its bound

    @classmethod
    def of(cls, info: ModelInfo, settings: Settings) -> "Statement":
        horizon = settings.horizon or info.horizon
        constraints = []
        for name, constraint in sorted(settings.constraints.items()):
            if name not in info.outputs:
                raise unknown("output", name, info.outputs)
            sides = constraint.model_dump(exclude_none=True)
            constraints += [(side, name, bound) for side, bound in sides.items()]
        bounds = _override("input", info.bounds, settings.bounds)
        for name in settings.zero_mean:
            if name not in bounds:
                raise unknown("input", name, bounds)
            if not bounds[name][0] < 0 < bounds[name][1]:
                raise FourierControlError(f"zero_mean: the bounds of {name} must enclose zero")
        lowest = one_cycle(horizon)
        return cls(
            (horizon[0], horizon[1]),
            settings.omega or (lowest, _TOP_OMEGA if lowest < _TOP_OMEGA else 10 * lowest),
            _override("parameter", info.parameters, settings.parameters),
            _override("state", info.initial, settings.initial),
            bounds,
            [name for name in bounds if name in settings.zero_mean],
            constraints,
        )

    def lanes(self, controls: Controls) -> Lanes:
        return Lanes.alike(controls, self.parameters, self.initial, self.horizon)

    @property
    def admissible(self) -> Admissible:
        bounds = np.array(list(self.bounds.values()), dtype=float)
        zero_mean = np.array([name in self.zero_mean for name in self.bounds])
        return Admissible(bounds, zero_mean, self.omega, self.horizon)


def check_optimizable(info: ModelInfo, settings: Settings) -> None:
    """A model with no input or no objective can still be simulated."""
    if not info.bounds:
        raise FourierControlError("the model has nothing to optimize; add an input()")
    if not info.has_objective:
        raise FourierControlError("the model has no objective; add minimize() or maximize()")
    problem = Statement.of(info, settings)
    if (phase := problem.omega[1] * (problem.horizon[1] - problem.horizon[0])) > MAX_PHASE:
        raise FourierControlError(
            f"horizon: its length times the highest omega is {phase:g}, over the limit of "
            f"{MAX_PHASE:g}; shorten it, or give a lower omega"
        )
