"""A record's clock may start anywhere, as one that counts from 1970 does."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..control.files.record import Record
from ..model.access import declarations_of, info_of
from ..model.blackbox import BlackBox

if TYPE_CHECKING:
    from ..model.builder import Model

_COARSE = 1e-10  # the last digit of a time, as a share of the span


def _holds(part: Any, symbol: Any) -> bool:
    if hasattr(type(part), "free_symbols"):
        return symbol in part.free_symbols
    if dataclasses.is_dataclass(part):
        part = vars(part)
    if isinstance(part, Mapping):
        part = list(part.items())
    return isinstance(part, list | tuple) and any(_holds(one, symbol) for one in part)


def on_the_models_clock(model: "Model | BlackBox", record: Record, *, has_cost: bool) -> Record:
    """Counted from its own start if that lies far from zero, and the model cannot tell."""
    if not record.starts_late or isinstance(model, BlackBox):
        return record
    declared, unread = declarations_of(model), ["time", "symbols", *["cost"] * (not has_cost)]
    if not _holds([part for k, part in vars(declared).items() if k not in unread], declared.time):
        return record.from_zero()
    first, last = record.span
    if (digit := np.spacing(abs(first))) < _COARSE * (last - first):
        return record
    time = info_of(model).time
    doubt = (
        f"{record.source}: its clock starts at {first:.12g}, and the model depends on {time}. So "
        f"it runs at those times, which resolve only {digit:.1g}; if the model's {time} counts "
        "from the start, subtract that"
    )
    return dataclasses.replace(record, doubts=[*record.doubts, doubt])
