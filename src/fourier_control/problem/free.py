"""The values that a search chooses beside the series: a final time, parameters, starts, gains."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..control.feedback import gain_column
from ..errors import FourierControlError, require_known, unknown
from ..model.info import ModelInfo
from ..settings.keys import Settings
from ..support.numbers import are_finite


@dataclass(frozen=True)
class Free:
    kind: Literal["final_time", "parameter", "initial", "gain"]
    name: str
    low: float
    high: float
    input: str = ""  # of a gain, if the model has several
    unit: float = 0.0  # the likely size, if the limits are only far beyond that

    @property
    def column(self) -> str:
        if self.kind == "gain":
            return gain_column(self.name, self.input)
        return column_of(self.kind, self.name)

    @property
    def is_open(self) -> bool:
        """A gain has no limits until gains.py has found some."""
        return not are_finite([(self.low, self.high)])


def column_of(kind: str, name: str) -> str:
    """A free value's name in tables and records."""
    return kind if kind == "final_time" else f"{kind}_{name}"


def free_columns(info: ModelInfo) -> list[str]:
    """Of all that could be free."""
    parameters = [column_of("parameter", name) for name in info.parameters]
    return ["final_time", *parameters, *(column_of("initial", name) for name in info.initial)]


def free_values(info: ModelInfo, settings: Settings, start: float) -> list[Free]:
    asked = settings.free
    free = [Free("final_time", "", *asked.final_time)] if asked.final_time else []
    if free and free[0].low <= start:
        raise FourierControlError(f"free.final_time: {free[0].low:g} is not after t0 = {start:g}")
    require_known("parameter", asked.parameters, info.parameters)
    require_known("state", asked.initial, info.initial)
    free += [Free("parameter", name, *pair) for name, pair in sorted(asked.parameters.items())]
    free += [Free("initial", name, *pair) for name, pair in sorted(asked.initial.items())]
    if free and not info.initial:
        raise FourierControlError("a black box is given only a control, so nothing can be `free`")
    return free + _gains(info, settings)


def _gains(info: ModelInfo, settings: Settings) -> list[Free]:
    require_known("input", settings.feedback, info.bounds)
    if settings.feedback and not info.initial:
        raise FourierControlError("feedback needs a model's states, which a black box hides")
    gains = []
    for name in (name for name in info.bounds if name in settings.feedback):
        if name in settings.zero_mean:
            raise FourierControlError(
                f"zero_mean holds only a series to no mean, and {name} has feedback; add a state "
                f"whose rate is {name}, and make it zero with `final`"
            )
        for signal, limits in sorted(settings.feedback[name].items()):
            if signal not in info.quantities:
                raise unknown("state or output to feed back", signal, info.quantities)
            if settings.steady_state and signal in settings.steady_state.drifting:
                raise FourierControlError(
                    f"feedback: {signal} drifts, so the input would never settle; feed back its "
                    "rate, or an output that is the distance between two bodies"
                )
            low, high = limits or (-np.inf, np.inf)
            gains.append(Free("gain", signal, low, high, name if len(info.bounds) > 1 else ""))
    return gains
