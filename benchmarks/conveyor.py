"""How close each K comes to the best mean speed, 1/6, of a mass that is shaken along a floor."""

import numpy as np

from fourier_control import Model, optimize

from .common import publish


def run() -> None:
    model = Model("Conveyor", horizon=(0, 20))
    x, w = model.coordinate("x"), model.input("w", (-3, 3))
    model.equation(model.rate(x, 2), -w - model.friction(model.rate(x), 1))
    model.maximize(x, name="speed")
    asked = {"steady_state": {"drifting": ["x"]}, "omega": 2 * np.pi, "zero_mean": ["w"]}
    runs = optimize(model, progress=False, k_values=[1, 2, 3, 5, 7, 10], **asked).runs
    table = runs[["K", "speed", "largest_multiplier"]].assign(
        shortfall_percent=100 * (1 - 6 * runs.speed)
    )
    publish("conveyor", "The mean speed on the orbit.", table)
