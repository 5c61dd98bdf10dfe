"""The libraries that simulate a model, for the library and the workflow alike."""

import contextlib
import os
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..control.feedback import Actuation
from ..model.access import declarations_of, info_of
from ..model.blackbox import BlackBox
from ..model.info import ModelInfo
from ..symbolic.legend import Legend
from .cxx import stopping_on_interrupt
from .processor import INSTRUCTION_SETS
from .toolchain import Library, core_library

if TYPE_CHECKING:
    from ..model.builder import Model

_LOOSE = 1e-6  # from here up, native/taylor/taylor.cpp takes a lower order
_SCALAR = ("-O2",)
_PACKED = (*_SCALAR, "-fno-tree-vectorize")  # the lanes are vectors already


def shared_libraries() -> list[Library]:
    """Those that are compiled once for all models."""
    return [core_library(), Library("runtime", "rk45/runtime.cpp", _SCALAR, ("cmeel-boost",))]


@dataclass(frozen=True)
class Blueprint:
    """A checked model, and what has to be compiled for it."""

    info: ModelInfo
    legend: Legend
    libraries: list[Library]

    @classmethod
    def of(cls, model: "Model | BlackBox", actuation: Actuation = Actuation()) -> "Blueprint":  # noqa: B008
        """A build that clips its inputs also runs plain controls, a little more slowly."""
        if isinstance(model, BlackBox):
            return cls(info_of(model), Legend(), [core_library()])
        # SymPy loads only here: jobs read a finished build and start a second sooner.
        from ..codegen.scalar import model_header
        from ..codegen.taylor import recurrences_header
        from ..symbolic.assembly import assemble

        system = assemble(declarations_of(model), info_of(model), actuation)
        scalar = Library(
            "model", "model/model.cpp", _SCALAR, (), {"model.hpp": model_header(system)}
        )
        headers = {"recurrences.hpp": recurrences_header(system)}
        taylor = [
            Library(f"taylor-{name}", "taylor/taylor.cpp", (*_PACKED, *flags), (), headers)
            for name, flags in INSTRUCTION_SETS.items()
        ]
        return cls(system.info, system.legend(), [*shared_libraries(), scalar, *taylor])

    def named(self, name: str) -> Library:
        return next(library for library in self.libraries if library.name == name)

    def draft(self, name: str, tolerance: float) -> Library:
        """A taylor library for one tolerance, slow to run but quick to compile. Same results."""
        whole = self.named(name)
        flags = tuple("-Og" if flag == "-O2" else flag for flag in whole.flags)
        return replace(
            whole,
            name="draft",
            flags=(*flags, f"-DFC_DRAFT={int(tolerance >= _LOOSE)}"),
            precompiled=Library("standard", "vectors/standard.hpp", flags),
        )

    def needed_for(self, instruction_sets: Collection[str]) -> list[Library]:
        unwanted = [f"taylor-{name}" for name in INSTRUCTION_SETS if name not in instruction_sets]
        return [library for library in self.libraries if library.name not in unwanted]


@contextlib.contextmanager
def compilers(threads: int | None = None) -> Iterator[ThreadPoolExecutor]:
    """Threads to build libraries in. Ctrl-C stops those at work, and starts no other."""
    with ThreadPoolExecutor(threads or os.cpu_count()) as pool, stopping_on_interrupt():
        try:
            yield pool
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def built(libraries: Sequence[Library]) -> dict[str, Path]:
    """Compiles what the cache lacks. Returns each library's file by name."""
    with compilers() as pool:
        paths = pool.map(Library.build, libraries)
        return {library.name: path for library, path in zip(libraries, paths, strict=True)}
