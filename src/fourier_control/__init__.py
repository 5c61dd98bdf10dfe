"""Optimal control of discontinuous systems by Fourier series.

The names below are the public interface; every module is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import bifurcation, fit, load_result, optimize, simulate, trajectory
    from .control.fourier import Control
    from .errors import FourierControlError
    from .fitting.fit import Fit
    from .model.blackbox import BlackBox
    from .model.builder import Model
    from .model.loader import load_model
    from .result import Result

__version__ = "0.1.0"
__all__ = [
    "BlackBox",
    "Control",
    "Fit",
    "FourierControlError",
    "Model",
    "Result",
    "bifurcation",
    "fit",
    "load_model",
    "load_result",
    "optimize",
    "simulate",
    "trajectory",
]

_HOMES = {
    "BlackBox": "model.blackbox",
    "Control": "control.fourier",
    "Fit": "fitting.fit",
    "FourierControlError": "errors",
    "Model": "model.builder",
    "Result": "result",
    "load_model": "model.loader",
}


def __getattr__(name: str) -> Any:
    # On demand, because SymPy and pandas would add seconds to each of a study's jobs.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES.get(name, 'api')}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
