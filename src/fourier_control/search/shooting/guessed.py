"""The user's guess of the states, as a manoeuvre."""

from dataclasses import replace

import numpy as np

from ...problem.manoeuvre import Manoeuvre, interpolated
from ...problem.segments import Segments
from ...settings.keys import Guess
from ...support.numbers import Floats
from ..tuning import TUNING
from .guesses import even_nodes


def guessed_manoeuvre(guess: Guess, segments: Segments, free: Floats) -> Manoeuvre | None:
    """None if it has no states. Those that it lacks follow from the others, segment by segment."""
    statement, known = segments.statement, dict(guess.values)
    if guess.times is None or not known.keys() & set(segments.states):
        return None
    given, (start, end) = np.array(guess.times), statement.spans(free[None])[0]
    inside = np.unique(given[(start < given) & (given < end)])
    fine = len(inside) > TUNING.most_segments // 2
    times = even_nodes(
        statement,
        free,
        TUNING.most_segments // 2 if fine else TUNING.segments,
        None if fine else inside,
    )
    for position, speed in segments.simulator.info.velocities.items():
        if position in known and speed not in known:
            known[speed] = np.interp(
                given, times, np.gradient(np.interp(times, given, known[position]), times)
            ).tolist()
    rests = dict(zip(statement.bounds, np.clip(0, *statement.admissible.bounds.T), strict=True))
    rests |= zip(segments.states, segments.start(free[None])[0], strict=True)
    columns = np.column_stack(
        [known.get(name, [rest] * len(given)) for name, rest in rests.items()]
    )
    inputs, states = np.split(interpolated(times, given, columns), [len(statement.bounds)], axis=1)
    states[0], missing = (
        segments.start(free[None])[0],
        np.array([name not in known for name in segments.states]),
    )
    for i in range(len(times) - 1 if missing.any() else 0):
        lane = segments.lanes(
            states[None, i], inputs[None, i : i + 2], times[None, i : i + 2], free[None]
        )
        end = segments.run(replace(lane, is_last=False))
        states[i + 1, missing] = (states[i] if end.cause[0] else end.state[0, segments.columns])[
            missing
        ]
    return Manoeuvre(times, states, inputs, free)
