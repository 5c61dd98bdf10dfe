"""The Fourier series of a given K that comes nearest to a manoeuvre."""

import numpy as np

from ...control.fourier import FourierControls, advanced, basis
from ...problem.candidates import Candidate
from ...problem.manoeuvre import Manoeuvre
from ...problem.segments import Segments
from ...problem.statement import Statement
from ...settings.keys import AUTO_OVERDRIVE
from ...support.numbers import Floats
from ..shooting.exploring import finished
from ..shooting.guesses import even_nodes
from ..shooting.transcription import InputMap, Scales, times_in_segments
from ..tuning import TUNING

# Values of the series in a segment: for the search, and for one that replays to rounding.
_PLACES, _EXACT_PLACES = 4, 8
_SEGMENTS_PER_HARMONIC = 3


def is_free_form(statement: Statement) -> bool:
    """Whether a series that is long enough may take any form within the bounds."""
    return statement.chooses_omega and statement.overdrive >= AUTO_OVERDRIVE


def _fitted(terms: Floats, values: Floats, low: float, high: float) -> Floats:
    """By least squares, but where the values are on a bound the series may pass it."""
    slack = 1e-4 * np.ptp(values)
    sides = 1.0 * (values >= high - slack) - (values <= low + slack)
    ridge = 1e-7 * len(values) * np.eye(terms.shape[1])
    counted = np.ones(len(values), bool)
    for _ in range(30):
        own = terms[counted]
        weights = np.linalg.solve(own.T @ own + ridge, own.T @ values[counted])
        before, counted = counted, ~(sides * (terms @ weights - values) > 0)
        if (before == counted).all():
            break
    return np.asarray(weights, float)


def series_for(segments: Segments, best: Manoeuvre, scales: Scales, harmonics: int) -> Candidate:
    """It is fitted to the inputs, and then improved by multiple shooting."""
    statement, start, length = segments.statement, best.times[0], np.ptp(best.times)
    admissible = statement.admissible
    omega = float(np.clip(2 * np.pi * TUNING.single_cycles / length, *admissible.omega))
    times = np.linspace(start, best.times[-1], 32 * harmonics + 200)
    terms = basis(omega * (times - start), harmonics)
    # Over less than a period the harmonics are nearly dependent, so the variables are their mixes.
    _, sizes, directions = np.linalg.svd(terms / np.sqrt(len(times)), full_matrices=False)
    mixes = (directions.T / sizes)[:, sizes > 1e-3 * sizes[0]]
    limits = (
        admissible.bounds
        if statement.clips
        else np.tile([-np.inf, np.inf], (len(admissible.bounds), 1))
    )
    pairs = zip(best.inputs_at(times).T, limits, strict=True)
    variables = np.column_stack([_fitted(terms @ mixes, values, *pair) for values, pair in pairs])

    cycles = omega * length / (2 * np.pi)
    count = max(TUNING.segments, round(_SEGMENTS_PER_HARMONIC * harmonics * max(cycles, 1)))
    nodes = segments.subdivided(
        best, even_nodes(statement, best.free, min(count, 2 * TUNING.most_segments))
    )
    rough, exact = (
        InputMap(
            basis(omega * (times_in_segments(nodes.times, places).ravel() - start), harmonics)
            @ mixes,
            places,
            admissible.reach,
            holds_values=False,
            clipped=statement.actuation.clips,
        )
        for places in (_PLACES, _EXACT_PLACES)
    )
    found, variables = finished(segments, nodes, rough, exact, variables, scales)
    stretched = np.clip([omega * length / np.ptp(found.times)], *admissible.omega)
    series = advanced(FourierControls(stretched, (mixes @ variables).T[None]), -stretched * start)
    return Candidate(admissible.shrunk(series, found.times[[0, -1]])[0], found.free)
