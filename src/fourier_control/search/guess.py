"""The user's first guess, as candidates of a given K."""

import numpy as np

from ..errors import require_known
from ..problem.candidates import Candidate
from ..problem.manoeuvre import interpolated
from ..problem.statement import Statement
from ..settings.keys import Guess
from .fourier.guess import series_of
from .spline.conversion import resampled, through


def candidates_of(guess: Guess, statement: Statement, resolution: int) -> list[Candidate]:
    require_known(
        "input or state in the guess", guess.values, [*statement.bounds, *statement.initial]
    )
    chosen = dict(guess.chosen)
    if guess.times:
        starts = {f"initial_{name}": values[0] for name, values in guess.values.items()}
        chosen = {"final_time": guess.times[-1], **starts, **chosen}
    values = {**statement.values, **chosen}
    free = np.array([values.get(item.column, 0) for item in statement.free], dtype=float)
    free = free.clip(*statement.free_limits.T)
    if statement.basis == "fourier":
        return series_of(guess, statement, free, resolution)
    if guess.times is None:
        (series,) = series_of(guess, statement, free, guess.resolution("fourier"))
        return [resampled(series, statement, resolution)]
    given, (start, end) = np.array(guess.times), statement.spans(free[None])[0]
    rests = zip(statement.bounds, np.clip(0, *statement.admissible.bounds.T), strict=True)
    columns = np.column_stack([guess.values.get(name, [rest] * len(given)) for name, rest in rests])
    inside, ends = (
        (start < given) & (given < end),
        interpolated(np.array([start, end]), given, columns),
    )
    rows = np.vstack([ends[0], columns[inside], ends[1]])
    return [
        through(np.concatenate([[start], given[inside], [end]]), rows, free, statement, resolution)
    ]
