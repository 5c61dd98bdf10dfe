"""Every table and figure that a study may have."""

from collections.abc import Collection
from dataclasses import replace

from ..paper import catalog as paper
from ..reporting import catalog as general
from ..reporting.catalog import REPLAY, Item

ITEMS = [*general.ITEMS, *paper.ITEMS]
BY_NAME = {item.name: item for item in ITEMS}


def items_for(conditions: Collection[str]) -> list[Item]:
    """A sweep has its own figure and no other, since those are of one problem."""
    if "sweep" in conditions:
        return [BY_NAME["sweep"]]
    items = [item for item in ITEMS if set(item.only_for) <= set(conditions)]
    if "feedback" in conditions:  # only a simulation then gives the input
        return [replace(item, reads=REPLAY) if item.name == "fig6" else item for item in items]
    return items
