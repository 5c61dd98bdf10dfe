"""A model's simulator for this process."""

import weakref
from typing import TYPE_CHECKING

from ..compiler.build import Blueprint
from ..model.access import revision_of
from .simulator import Simulator, chosen_instruction_set

if TYPE_CHECKING:
    from ..model.builder import Model

# Generating a model's code takes far longer than simulating it.
_PREPARED: "weakref.WeakKeyDictionary[Model, dict[object, Blueprint]]" = weakref.WeakKeyDictionary()


def simulator_of(model: "Model", *, clips: bool) -> Simulator:
    known = _PREPARED.setdefault(model, {})
    if (key := (revision_of(model), clips)) not in known:
        known[key] = Blueprint.of(model, clips=clips)
    blueprint = known[key]
    # Unlike a study's build, this one stays on this processor and needs one instruction set.
    wanted = ("runtime", "model", f"taylor-{chosen_instruction_set()}")
    return Simulator(blueprint.info, blueprint.legend, blueprint.build(only=wanted))
