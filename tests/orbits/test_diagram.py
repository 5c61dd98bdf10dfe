"""Bifurcation diagrams of oscillators whose motions are known."""

import numpy as np
import pytest

from fourier_control import (
    Control,
    FourierControlError,
    Model,
    bifurcation,
)


@pytest.fixture(scope="module")
def oscillator():
    model = Model("oscillator", horizon=(0, 30))
    x, u = model.coordinate("x"), model.input("u", (-1, 1))
    k, c, cubic = (model.parameter(*pair) for pair in (("k", 4), ("c", 0.2), ("cubic", 0)))
    model.equation(model.rate(x, 2), u - k * x - c * model.rate(x) - cubic * x**3)
    model.maximize(running=x**2, name="power")
    return model


def test_a_diagram_shows_both_wells_and_the_linear_response(oscillator):
    wells = {"parameters": {"k": -1, "cubic": 1}}
    table = bifurcation(oscillator, Control(3, [0, 0.01, 0]), "cubic", [1, 4], **wells).table
    assert (table.repeats_after == 1).all()
    for cubic, x in table.groupby("cubic").x:
        assert sorted(set(x.round(1))) == pytest.approx([-(cubic**-0.5), cubic**-0.5])

    omega = np.array([1.0, 2.5])
    diagram = bifurcation(oscillator, Control(1, [0, 1, 0]), "omega", omega, starts=[{"x": 3}])
    response = 1 / (4 - omega**2 + 0.2j * omega)
    means = diagram.table.groupby("omega").mean()
    assert list(means.x) == pytest.approx(response.real, abs=1e-7)
    assert list(means.cost_rate) == pytest.approx(-(abs(response) ** 2) / 2, abs=1e-7)
    with pytest.raises(FourierControlError, match="did you mean 'cubic'"):
        bifurcation(oscillator, Control(1, [0, 1, 0]), "cubik")


def test_a_diagram_follows_duffings_route_to_chaos(oscillator, monkeypatch):
    # x″ + 0.3 x′ − x + x³ = F cos 1.2 t repeats after 1, 2, 4 and 5 periods, and not at F = 0.5.
    monkeypatch.setenv("MPLBACKEND", "agg")
    forces = np.array([0.2, 0.28, 0.29, 0.37, 0.5])
    duffing = {"parameters": {"k": -1, "c": 0.3}, "starts": 4, "transient": 600}
    diagram = bifurcation(oscillator, Control(1.2, [0, 1, 0]), "cubic", forces**2, **duffing)
    found = diagram.table.groupby("cubic").repeats_after.agg(lambda counts: counts.mode()[0])
    assert list(found) == [1, 2, 4, 5, 0]
    assert len(diagram.plot().axes) == 2
