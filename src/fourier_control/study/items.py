"""Every table and figure that a study may have."""

from collections.abc import Collection

from ..paper import catalog as paper
from ..reporting import catalog as general
from ..reporting.catalog import Item

ITEMS = [*general.ITEMS, *paper.ITEMS]
BY_NAME = {item.name: item for item in ITEMS}


def items_for(conditions: Collection[str]) -> list[Item]:
    """A sweep has its own figure and no other, since those are of one problem."""
    if "sweep" in conditions:
        return [BY_NAME["sweep"]]
    return [item for item in ITEMS if set(item.only_for) <= set(conditions)]
