"""A motion in segments ends as it does in one run. So must the random models of reference/."""

from dataclasses import replace

import numpy as np
import pytest
from segments import ENGINES, cuts_anywhere, in_segments, prepared
from small_models import constant
from sympy import log, sqrt

from fourier_control import Control, Model
from fourier_control.control.piecewise import PiecewiseControls


@pytest.fixture(scope="module")
def machine():
    """A block with static friction, a ball, a counter of its landings, and a tank that drains."""
    model = Model("machine", horizon=(0, 12))
    x, y, u = model.coordinate("x"), model.coordinate("y", 0.5), model.input("u")
    count, level = model.state("count"), model.state("level", 1)
    model.equation(model.rate(x, 2), u - x - model.friction(model.rate(x), 0.5, static=1))
    model.equation(model.rate(y, 2), model.impact(y, 0.4) + u - 1)
    model.equation(model.rate(count), 0)
    model.equation(model.rate(level), -sqrt(level))
    model.guard(y < 0.01, reset={count: count + 1})
    model.minimize(log(model.t - 11.99) + x - model.initial(x), running=u**2)
    return model


@pytest.mark.parametrize("seed", range(6))
def test_a_run_that_is_cut_anywhere_ends_as_the_whole(machine, engine, seed):
    rng = np.random.default_rng(seed)
    simulator, lane = prepared(machine, Control(rng.uniform(0.4, 1), rng.normal(0, 0.8, 5)))
    if seed % 2:  # steps and ramps
        times = np.sort(np.append([0, 12], np.tile(rng.uniform(0, 12, 5), 2)))
        lane = replace(lane, controls=PiecewiseControls.through(times, rng.normal(0, 1.5, (12, 1))))
    whole = simulator.run(lane, ENGINES[engine])
    cuts = cuts_anywhere(simulator, lane, ENGINES[engine], rng)
    found = in_segments(simulator, lane.repeated(len(cuts)), ENGINES[engine], cuts)
    assert set(found.status) == {"ok"} and whole.switches[0] > 2
    assert np.abs(found.state - whole.state).max() < 1e-7
    assert found.cost == pytest.approx(whole.cost[0], abs=1e-7)


def test_a_cut_where_a_slip_ends_does_not_reverse_it(machine, engine):
    # The slip ends at t = π, under a force of 0.8 backwards: more than the friction of a slip.
    simulator, lane = prepared(machine, constant(0), initial={"x": -1.8})
    cuts = np.pi + np.array([[-1e-9], [0], [1e-11], [1e-10], [3e-10], [1e-9]])
    found = in_segments(simulator, lane.repeated(len(cuts)), ENGINES[engine], cuts)
    assert found.state[:, 0] == pytest.approx(0.8, abs=1e-8)


def test_a_state_that_was_moved_far_leaves_the_side_that_it_was_on(machine, engine):
    simulator, lane = prepared(machine, constant(0), initial={"x_dot": 1})
    first = simulator.run(replace(lane.until(0.01), is_last=False), ENGINES[engine])
    moved = replace(first.continuing(lane), initial=lane.initial * [1, -1, 1, 1, 1, 1])
    found = simulator.run(moved, ENGINES[engine])
    assert found.strayed[0] and found.state[0, 0] == pytest.approx(0.5 - 1.25**0.5)
