"""Splines of a given K, from a manoeuvre or from another control."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...control.law import with_law
from ...control.spline import SplineControls
from ...problem.candidates import Candidate
from ...problem.manoeuvre import Manoeuvre
from ...problem.segments import Segments
from ...problem.statement import Statement
from ...support.numbers import Floats
from ..shooting.exploring import finished
from ..shooting.guesses import even_nodes
from ..shooting.transcription import InputMap, Scales
from ..tuning import TUNING
from .coordinates import admissible_splines


def thinned(times: Floats, values: Floats, count: int) -> NDArray[np.intp]:
    """The rows of `count` intervals. Those whose loss changes the values least go first."""
    rows, sizes = np.arange(len(times)), np.ptp(values, axis=0)
    values = values / np.where(sizes > 0, sizes, 1)
    while (spare := len(rows) - 1 - count) > 0:
        lengths, own = np.diff(times[rows])[:, None], values[rows]
        spans = lengths[:-1] + lengths[1:]
        chords = (lengths[1:] * own[:-2] + lengths[:-1] * own[2:]) / np.where(spans > 0, spans, 1)
        losses = (((own[1:-1] - chords) ** 2 + 1e-12) * spans).sum(axis=1)
        # Of many, several go at a time, but no two neighbours.
        gone = np.sort(np.argsort(losses, kind="stable")[: 1 + spare // 8])
        rows = np.delete(rows, 1 + gone[(np.diff(gone, prepend=-2) > 1) | (gone % 2 == 0)])
    return rows


def through(
    times: Floats, values: Floats, free: Floats, statement: Statement, intervals: int
) -> Candidate:
    """Through some of these values by [time, input], within the bounds."""
    rows, admissible = thinned(times, values, intervals), statement.admissible
    values = values[rows].clip(*(admissible.reach if statement.loops else admissible.bounds).T)
    controls = admissible_splines(SplineControls(times[None, rows], values.T[None]), statement)
    return Candidate(controls[0], free).padded(intervals)


def resampled(candidate: Candidate, statement: Statement, intervals: int) -> Candidate:
    start, end = statement.spans(candidate.free[None])[0]
    times = np.linspace(start, end, max(8 * intervals, 1000) + 1)
    values = np.atleast_2d(with_law(candidate.control, None)(times)).T
    return through(times, values, candidate.free, statement, intervals)


def spline_for(segments: Segments, best: Manoeuvre, scales: Scales, intervals: int) -> Candidate:
    """On the manoeuvre's most needed nodes, with values that multiple shooting finds anew."""
    statement, rows = segments.statement, thinned(best.times, best.inputs, intervals)
    knots = best.times[rows]
    nodes = segments.subdivided(best, even_nodes(statement, best.free, TUNING.segments, knots))
    inputs = InputMap.spline(knots, nodes.times, statement.admissible.bounds)
    inputs = replace(inputs, clipped=bool(statement.loops))
    found, values = finished(segments, nodes, inputs, inputs, best.inputs[rows], scales)
    knots = found.times[np.searchsorted(nodes.times, knots)]
    return through(knots, values, found.free, statement, intervals)
