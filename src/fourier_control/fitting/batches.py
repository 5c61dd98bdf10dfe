"""Records as lanes, padded so that many run at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..control.files.record import Record
from ..control.piecewise import PiecewiseControls
from ..problem.statement import Statement
from ..simulation.lanes import Lanes, Observed
from ..support.numbers import Floats


@dataclass(frozen=True)
class Batch:
    records: list[int]
    lanes: Lanes  # one for each, with the values that the statement gives


def _padded(arrays: Sequence[Floats], filling: float) -> Floats:
    table = np.full((len(arrays), max(map(len, arrays)), *arrays[0].shape[1:]), filling)
    for row, array in zip(table, arrays, strict=True):
        row[: len(array)] = array
    return table


def batches_of(
    records: Sequence[Record], lengths: Sequence[int], statement: Statement, names: Sequence[str]
) -> list[Batch]:
    """Over so many rows of each. Those of one batch are about as long, so little is padding."""
    groups: list[list[int]] = []
    for i in sorted(range(len(records)), key=lambda i: -lengths[i]):
        if not groups or 2 * lengths[i] < lengths[groups[-1][0]]:
            groups.append([])
        groups[-1].append(i)
    batches = []
    for group in groups:
        times, rows = [records[i].times[: lengths[i]] for i in group], np.arange(len(group))
        own = [records[i].control(list(statement.bounds)) for i in group]
        controls = PiecewiseControls(
            _padded([control.knots[0] for control in own], np.inf),
            _padded([control.coefficients[0] for control in own], 0.0),
            rows,
        )
        alike = Lanes.alike(controls, statement.parameters, statement.initial, (0, 1))
        lanes = Lanes(
            controls,
            alike.parameters,
            alike.initial,
            np.array([one[[0, -1]] for one in times]),
            is_last=False,
            observed=Observed(tuple(names), _padded(times, np.inf), rows),
        )
        batches.append(Batch(group, lanes))
    return batches
