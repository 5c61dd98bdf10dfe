"""Coordinates of splines: each input's values in its scale, the inner knots, the free values.

Knots are shares of the horizon, so that they stretch with a free final time.
"""

import numpy as np

from ...control.spline import SplineControls
from ...problem.candidates import Candidate, Candidates
from ...problem.statement import Statement
from ...support.numbers import Floats
from ..free_coordinates import FreeCoordinates
from ..tuning import TUNING

_KNOT_ROOM = 0.45  # of the intervals beside it, by which one search may move a knot


class SplineCoordinates:
    series_size = 0  # no peaks hold any coordinate, only its limits

    def __init__(self, statement: Statement, intervals: int, scales: Floats) -> None:
        self._statement, self._intervals, self._scales = statement, intervals, scales
        self._free, self._values = FreeCoordinates(statement), len(scales) * (intervals + 1)

    def _parts(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The values by [point, input, knot], all the knots, and the free values."""
        values, inner, free = np.split(
            points, [self._values, self._values + self._intervals - 1], axis=1
        )
        knots = np.pad(inner, [(0, 0), (1, 1)], constant_values=[(0, 0), (0, 1)])
        return values.reshape(len(points), len(self._scales), -1), knots, free

    def decode(self, points: Floats) -> Candidates:
        values, shares, free = self._parts(points)
        free = self._free.values(free)
        spans = self._statement.spans(free)
        knots = np.where(
            shares == 1, spans[:, 1:], spans[:, :1] + np.sort(shares.clip(0, 1)) * np.diff(spans)
        )
        controls = SplineControls(np.minimum(knots, spans[:, 1:]), values * self._scales[:, None])
        return Candidates(admissible_splines(controls, self._statement), free)

    def encode(self, candidates: list[Candidate]) -> Floats:
        batch = Candidates.of([candidate.padded(self._intervals) for candidate in candidates])
        assert isinstance(batch.controls, SplineControls)
        spans, values = (
            self._statement.spans(batch.free),
            batch.controls.coefficients / self._scales[:, None],
        )
        inner = ((batch.controls.knots - spans[:, :1]) / np.diff(spans))[:, 1:-1]
        return np.hstack([values.reshape(len(batch), -1), inner, self._free.shares(batch.free)])

    def limits(self, points: Floats) -> Floats:
        """[point, low high, coordinate], for searches that start there."""
        _, knots, free = self._parts(points)
        statement, lengths = self._statement, np.diff(knots)
        # With feedback, the feedforward may have to cancel much of it.
        bounds = statement.admissible.reach if statement.loops else statement.admissible.bounds
        bounds = np.tile(
            (bounds.T / self._scales).repeat(self._intervals + 1, axis=1), (len(points), 1, 1)
        )
        moves = _KNOT_ROOM * np.stack([-lengths[:, :-1], lengths[:, 1:]], axis=1)
        tail = np.tile([[0.0], [1.0]], (len(points), 1, free.shape[1]))
        return np.concatenate([bounds, knots[:, None, 1:-1] + moves, tail], axis=2)

    def inside(self, points: Floats, limits: Floats) -> Floats:
        return points.clip(limits[:, 0], limits[:, 1])

    def peaks(self, points: Floats) -> Floats:
        return np.empty((len(points), 0, points.shape[1]))

    def windows(self, points: Floats) -> int:
        return min(max(TUNING.windows, self._intervals), 200)

    def axes(
        self, points: Floats, limits: Floats, ends: float = 1, spare_plateaus: bool = False
    ) -> Floats:
        """[point, coordinate, axis]: a value between brief intervals takes a long step."""
        values, knots, _ = self._parts(points)
        lengths = np.pad(np.diff(knots), [(0, 0), (1, 1)])
        widths = (lengths[:, 1:] + lengths[:, :-1]) / 2
        heights = np.sqrt((values**2 * widths[:, None]).sum(axis=2, keepdims=True)).clip(0.1, 1)
        by_value = (
            (0.15 * heights / np.sqrt(widths[:, None].clip(1e-12)))
            .clip(0, 1)
            .reshape(len(points), -1)
        )
        by_knot = np.ptp(limits[..., self._values :], axis=1)[:, : self._intervals - 1] / 4
        steps = np.hstack([by_value, by_knot, np.tile(0.1 * self._free.strides, (len(points), 1))])
        return steps[:, None] * np.eye(points.shape[1])


def admissible_splines(controls: SplineControls, statement: Statement) -> SplineControls:
    """With zero mean where that is asked, and with a clip if there is feedback."""
    admissible = statement.admissible
    for row in np.flatnonzero(admissible.zero_mean).tolist():
        controls = controls.without_mean(row, *admissible.bounds[row])
    return admissible.confined(controls) if statement.loops else controls
