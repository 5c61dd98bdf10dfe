"""The paper's own recipe for the pendulum capsule, on Boost.Odeint. It never changes."""

import ctypes
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from fourier_control.build.toolchain import Library
from fourier_control.control.fourier import FourierControls
from fourier_control.support.numbers import Floats

from .capsules import MASS, MU, NU, RHO

PAPER_TOLERANCE = 1e-9


@cache
def _simulate() -> Callable[..., object]:
    source = Path(__file__).with_name("capsule_odeint.cpp")
    flags = ("-O2", "-fvisibility=default")
    library = Library("odeint", str(source), flags, ("cmeel-boost",), {"copy": source.read_text()})
    function, array = ctypes.CDLL(str(library.build())).simulate, np.ctypeslib.ndpointer(float)
    function.argtypes = [array, ctypes.c_int, ctypes.c_double, array, array]
    return function


def odeint_states(controls: FourierControls, tolerance: float = PAPER_TOLERANCE) -> Floats:
    settings = np.array([MU, RHO, NU, MASS - 1, 100, tolerance, 1e-12, 1, np.inf, 0, 0, 0])
    found = np.empty((len(controls), 8))
    for omega, (series,), row in zip(controls.omega, controls.coefficients, found, strict=True):
        _simulate()(series.copy(), len(series) // 2, omega, settings, row)
    return found[:, :4]
