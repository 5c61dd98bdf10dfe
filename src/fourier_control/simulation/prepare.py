"""A model's simulator for this process, which compiles only what its runs need."""

import math
import time
import warnings
import weakref
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..build.blueprint import Blueprint, built, shared_libraries
from ..build.cache import cache_directory
from ..build.processor import chosen_instruction_set
from ..build.toolchain import Library
from ..control.feedback import Actuation
from ..errors import FourierControlError
from ..model.access import Origin, origin_of, revision_of
from .engines import Engine
from .lanes import Lanes
from .outcomes import Outcomes
from .simulator import Simulator

if TYPE_CHECKING:
    from ..model.builder import Model

# Past either, the optimized build is worth its wait.
_DRAFT_SECONDS = 3
_DRAFT_STEPS = 30_000  # of eight lanes, in one call


class _OnDemand(Simulator):
    """The first few runs take a draft, so that an edited model answers at once."""

    def __init__(self, blueprint: Blueprint, taylor: str) -> None:
        self._built: dict[str, Path] = {}
        super().__init__(blueprint.info, blueprint.legend, self._built)
        self._blueprint, self._taylor = blueprint, taylor
        self._drafting = 0.0 if blueprint.named(taylor).find() else _DRAFT_SECONDS
        self._drafts: dict[float, Simulator] = {}

    def _with_shared(self, *others: Library) -> dict[str, Path]:
        shared = [name for name in ("runtime", "model") if name not in self._built]
        found = built([*others, *map(self._blueprint.named, shared)])
        self._built |= {name: found[name] for name in shared}
        return self._built | found

    def complete(self) -> None:
        if self._taylor not in self._built:
            self._built |= self._with_shared(self._blueprint.named(self._taylor))
        self._drafting = 0

    def _drafted(self, lanes: Lanes, engine: Engine, options: dict[str, Any]) -> Outcomes | None:
        """Unless the work turns out too much for a draft."""
        steps = _DRAFT_STEPS // math.ceil(max(len(lanes), 1) / 8)
        needed = max(1000, lanes.breakpoints)
        if self._drafting <= 0 or steps < needed:
            return None
        if engine.abs_tol not in self._drafts:
            try:
                paths = self._with_shared(self._blueprint.draft(self._taylor, engine.abs_tol))
            except FourierControlError as error:
                self.complete()  # which raises what is wrong with any build
                warnings.warn(
                    f"no quick build was made, so this took longer: {error}", stacklevel=1
                )
                return None
            paths[self._taylor] = paths["draft"]
            self._drafts[engine.abs_tol] = Simulator(self.info, self.legend, paths)
        started, capped = time.monotonic(), replace(engine, max_steps=min(steps, engine.max_steps))
        found = self._drafts[engine.abs_tol].run(lanes, capped, **options)
        self._drafting -= time.monotonic() - started
        return None if capped != engine and (found.steps > capped.max_steps).any() else found

    def run(self, lanes: Lanes, engine: Engine, **options: Any) -> Outcomes:
        if engine.name == "taylor":
            if found := self._drafted(lanes, engine, options):
                return found
            self.complete()
        elif not self._built:
            self._with_shared()
        return super().run(lanes, engine, **options)


# Generating a model's code takes far longer than simulating it.
_PREPARED: "weakref.WeakKeyDictionary[Origin, dict[object, _OnDemand]]" = (
    weakref.WeakKeyDictionary()
)
_SOFTENED: "weakref.WeakKeyDictionary[Origin, dict[object, Model | None]]" = (
    weakref.WeakKeyDictionary()
)


def softened_simulator_of(model: "Model", actuation: Actuation) -> Simulator | None:
    """None if the model has nothing to soften, or cannot be solved once it is."""
    from ..model.softening import softened

    known = _SOFTENED.setdefault(origin_of(model), {})
    if (revision := revision_of(model)) not in known:
        known[revision] = softened(model)
    try:
        return simulator_of(copy, actuation) if (copy := known[revision]) else None
    except FourierControlError:
        known[revision] = None
        return None


def simulator_of(model: "Model", actuation: Actuation, *, few_runs: bool = False) -> Simulator:
    """Unlike a study's build, it stays on this processor and needs one instruction set."""
    if not _PREPARED:
        built(shared_libraries())  # side by side, if this is the first use of all
    known, taylor = _PREPARED.setdefault(origin_of(model), {}), f"taylor-{chosen_instruction_set()}"
    if (key := (revision_of(model), actuation, taylor, cache_directory())) not in known:
        known[key] = _OnDemand(Blueprint.of(model, actuation), taylor)
    if not few_runs:
        known[key].complete()
    return known[key]
