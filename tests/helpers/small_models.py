"""Shorthand for the small models that are tested against closed forms.

Compiling takes far longer than simulating, so a model often holds several separate cases.
"""

import numpy as np
import pytest

from fourier_control import Control, Model, simulate, trajectory

IDLE = Control(1, [0, 0, 0])


def constant(value):
    return Control(1, [2 * value, 0, 0])


def integrals(integrands, horizon):
    """A state for each function of time."""
    model = Model("integrals", horizon=horizon)
    for name, integrand in integrands(model.t).items():
        model.equation(model.rate(model.state(name)), integrand)
    return model


def end(model, engine, control=IDLE, **settings):
    found = simulate(model, control, engine=engine, **settings).iloc[0]
    assert found.status == "ok", found.failure
    return found


def path(model, engine, control=IDLE, **settings):
    found = trajectory(model, control, engine=engine, **settings)
    assert found.attrs["status"] == "ok", found.attrs["failure"]
    return found


def at_tolerance(tolerance):
    return {"tolerance": tolerance, "rk45": {"abs_tol": tolerance}}


def failure(model, engine, **settings):
    """The status and the message, which every way of asking must agree on."""
    with pytest.warns(UserWarning, match="the run ended") as warned:
        found = simulate(model, IDLE, engine=engine, **settings).iloc[0]
    with pytest.warns(UserWarning, match="the run ended"):
        path = trajectory(model, IDLE, engine=engine, samples=3, **settings)
    assert found.cost == np.inf and found.failure in str(warned[0].message)
    assert (path.attrs["status"], path.attrs["failure"]) == (found.status, found.failure)
    assert "\n" not in found.failure and (path.t <= path.attrs["end_time"]).all()
    return found.failure, path.attrs["end_time"]
