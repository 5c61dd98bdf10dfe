"""Compiling C++ into shared libraries, cached by content."""

import contextlib
import importlib.metadata
import importlib.util
import re
import sys
import sysconfig
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

from ..errors import FourierControlError
from ..support.files import ROOT, digest, digest_files
from . import cache, cxx

NATIVE = ROOT / "native"
CORE = "fourier_control_core"
_COMMON_FLAGS = ("-std=c++17", "-fPIC", "-fvisibility=hidden", "-pthread")


def _included(text: str, found: set[Path]) -> set[Path]:
    """Adds the files of native/ that a source includes, directly or not."""
    for name in re.findall(r'#include "(.+)"', text):
        if (path := NATIVE / name).exists() and path not in found:
            found.add(path)
            _included(path.read_text(encoding="utf-8"), found)
    return found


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
    def _file_name(self) -> str:
        """With no compiler at hand, a pattern that any compiler's build matches."""
        versions = [importlib.metadata.version(package) for package in self.packages]
        key = digest(self.content, versions, cxx.machine())
        suffix = "hpp.gch" if self.source.endswith(".hpp") else "so"
        return f"{self.name}-{key}-{cxx.compiler_identity() or '*'}.{suffix}"

    def find(self) -> Path | None:
        """Its file, if it has been built."""
        return cache.find(self._file_name)

    def build(self) -> Path:
        return cache.cached(self._file_name, self._compile)

    def _compile(self, target: Path) -> None:
        for name, text in self.headers.items():
            target.with_name(name).write_text(text, encoding="utf-8")
        arguments = [*_COMMON_FLAGS, *self.flags, "-I", str(target.parent), "-I", str(NATIVE)]
        for package in self.packages:
            for include in _include_directories(package):
                arguments += ["-isystem", include]
        arguments += [str(NATIVE / self.source), "-o", str(target)]
        arguments += cxx.link_flags() if target.suffix == ".so" else ["-c"]
        if self.precompiled:
            header = self.precompiled.build()
            if not cxx.run_compiler([*arguments, "-include", str(header.with_suffix(""))]):
                return
            header.unlink(missing_ok=True)  # Clang refuses one that was made in another checkout
        if printed := cxx.run_compiler(arguments):
            raise _failure(printed, target.with_suffix(".log"))


def _failure(printed: str, log: Path) -> FourierControlError:
    lines = printed.splitlines()[1:] or ["it printed nothing"]
    cause = next((line for line in lines if "error" in line.lower()), lines[-1])
    if "Python.h" in cause:
        cause = "Python's headers are missing; install python3-dev or its like"
    log.write_text(printed, encoding="utf-8")
    return FourierControlError(
        f"the C++ compiler failed: {cause.strip()} (whole output: {cache.store(log)})"
    )


def unloadable(error: Exception) -> FourierControlError:
    """The error for a compiled library that this process cannot load."""
    if "GLIBCXX" in str(error) or "CXXABI" in str(error):
        advice = (
            "the compiler's C++ library is newer than the one that this Python has loaded; set CXX "
            "to a compiler of the same system or conda environment as Python"
        )
    else:
        advice = f"delete it, or all of {cache.cache_directory()}, and run again"
    return FourierControlError(f"cannot load a compiled library ({error}): {advice}")


def _include_directories(package: str) -> list[str]:
    if package == "pybind11":
        import pybind11

        return [pybind11.get_include(), sysconfig.get_paths()["include"]]
    return [str(importlib.metadata.distribution(package).locate_file("cmeel.prefix/include"))]


def core_library() -> Library:
    python_symbols = ("-undefined", "dynamic_lookup") if sys.platform == "darwin" else ()
    # At -O2 pybind11 takes far longer to compile, and little of a search's time is spent here.
    return Library(CORE, "binding/core.cpp", ("-O1", *python_symbols), ("pybind11",))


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
        try:
            _core = _import_core(core_library().build())
        except ImportError as error:
            raise unloadable(error) from None
    return _core
