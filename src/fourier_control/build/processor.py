"""The instruction sets that the taylor engine is built for, and the one to use here."""

import contextlib
import functools
import os
import platform
from pathlib import Path

import numpy as np

from ..errors import FourierControlError

# Their flags, widest first. "baseline" is SSE2 on x86-64 and NEON on ARM.
INSTRUCTION_SETS: dict[str, tuple[str, ...]] = {"baseline": ()}
if platform.machine() in ("x86_64", "AMD64"):
    INSTRUCTION_SETS = {
        "avx512": ("-mavx512f", "-mavx512dq", "-mfma", "-mtune=skylake-avx512"),
        "avx2": ("-mavx2", "-mfma", "-mtune=haswell"),
        **INSTRUCTION_SETS,
    }
_NEEDS = {"avx512": {"avx512f", "avx512dq", "fma"}, "avx2": {"avx2", "fma"}, "baseline": set()}
# As NumPy names them since 2.4, and before.
_NUMPY_NAMES = {"avx512": {"X86_V4", "AVX512_SKX"}, "avx2": {"X86_V3", "AVX2"}}


def _processor_flags() -> set[str]:
    """From Linux if possible: a setting that is meant for NumPy must not change our results."""
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as lines:
        return next((set(line.split()) for line in lines if line.startswith("flags")), set())
    listed = np.show_config("dicts").get("SIMD Extensions", {})
    found = {*listed.get("baseline", ()), *listed.get("found", ())}
    return {flag for name, names in _NUMPY_NAMES.items() if names & found for flag in _NEEDS[name]}


@functools.cache
def runnable_instruction_sets() -> list[str]:
    flags = _processor_flags()
    return [name for name in INSTRUCTION_SETS if _NEEDS[name] <= flags]


def chosen_instruction_set() -> str:
    runnable = runnable_instruction_sets()
    name = os.environ.get("FOURIER_CONTROL_ISA") or runnable[0]
    if name not in runnable:
        raise FourierControlError(
            f"FOURIER_CONTROL_ISA is {name!r}, but this processor runs {', '.join(runnable)}"
        )
    return name
