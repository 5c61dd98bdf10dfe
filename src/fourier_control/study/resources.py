"""What a search asks of a cluster."""

import math

from .cell import Cell

_GROUP_MINUTES = 120
_PACKED_MINUTES = 13  # the profiles put nine such searches into one job
_BLACK_BOX_MINUTES = 240  # nothing is known of its speed, and it resumes after a time-out


def memory_mb(cell: Cell) -> int:
    """A refinement's matrices grow as the square of the number of coefficients."""
    size = 2 * cell.config.ladder[-1] * len(cell.problem.bounds)
    return 1000 + size * size // 1000


def minutes(cell: Cell, resolution: int) -> int:
    """A generous limit for one search, some twenty times what the capsule takes."""
    config, (start, end) = cell.config, cell.problem.horizon
    if config.budget.seconds:
        return 5 + math.ceil(config.budget.seconds / 60)
    if cell.is_black_box:
        return _BLACK_BOX_MINUTES
    base = 15 if config.search.strategy == "auto" else 2
    usual = base + round(resolution**2 / 25 * max(1, (end - start) / 100))
    return min(usual * (8 if cell.problem.uncertain else 1), 24 * 60)


def group(cell: Cell, method: str, resolution: int) -> str | None:
    """A group's searches run one after another, so their limits add up to that of its job."""
    if method != "iterative":
        return "searches" if minutes(cell, resolution) <= _PACKED_MINUTES else None
    part = spent = 0
    for k in cell.config.ladder:
        if spent and spent + minutes(cell, k) > _GROUP_MINUTES:
            part, spent = part + 1, 0
        spent += minutes(cell, k)
        if k == resolution:
            break
    return f"chain{part}"
