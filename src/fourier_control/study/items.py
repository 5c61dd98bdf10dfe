"""Every table and figure that a study may have."""

from ..paper import catalog as paper
from ..reporting import catalog as general

ITEMS = [*general.ITEMS, *paper.ITEMS]
BY_NAME = {item.name: item for item in ITEMS}
