"""The instruction sets that the taylor engine is built for, and the one to use here."""

import functools
import os
import platform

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
# As NumPy names them since 2.4, and before.
_NEEDS: dict[str, list[set[str]]] = {
    "avx512": [{"X86_V4"}, {"AVX512_SKX"}],
    "avx2": [{"X86_V3"}, {"AVX2", "FMA3"}],
    "baseline": [set()],
}


@functools.cache
def runnable_instruction_sets() -> list[str]:
    """NumPy has asked the processor already, so nothing needs to be compiled for this."""
    listed = np.show_config("dicts").get("SIMD Extensions", {})
    found = {*listed.get("baseline", ()), *listed.get("found", ())}
    return [name for name in INSTRUCTION_SETS if any(needs <= found for needs in _NEEDS[name])]


def chosen_instruction_set() -> str:
    runnable = runnable_instruction_sets()
    name = os.environ.get("FOURIER_CONTROL_ISA") or runnable[0]
    if name not in runnable:
        raise FourierControlError(
            f"FOURIER_CONTROL_ISA is {name!r}, but this processor runs {', '.join(runnable)}"
        )
    return name
