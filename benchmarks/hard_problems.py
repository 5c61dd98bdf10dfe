"""Problems on which a search can end far from the optimum, or never end."""

from collections.abc import Callable
from typing import Any

from sympy import Abs, cos, exp, pi, sign, sin, sqrt

from fourier_control import Model

Problem = tuple[Model, dict[str, Any], float]  # with what is asked, and the best known cost
AUTO = {"search": {"strategy": "auto"}}


def hopper() -> Problem:
    model = Model("Hopper", horizon=(0, 15))
    y, u = model.coordinate("y", 1), model.input("u", (-4.905, 4.905))
    model.equation(model.rate(y, 2), u - 9.81 + model.impact(y, 0.8))
    model.minimize(model.t)
    return model, {"free": {"final_time": (1, 15)}, "final": {"y": 5}}, 3.97457


def f8_aircraft() -> Problem:
    """From mintOC."""
    model = Model("F-8 aircraft", horizon=(0, 8))
    a, p, q = model.state("a", 0.4655), model.state("p"), model.state("q")
    w, rate = model.input("w", (-0.05236, 0.05236)), model.rate
    lift = -0.877 * a + q - 0.088 * a * q + 0.47 * a**2 - 0.019 * p**2 - a**2 * q + 3.846 * a**3
    model.equation(rate(a), lift - 0.215 * w + 0.28 * a**2 * w + 0.47 * a * w**2 + 0.63 * w**3)
    model.equation(rate(p), q)
    moment = -4.208 * a - 0.396 * q - 0.47 * a**2 - 3.564 * a**3
    model.equation(rate(q), moment - 20.967 * w + 6.265 * a**2 * w + 46 * a * w**2 + 61.4 * w**3)
    model.minimize(model.t)
    return model, {"free": {"final_time": (1, 8)}, "final": {"a": 0, "p": 0, "q": 0}}, 3.78086


def stirred_tank() -> Problem:
    """From Luus, with the bounds that a user might guess."""
    model = Model("Stirred tank", horizon=(0, 0.78))
    a, b, u = model.state("a", 0.09), model.state("b", 0.09), model.input("u", (-10, 10))
    reaction = (b + 0.5) * exp(25 * a / (a + 2))
    model.equation(model.rate(a), reaction - (2 + u) * (a + 0.25))
    model.equation(model.rate(b), 0.5 - b - reaction)
    model.minimize(running=a**2 + b**2 + 0.1 * u**2)
    return model, AUTO, 0.133094


def unbounded_tank() -> Problem:
    model, _, best = stirred_tank()
    return model, {"bounds": {"u": None}}, best


def hypersensitive() -> Problem:
    model = Model("Hyper-sensitive", horizon=(0, 10_000))
    x, u = model.state("x", 1), model.input("u", (-1, 8))
    model.equation(model.rate(x), u - x**3)
    model.minimize(running=(x**2 + u**2) / 2)
    return model, {"final": {"x": 1.5}}, 3.36206


def orbit_raising() -> Problem:
    """From Bryson and Ho."""
    model = Model("Orbit raising", horizon=(0, 3.32))
    r, p, q = model.state("r", 1), model.state("p"), model.state("q", 1)
    s, thrust = model.input("s", (-pi, pi)), 0.1405 / (1 - 0.0749 * model.t)
    model.equation(model.rate(r), p)
    model.equation(model.rate(p), q**2 / r - 1 / r**2 + thrust * sin(s))
    model.equation(model.rate(q), -p * q / r + thrust * cos(s))
    model.output("excess", q - 1 / sqrt(r))
    model.minimize(-r)
    return model, {"final": {"p": 0, "excess": 0}}, -1.5252777


