"""Derivatives across switches, and within the active modes, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from segments import ENGINES, prepared
from small_models import constant

from fourier_control import Control, Model
from fourier_control.control.piecewise import PiecewiseControls
from fourier_control.simulation.lanes import Observed
from fourier_control.simulation.linearize import Nudges, both_ways, linearize

NUDGE = 1e-6


@pytest.fixture(scope="module")
def ball():
    model = Model("ball", horizon=(0, 2))
    y, u = model.coordinate("y", 0.5), model.input("u")
    model.equation(model.rate(y, 2), model.impact(y, model.parameter("e", 0.8)) + u)
    model.minimize(y)
    return model


@pytest.fixture(scope="module")
def block():
    model = Model("block", horizon=(0, 3))
    x, u, spring = model.coordinate("x"), model.input("u"), model.parameter("spring", 0)
    limit, static = model.parameter("limit", 0.5), model.parameter("static", 1)
    friction = model.friction(model.rate(x), limit, static=static)
    model.equation(model.rate(x, 2), u - spring * x - friction)
    model.minimize(running=model.rate(x))
    return model


def slopes(simulator, lanes, engine, sides=both_ways):
    sizes = [lanes.initial, lanes.controls.variables, lanes.parameters, lanes.span[:, 1:]]
    nudges = Nudges(*(sides(np.full(own.shape, NUDGE)) for own in sizes))
    return linearize(simulator, lanes, ENGINES[engine], nudges)


def from_on(simulator, lanes, engine, time):
    """The rest of each run."""
    first = replace(lanes, span=np.column_stack([lanes.span[:, 0], time]), is_last=False)
    rest = replace(lanes, span=np.column_stack([time, lanes.span[:, 1]]))
    return simulator.run(first, ENGINES[engine]).continuing(rest)


def close_to(expected):
    return pytest.approx(np.array(expected, float), abs=2e-5)


def test_across_a_bounce(ball, engine):
    # It lands at t = 1 with a speed of w = 1. With s = 1 left, y = e w s - s²/2 and v = e w - s.
    found = slopes(*prepared(ball, constant(-1)), engine)
    assert found.outcomes.state[0] == close_to([0.3, -0.2])
    assert found.by_start.state[0] == close_to([[1.0, 0.2], [1.8, 1]])
    assert found.by_start.cost[0] == close_to([1.0, 0.2])
    assert found.by_parameters.state[0, :, 0] == close_to([1, 1])
    assert found.by_length.state[0, :, 0] == close_to([-0.2, -1])
    # Under a gravity of g = -a0/2, w = √g and s = 2 - 1/√g.
    assert found.by_control.state[0, :, 0] == close_to([0.1, 0.55])


def test_into_a_stick(block, engine):
    # Against a net force of f = 0.25 it stops after v²/2f, at t = 2.
    found = slopes(*prepared(block, constant(0.25), initial={"x_dot": 0.5}), engine)
    assert found.by_start.state[0] == close_to([[1, 2], [0, 0]])
    assert found.by_start.cost[0] == close_to([0, 2])
    assert found.by_parameters.state[0, :, 1:] == close_to([[-2, 0], [0, 0]])
    assert found.by_control.state[0, :, 0] == close_to([1, 0])
    assert found.by_length.state[0, :, 0] == close_to([0, 0])


@pytest.mark.parametrize(
    "sides", [both_ways, lambda steps: steps[None], lambda steps: -steps[None]]
)
@pytest.mark.parametrize("cut", [0.3, 0.75, 1 - 1e-8, 1])
def test_across_a_breakaway_no_nudge_frees_the_stuck_body(block, engine, sides, cut):
    # Under u = t it breaks away at t = static + x, and then x = t - limit + a free swing.
    simulator, lane = prepared(block, constant(0), parameters={"spring": 1})
    ramp = PiecewiseControls.through(np.array([0.0, 3]), np.array([[0.0], [3]]))
    lane = from_on(simulator, replace(lane, controls=ramp), engine, [cut])
    found, cos, sin = slopes(simulator, lane, engine, sides), np.cos(2), np.sin(2)
    assert found.outcomes.state[0] == close_to([2.5 - cos / 2 - sin, 1 + sin / 2 - cos])
    by_position = [cos - sin / 2, -cos / 2 - sin]
    assert found.by_start.state[0] == close_to(np.transpose([by_position, [0, 0]]))
    assert found.by_parameters.state[0, :, 2] == close_to([-sin / 2, -cos / 2])


def test_no_nudge_lifts_a_resting_body(ball, engine):
    # The force -cos t holds it on the floor until π/2, and then y = t - π/2 + cos t.
    simulator, lane = prepared(ball, Control(1, [0, -1, 0]), initial={"y": 0})
    found = slopes(simulator, from_on(simulator, lane, engine, [1.5]), engine)
    assert found.outcomes.state[0, 0] == close_to(2 - np.pi / 2 + np.cos(2))
    assert found.by_start.state[0] == close_to(np.zeros((2, 2)))
    assert found.by_control.state[0, 0, 0] == close_to((2 - np.pi / 2) ** 2 / 4)


@pytest.mark.parametrize("cut", [1 - 1e-7, 1 - 1e-11, 1])
def test_within_a_nudge_of_a_bounce_the_side_that_stays_outside_counts(ball, engine, cut):
    simulator, lane = prepared(ball, constant(-1))
    found = slopes(simulator, from_on(simulator, lane, engine, [cut]), engine)
    assert found.by_start.state[0] == close_to([[1.0, -0.8], [1.8, -0.8]])


def test_a_start_that_is_given_may_be_freed(block, engine):
    # Any speed is a slip, which the force of 0.75 then keeps up.
    found = slopes(*prepared(block, constant(0.75)), engine, lambda steps: steps[None])
    assert NUDGE * found.by_start.state[0, :, 1] == close_to([9 / 8, 3 / 4])


def test_observations_and_lanes_of_their_own(block, engine):
    simulator, lane = prepared(block, constant(0.25), initial={"x_dot": 0.5})
    observed = Observed(("x",), np.array([[1, 2.5], [0.5, np.inf]]), np.arange(2))
    found = slopes(simulator, replace(lane.repeated(2), observed=observed), engine)
    assert np.isnan(found.outcomes.observations[1, 1, 0])
    assert found.by_start.observations[:, :, 0, 1] == close_to([[1, 2], [0.5, 0]])
