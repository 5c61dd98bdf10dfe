"""A run that is cut anywhere must end as the whole run does."""

from collections.abc import Iterator

import numpy as np
from segments import ENGINES, cuts_anywhere, in_segments, prepared

from fourier_control import Model
from fourier_control.simulation.outcomes import SIDES

from .description import Description, Units
from .product import control_in, settings_in


def differences(model: Model, description: Description, seed: int) -> Iterator[tuple[str, float]]:
    """For each engine: the worst cut, and its error as a share of a state's size or the cost's."""
    settings = settings_in(description, Units())
    simulator, lane = prepared(model, control_in(description, Units()), **settings)
    states = [(side, name) for name in simulator.info.initial for side in SIDES]
    for name, engine in ENGINES.items():
        if (whole := simulator.run(lane, engine, track=states)).cause[0]:
            continue
        cuts = cuts_anywhere(simulator, lane, engine, np.random.default_rng(seed))
        found = in_segments(simulator, lane.repeated(len(cuts)), engine, cuts)
        sizes = np.abs(whole.extremes[0, 0, len(simulator.info.outputs) :]).max(axis=1)
        gaps = np.column_stack([found.state - whole.state, found.cost - whole.cost])
        errors = np.abs(gaps) / np.append(sizes, np.abs(whole.cost)).clip(1e-3)
        errors = np.where(found.cause, np.inf, errors.max(axis=1))
        worst = errors.argmax()
        failure = simulator.failure(found, worst) or ""
        yield f"{name} cut at {cuts[worst].tolist()} {failure}", float(errors[worst])
