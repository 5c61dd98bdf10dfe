"""The fundamental frequencies that a problem allows a Fourier series."""

import numpy as np

from ..control.fourier import one_cycle
from ..errors import FourierControlError
from ..model.info import ModelInfo
from ..settings.keys import MAX_PHASE, Settings
from ..support.numbers import Interval

_TOP_OMEGA = 10.0  # the paper's Table 2


def frequency_range(settings: Settings, horizon: Interval) -> Interval:
    lowest = one_cycle(horizon)
    return settings.omega or (lowest, _TOP_OMEGA if lowest < _TOP_OMEGA else 10 * lowest)


def is_left_to_the_search(settings: Settings) -> bool:
    return settings.omega is None and settings.search.strategy == "auto"


def holding_a_period(horizon: Interval, info: ModelInfo, settings: Settings) -> Interval:
    """For an orbit: the horizon, lengthened until every control repeats within it."""
    if not info.bounds and not (settings.omega and settings.omega[0] == settings.omega[1]):
        raise FourierControlError(
            "steady_state: a model with no input needs one value of omega, that of its forcing"
        )
    longest = 2 * np.pi / settings.omega[0] if settings.omega else 0
    return horizon[0], max(horizon[1], horizon[0] + longest)


def check_phase(frequencies: Interval, horizon: Interval) -> None:
    if (phase := frequencies[1] * (horizon[1] - horizon[0])) > MAX_PHASE:
        raise FourierControlError(
            f"horizon: its length times the highest omega is {phase:g}, over the limit of "
            f"{MAX_PHASE:g}; shorten it, or give a lower omega"
        )
