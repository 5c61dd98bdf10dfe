"""Runs a motion in segments, each from the whole state of the one before."""

import itertools
from dataclasses import replace

import numpy as np

from fourier_control.control.fourier import FourierControls
from fourier_control.model.access import info_of
from fourier_control.problem.statement import Statement
from fourier_control.settings.keys import Settings
from fourier_control.simulation.engines import Engine
from fourier_control.simulation.paths import trace
from fourier_control.simulation.prepare import simulator_of

ENGINES = {
    "taylor": Engine("taylor", 1e-12, max_steps=10**5),
    "rk45": Engine("rk45", 1e-11, 1e-12, 8, max_steps=10**6),
}


def prepared(model, control, **settings):
    """The simulator, and one lane."""
    simulator = simulator_of(model, FourierControls.of([control]).actuation, few_runs=True)
    return simulator, Statement.fixed(info_of(model), Settings.parse(settings)).replay(control)


def in_segments(simulator, lanes, engine, cuts):
    """`cuts` are times by [lane, cut]. The last outcomes, with the sum of the costs.

    A lane keeps the cause of its first failure.
    """
    edges, found, cost = np.column_stack([lanes.span[:, 0], cuts, lanes.span[:, 1]]), None, 0
    cause = np.zeros(len(lanes), np.int32)
    for start, end in itertools.pairwise(edges.T):
        part = replace(lanes, span=np.column_stack([start, end]), is_last=end == lanes.span[:, 1])
        found = simulator.run(found.continuing(part) if found else part, engine)
        cost, cause = cost + found.cost, np.where(cause, cause, found.cause)
    return replace(found, cost=cost, cause=cause)


def cuts_anywhere(simulator, lane, engine, rng, count=24, each=4):
    """[lane, cut]: at random, on switches, and a hair before or after those."""
    (start, end), switches = lane.span[0], trace(simulator, lane, engine, 2).switch_times
    cuts = start + (end - start) * (np.arange(each) + rng.random((count, each))) / each
    switches = switches[(switches > start + 1e-6 * (end - start)) & (switches < end)]
    for row in cuts[count // 4 :]:
        on = rng.choice(np.unique(switches), min(len(np.unique(switches)), each - 1), replace=False)
        hairs = rng.choice([0, 0, 1e-13, 3e-11, 1e-9, 1e-7], len(on)) * rng.choice([-1, 1], len(on))
        row[: len(on)] = np.minimum(on + hairs * (end - start), end - 1e-6 * (end - start))
    return np.sort(cuts, axis=1)
