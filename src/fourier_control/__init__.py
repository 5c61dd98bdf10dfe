"""Optimal control of discontinuous systems by Fourier series.

Write a system as a `Model`, or wrap another simulator in a `BlackBox`. Then:

    optimize      finds the best control, and returns a Result
    simulate      runs given controls, and reports how each ends
    trajectory    runs one control, and reports the whole motion
    fit           finds a model's parameters from measurements
    bifurcation   shows which motions a control settles into

The names in `__all__` are the public interface; every module is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import Result, Sweep, bifurcation, fit, load_result, optimize, simulate, trajectory
    from .control.fourier import Control
    from .control.spline import Spline
    from .errors import FourierControlError
    from .fitting.fit import Fit
    from .model.blackbox import BlackBox
    from .model.builder import Model
    from .model.loader import load_model
    from .support.files import SNAKEFILE

__version__ = "0.1.0"
__all__ = [
    "SNAKEFILE",
    "BlackBox",
    "Control",
    "Fit",
    "FourierControlError",
    "Model",
    "Result",
    "Spline",
    "Sweep",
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
    "SNAKEFILE": "support.files",
    "Spline": "control.spline",
    "load_model": "model.loader",
}


def __getattr__(name: str) -> Any:
    # On demand, because SymPy and pandas would add seconds to each of a study's jobs.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES.get(name, 'api')}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
