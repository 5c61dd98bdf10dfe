"""Compiling C++ into shared libraries, cached by content."""

import contextlib
import importlib.metadata
import importlib.util
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

from ..errors import FourierControlError
from ..files import ROOT, digest, digest_files, exclusively, replacing

NATIVE = ROOT / "native"
CORE = "fourier_control_core"
_COMMON_FLAGS = ("-std=c++17", "-fPIC", "-fvisibility=hidden")
_INEXACT = (
    *("-ffast-math", "-funsafe-math-optimizations", "-ffinite-math-only", "-fassociative-math"),
    *("-freciprocal-math", "-fno-signed-zeros", "-ffp-model=fast", "-fsingle-precision-constant"),
)


def cache_directory() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("FOURIER_CONTROL_CACHE") or home / "fourier-control").resolve()


def _included(text: str, found: set[Path]) -> set[Path]:
    """Adds the files of native/ that a source includes, directly or not."""
    for name in re.findall(r'#include "(.+)"', text):
        if (path := NATIVE / name).exists() and path not in found:
            found.add(path)
            _included(path.read_text(encoding="utf-8"), found)
    return found


def _compiler() -> list[str]:
    chosen = shlex.split(os.environ.get("CXX", ""))
    for command in [chosen] if chosen else [["g++"], ["c++"], ["clang++"]]:
        if shutil.which(command[0]):
            return command
    looked_for = f"CXX={chosen[0]}" if chosen else "g++, c++ and clang++"
    raise FourierControlError(
        f"no C++ compiler found (looked for {looked_for}); install g++ or clang++, "
        "or set CXX to a C++17 compiler"
    )


@dataclass(frozen=True)
class Library:
    """One source file of native/, built with generated headers beside it."""

    name: str
    source: str
    flags: tuple[str, ...]
    packages: tuple[str, ...] = ()  # whose headers it includes
    headers: Mapping[str, str] = field(default_factory=dict)
    precompiled: "Library | None" = None  # a header that it starts with

    @property
    def content(self) -> str:
        """A hash of what is compiled, the same on every machine."""
        files = _included("\n".join([f'#include "{self.source}"', *self.headers.values()]), set())
        return digest(digest_files(files), self.source, self.flags, dict(self.headers))

    @property
    def key(self) -> str:
        versions = [importlib.metadata.version(package) for package in self.packages]
        machine = [platform.machine(), platform.libc_ver(), sysconfig.get_config_var("SOABI")]
        compiler = [os.environ.get("CXX", ""), os.environ.get("CXXFLAGS", "")]
        return digest(self.content, versions, machine, compiler)

    @property
    def path(self) -> Path:
        suffix = "hpp.gch" if self._is_header else "so"
        return cache_directory() / f"{self.name}-{self.key}.{suffix}"

    @property
    def _is_header(self) -> bool:
        return self.source.endswith(".hpp")

    def build(self) -> Path:
        if not (target := self.path).exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            # The lock only saves work: the library appears in one rename either way.
            with exclusively(target.with_suffix(".lock")):
                if not target.exists():
                    self._compile(target)
        return target

    def _compile(self, target: Path) -> None:
        with tempfile.TemporaryDirectory() as folder, replacing(target) as scratch:
            for name, text in self.headers.items():
                Path(folder, name).write_text(text, encoding="utf-8")
            command = [*_compiler(), *_COMMON_FLAGS, *self.flags, "-I", folder, "-I", str(NATIVE)]
            for package in self.packages:
                for include in _include_directories(package):
                    command += ["-isystem", include]
            if self.precompiled:
                command += ["-include", str(self.precompiled.build().with_suffix(""))]
            command += [str(NATIVE / self.source), "-o", str(scratch), "-pthread"]
            command += [] if self._is_header else ["-shared", "-ldl"]
            command += shlex.split(os.environ.get("CXXFLAGS", ""))
            command = _exact(command)
            done = subprocess.run(command, capture_output=True, text=True, errors="replace")
            if done.returncode:
                raise _failure(command, done.stderr, target.with_suffix(".log"))


def _exact(command: list[str]) -> list[str]:
    """The engines need IEEE arithmetic as written, whatever CXX and CXXFLAGS ask for.

    The inexact flags must go, not only be overruled: on the linker's line they make the whole
    process flush small numbers to zero. native/model/noisy.hpp refuses any that slip through.
    """
    kept = ["-O3" if word == "-Ofast" else word for word in command if word not in _INEXACT]
    return [*kept, "-fno-fast-math", "-ffp-contract=off", "-fno-math-errno"]


def _failure(command: list[str], output: str, log: Path) -> FourierControlError:
    lines = output.splitlines() or ["it printed nothing"]
    cause = next((line for line in lines if "error" in line.lower()), lines[-1])
    if "Python.h" in cause:
        cause = "Python's headers are missing; install python3-dev or its like"
    log.write_text(f"{shlex.join(command)}\n{output}", encoding="utf-8")
    return FourierControlError(f"the C++ compiler failed: {cause.strip()} (whole output: {log})")


def _include_directories(package: str) -> list[str]:
    if package == "pybind11":
        import pybind11

        return [pybind11.get_include(), sysconfig.get_paths()["include"]]
    return [str(importlib.metadata.distribution(package).locate_file("cmeel.prefix/include"))]


def core_library() -> Library:
    python_symbols = ("-undefined", "dynamic_lookup") if sys.platform == "darwin" else ()
    return Library(CORE, "binding/core.cpp", ("-O2", *python_symbols), ("pybind11",))


def _import_core(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(CORE, path)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


_core: ModuleType | None = None


def core(prebuilt: Path | None = None) -> ModuleType:
    """The binding. A cluster job passes the one that its study built, and so needs no compiler."""
    global _core
    if _core is None and prebuilt:
        with contextlib.suppress(ImportError):  # built for another Python
            _core = _import_core(prebuilt)
    if _core is None:
        _core = _import_core(core_library().build())
    return _core
