"""The compiler, and the cache of what it has built."""

import os
import shutil
import subprocess
import sys
import tempfile
import time

import pytest

from fourier_control import FourierControlError
from fourier_control.build import cache
from fourier_control.build.toolchain import Library, unloadable

TINY = Library("tiny", "vectors/scalar.hpp", ())
COMPILER = """#!/bin/sh
[ "$1" = --version ] && exec echo {}
while shift; do [ "$1" = -o ] && exec touch "$2"; done
"""
NAME = "{}-0123456789abcdef-1.so"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FOURIER_CONTROL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "cache"


def stored(name, megabytes=0):
    return cache.cached(NAME.format(name), lambda path: path.write_bytes(bytes(megabytes * 10**6)))


def test_another_compiler_under_the_same_name_builds_anew(folder, tmp_path, monkeypatch):
    compiler, builds = tmp_path / "compiler", []
    monkeypatch.setenv("CXX", str(compiler))
    for version, flags in [(1, ""), (2, ""), (2, "-g"), (1, "")]:
        compiler.write_text(COMPILER.format(version))
        compiler.chmod(0o755)
        os.utime(compiler, (len(builds),) * 2)
        monkeypatch.setenv("CXXFLAGS", flags)
        builds.append(TINY.build())
    assert len(set(builds)) == 3 and builds[3] == builds[0]
    compiler.unlink()
    assert TINY.build() in builds
    shutil.rmtree(folder)
    with pytest.raises(FourierControlError, match=r"no C\+\+ compiler found"):
        TINY.build()


def test_a_cache_that_cannot_be_written_has_a_private_stand_in(folder, tmp_path):
    folder.write_text("a file, which not even root can put files into")
    with pytest.warns(UserWarning, match="cannot keep compiled models in .*; using "):
        path = stored("a")
    assert path.parent.parent == tmp_path and stored("a") == path
    path.parent.chmod(0o777)
    with pytest.raises(FourierControlError, match="set FOURIER_CONTROL_CACHE"):
        stored("a")


def test_the_cache_drops_what_has_gone_unused_for_longest(folder, monkeypatch):
    monkeypatch.setenv("FOURIER_CONTROL_CACHE_MB", "3")
    paths = [stored(name, 1) for name in "abc"]
    (foreign := folder / "mine.so").write_bytes(bytes(10**6))
    for age, path in zip((4, 3, 2, 9), [*paths, foreign], strict=True):
        os.utime(path, (time.time() - 3600 * age,) * 2)
    stored("a"), stored("d", 1)
    assert {path.name[0] for path in folder.glob("*.so")} == set("acdm")


def test_a_newer_cxx_library_is_named_as_the_cause():
    assert "set CXX" in str(unloadable(OSError("version `GLIBCXX_3.4.32' not found")))


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("clang++") or os.getenv("CI")), reason="no clang++")
def test_clang_builds_drafts_and_both_engines():
    # The mass makes the model new to the cache. It slips at once, and stops at t = 2.
    program = f"""
from fourier_control import Control, Model, simulate
model = Model("block", horizon=(0, 3))
x = model.coordinate("x", 0, 1)
mass = 1 + {time.time() % 1e5 * 1e-16!r}
model.equation(mass * model.rate(x, 2), -model.friction(model.rate(x), 0.5))
for engine in ("taylor", "rk45"):
    print(round(simulate(model, Control(1, [0, 0, 0]), engine=engine).x[0], 8))
"""
    command = [sys.executable, "-W", "error::UserWarning", "-c", program]
    printed = subprocess.check_output(command, env=os.environ | {"CXX": "clang++"}, text=True)
    assert printed.split() == ["1.0", "1.0"]
