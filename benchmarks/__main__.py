"""python -m benchmarks [PART ...]"""

import importlib
import os
import sys

# The study goes first: a child process starts out with the peak memory of its parent.
PARTS = (
    *("study", "release", "interrupts", "simulators", "searches", "growth", "waiting", "chain"),
    *(
        "problems",
        "unstable",
        "untuned",
        "ablation",
        "ipopt",
        "conveyor",
        "device",
        "fits",
        "unstable_fits",
    ),
)


def main() -> None:
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")  # before NumPy loads
    parts = sys.argv[1:] or PARTS
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"error: unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    for part in parts:
        importlib.import_module(f"benchmarks.{part}").run()


main()
