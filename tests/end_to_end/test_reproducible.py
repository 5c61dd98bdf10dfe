"""The paper's study gives the bits of the committed snapshot, whatever the processor."""

import os
import shutil
import subprocess

import mpmath
import numpy as np
import pytest
from project import SNAPSHOT, Project

from fourier_control.build.processor import runnable_instruction_sets
from fourier_control.build.toolchain import core

# The snapshot's first trial to K = 4: both methods, each with its polish, and two lifts.
PART = {"study": "paper", "k_max": 4, "search": {}}
OLDER_PROCESSOR = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
}
# Variants of the maths library differ in one result of some thousands. This one differs in all.
OTHER_MATHS = """
#include <dlfcn.h>
#include <string.h>
static double other(double y) {
  unsigned long bits;
  memcpy(&bits, &y, 8);
  if (bits & 0xffff) bits ^= 1;  /* unless it looks exact */
  memcpy(&y, &bits, 8);
  return y;
}
#define OTHER(f, declared, passed) \\
  double f declared { static double (*own) declared; \\
    if (!own) own = dlsym(RTLD_NEXT, #f); \\
    return other(own passed); }
#define OF_ONE(f) OTHER(f, (double x), (x))
OF_ONE(sin) OF_ONE(cos) OF_ONE(tan) OF_ONE(atan) OF_ONE(exp) OF_ONE(exp2) OF_ONE(log) OF_ONE(log2)
OTHER(pow, (double x, double y), (x, y))
void sincos(double x, double* s, double* c) { *s = sin(x), *c = cos(x); }
"""
needs_avx2 = pytest.mark.skipif("avx2" not in runnable_instruction_sets(), reason="no AVX2")


@needs_avx2
@pytest.mark.parametrize(
    "imitated",
    [
        "an older processor",
        *(pytest.param(x, marks=pytest.mark.slow) for x in ("nothing", "other maths", "clang")),
    ],
)
def test_a_part_of_the_papers_study_equals_the_snapshot(tmp_path, imitated):
    environment = OLDER_PROCESSOR if imitated == "an older processor" else {}
    if imitated == "other maths":
        command = ["cc", "-D_GNU_SOURCE", "-fno-builtin", "-shared", "-fPIC", "-xc", "-", "-o"]
        command += [tmp_path / "other.so", "-Wl,--no-as-needed", "-ldl", "-lm"]
        subprocess.run(command, input=OTHER_MATHS, text=True, check=True)
        environment = {"LD_PRELOAD": str(tmp_path / "other.so")}
    if imitated == "clang":
        if not (shutil.which("clang++") or os.getenv("CI")):
            pytest.skip("no clang++")
        environment = {"CXX": "clang++"}
    printed = Project(tmp_path / "study", **PART).cli(
        "run", "verify", "--configfile", "study.yaml", **environment
    )
    assert "6 of 6 runs equal the snapshot" in printed


@pytest.mark.slow
@needs_avx2
def test_verify_names_a_run_that_differs_in_its_last_digit(tmp_path):
    project = Project(tmp_path / "study", **PART | {"study": "mine", "k_min": 1, "k_max": 2})
    omega = (project.folder / SNAPSHOT / "controls.csv").read_text().splitlines()[1].split(",")[3]
    for name in ("runs.csv", "controls.csv"):
        project.edit(f"{SNAPSHOT}/{name}", omega, str(np.nextafter(float(omega), 9)))
    printed = project.run("verify", "--config", "methods=noniterative", succeeds=False)
    assert "K=1 trial=1: not in the snapshot" in printed and "only 0 of 1 runs" in printed
    assert f"method=noniterative K=2 trial=1: differs; omega is {omega}" in printed


def test_our_own_sine_and_cosine_are_right_to_two_roundings():
    rng = np.random.default_rng(0)
    angles = rng.uniform(-1, 1, 1500) * 10 ** rng.uniform(-3, 9, 1500)
    angles = np.concatenate([angles, np.pi / 2 * np.arange(-50, 50), [1e-300]])
    for ours, exact in zip(core().sin_cos(angles), (mpmath.sin, mpmath.cos), strict=True):
        with mpmath.workprec(200):
            wanted = np.array([float(exact(angle)) for angle in angles])
        assert (
            np.abs(ours - wanted) <= 2 * np.spacing(np.abs(wanted)) + 1e-31 * np.abs(angles)
        ).all()
    assert np.isnan(core().sin_cos([np.inf, np.nan])).all()
