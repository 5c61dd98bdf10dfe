"""The functions that scripts and notebooks call, and what they return."""

from .diagrams import bifurcation
from .fits import fit
from .loading import load_result
from .optimizing import optimize
from .result import Result
from .simulating import simulate, trajectory
from .sweep import Sweep

__all__ = [
    "Result",
    "Sweep",
    "bifurcation",
    "fit",
    "load_result",
    "optimize",
    "simulate",
    "trajectory",
]
