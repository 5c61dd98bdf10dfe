"""What loggers do to a signal: they lose rows, mark a lost value by a number, and wrap angles."""

import numpy as np
from numpy.typing import NDArray

from ...support.numbers import Floats

Rows = NDArray[np.intp]
_FEWEST = 20  # values; a shorter table is a sketch, and not a log
_LONG_STEP = 4  # times what 95% of the steps stay within
_STRAY = 10  # times the range of the other values
_BENT = 0.02  # of a signal's range


def gaps_in(times: Floats, values: Floats) -> list[tuple[int, int]]:
    """The rows around each long stretch with no value, unless a straight line bridges it well."""
    rows = np.flatnonzero(~np.isnan(values))
    own, known = (times, values) if len(rows) == len(times) else (times[rows], values[rows])
    steps = np.diff(own)
    if np.count_nonzero(steps) < _FEWEST or not (size := np.ptp(known)):
        return []
    longest = _LONG_STEP * np.quantile(steps[steps > 0], 0.95, overwrite_input=True)
    found = [(0, int(rows[0]))] * bool(own[0] - times[0] > longest)
    for i in np.flatnonzero(steps > longest)[:1000]:
        near = slice(*np.searchsorted(own, [own[i] - steps[i], own[i + 1] + steps[i]]))
        line = known[i] + (known[i + 1] - known[i]) * (own[near] - own[i]) / steps[i]
        if np.abs(known[near] - line).max() > _BENT * size:
            found.append((int(rows[i]), int(rows[i + 1])))
    return found + [(int(rows[-1]), len(times) - 1)] * bool(times[-1] - own[-1] > longest)


def strays_in(values: Floats) -> NDArray[np.bool_]:
    """Values such as -9999, far beyond all the rest. Unlike a pulse, they are single or equal."""
    levels = np.unique(values)
    levels, far = levels[: np.searchsorted(levels, np.inf)], np.zeros(len(values), bool)
    if len(levels) < _FEWEST // 2:
        return far
    outer = max(1, len(levels) // 20)
    for sign, ordered in ((1, levels), (-1, levels[::-1])):
        tail = sign * ordered[-outer - 1 :]
        if (leaps := np.diff(tail) > _STRAY * (tail[:-1] - sign * ordered[outer])).any():
            far |= sign * values > tail[leaps.argmax()]
    rows = np.flatnonzero(far)
    varying = rows[:-1][(np.diff(rows) == 1) & (np.diff(values[rows]) != 0)]
    far[varying] = far[varying + 1] = False
    return far


def wraps_in(values: Floats) -> tuple[float, Rows]:
    """A full turn, and the rows at which the values jump by one and go on as before."""
    none = 0.0, np.empty(0, np.intp)
    if np.nanmax(values) - np.nanmin(values) < np.pi:
        return none
    rows = np.flatnonzero(~np.isnan(values) & ~strays_in(values))
    known = values[rows]
    for turn in (2 * np.pi, 360.0):
        if not 0.7 * turn < np.ptp(known) < 1.15 * turn:
            continue
        steps = np.diff(known)
        jumps = np.flatnonzero(np.abs(steps) > turn / 2)
        if 0 < len(jumps) < len(steps) / 3:
            steps[jumps] -= turn * np.sign(steps[jumps])
            sizes = np.abs(steps)
            beside = sizes[np.add.outer([-3, -2, -1, 1, 2, 3], jumps).clip(0, len(steps) - 1)]
            allowed = 2 * np.median(beside, axis=0) + 3 * np.quantile(sizes, 0.75)
            if np.mean(sizes[jumps] <= allowed) > 0.8:
                return turn, rows[jumps + 1]
    return none
