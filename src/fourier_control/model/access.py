"""What other rooms may ask of a model. Kept off the classes, whose names users rely on."""

import copy
from dataclasses import replace
from typing import TYPE_CHECKING

from .info import ModelInfo

if TYPE_CHECKING:
    from .blackbox import BlackBox
    from .builder import Model
    from .declarations import Declarations


class Origin:
    """What a model shares with its snapshots, and so can keep their builds together."""


def origin_of(model: "Model") -> Origin:
    return model._origin


def snapshot_of(model: "Model") -> "Model":
    """A copy that later declarations leave as it is."""
    kept = copy.copy(model)
    kept._info = copy.deepcopy(model._info)
    kept._declared = replace(
        model._declared, **{k: copy.copy(part) for k, part in vars(model._declared).items()}
    )
    return kept


def is_model(value: object) -> bool:
    return isinstance(getattr(value, "_info", None), ModelInfo)


def info_of(model: "Model | BlackBox") -> ModelInfo:
    return model._info


def files_of(model: "Model | BlackBox") -> list[str]:
    return model._files


def declarations_of(model: "Model") -> "Declarations":
    return model._declared


def revision_of(model: "Model") -> object:
    """Changes with every declaration, since those only ever add."""
    declared = model._declared
    parts = len(declared.equations), len(declared.contacts), len(declared.modes)
    return repr(model._info), parts, len(declared.guards), len(declared.continuous)