def flying_robot() -> Problem:
    """From Betts."""
    model = Model("Free-flying robot", horizon=(0, 12))
    x, y, turn = (
        model.coordinate("x", -10),
        model.coordinate("y", -10),
        model.coordinate("turn", pi / 2),
    )
    a, b = model.input("a", (-1, 1)), model.input("b", (-1, 1))
    model.equation(
        [model.rate(q, 2) for q in (x, y, turn)],
        [(a + b) * cos(turn), (a + b) * sin(turn), 0.2 * (a - b)],
    )
    model.minimize(running=Abs(a) + Abs(b))
    limits = {"x": 10, "y": 10, "turn": float(pi), "x_dot": 2, "y_dot": 2, "turn_dot": 1}
    within = {name: {"min": -limit, "max": limit} for name, limit in limits.items()}
    return model, {"final": dict.fromkeys(limits, 0), "constraints": within}, 7.910155


def sliding_modes() -> Problem:
    """From nosnoc."""
    model = Model("Sliding modes", horizon=(0, 4))
    x, y = model.state("x", 2 * pi / 3), model.state("y", pi / 3)
    v, w = model.state("v"), model.state("w")
    pushes = [model.input(name, (-10, 10)) for name in "ab"]
    drift = [v - sign(x + 0.15 * y**2), w - sign(y - 0.05 * x**3)]
    model.equation([model.rate(q) for q in (x, y, v, w)], drift + pushes)
    model.minimize(running=v**2 + w**2)
    return model, {"final": {"x": -float(pi) / 6, "y": -float(pi) / 4}}, 5.2978


def tray() -> Problem:
    """It hurries best with its load on the brink of slipping."""
    model = Model("Tray", horizon=(0, 1))
    base, load, push = model.coordinate("tray"), model.coordinate("x"), model.input("u", (-40, 40))
    grip = model.friction(model.rate(load - base), 1.5, static=2)
    model.equation([2 * model.rate(base, 2), 0.5 * model.rate(load, 2)], [push + grip, -grip])
    model.minimize(model.t)
    asked = {"final": {"x": 0.1, "x_dot": 0, "tray_dot": 0}, "free": {"final_time": (0.1, 2)}}
    return model, asked, 2 * (0.1 / 4) ** 0.5


def paddle() -> Problem:
    """A ball is batted as high as it can go. Each number of blows has optima of its own."""
    model = Model("Paddle", horizon=(0, 3))
    ball, bat, u = model.coordinate("ball", 1), model.coordinate("bat"), model.input("u", (-8, 8))
    blow = model.impact(ball - bat, 0.8)
    model.equation([0.1 * model.rate(ball, 2), model.rate(bat, 2)], [blow - 0.981, u - blow])
    model.minimize(-(ball + model.rate(ball) ** 2 / (2 * 9.81)))
    return model, {"constraints": {"bat": {"min": -0.2, "max": 0.2}}}, -4.0637


def carriage() -> Problem:
    """With an unknown payload. Its best gains are high, and the series must cancel most of them."""
    model = Model("Carriage", horizon=(0, 1))
    x, u, mass = model.coordinate("x"), model.input("u", (-20, 20)), model.parameter("mass", 6)
    speed, viscous, dry = model.rate(x), model.parameter("viscous", 9), model.parameter("dry", 3)
    model.equation(mass * model.rate(x, 2), u - viscous * speed - model.friction(speed, dry))
    model.minimize(1e6 * ((x - 0.2) ** 2 + (0.1 * speed) ** 2), 0.01 * u**2)
    ranges = {"mass": (6, 7), "viscous": (8.8, 9.2), "dry": (2.9, 3.1)}
    asked = {"uncertain": {"parameters": ranges}, "k_values": [3]}
    return model, asked | {"feedback": {"u": {"x": (-2000, 0), "x_dot": (-200, 0)}}}, 0.51042


PROBLEMS: list[Callable[[], Problem]] = [
    *(hopper, f8_aircraft, stirred_tank, unbounded_tank, hypersensitive, orbit_raising),
    *(flying_robot, sliding_modes, tray, paddle),
]
