"""Unstable problems on which nothing was tuned.

Each reference is the best of several runs of IPOPT, on 100 intervals of multiple shooting.
"""

from collections.abc import Callable, Sequence

from sympy import Expr, cos, pi, sin

from fourier_control import Model

from .hard_problems import AUTO, Problem

Rates = Callable[..., tuple[list[Expr], Expr]]  # from the input and the states; and the cost's


def _problem(
    rates: Rates, start: Sequence[float], end: Sequence[float], tf: float, bound: float, best: float
) -> Problem:
    model = Model(rates.__qualname__.split(".")[0], horizon=(0, tf))
    states = [model.state(f"x{i}", value) for i, value in enumerate(start)]
    derivatives, running = rates(model.input("u", (-bound, bound)), *states)
    for state, derivative in zip(states, derivatives, strict=True):
        model.equation(model.rate(state), derivative)
    model.minimize(running=running)
    return model, AUTO | {"final": {f"x{i}": float(value) for i, value in enumerate(end)}}, best


def swing_up() -> Problem:
    def rates(u: Expr, _: Expr, q: Expr, v: Expr, w: Expr) -> tuple[list[Expr], Expr]:
        mass, pull = 1 + 0.3 * sin(q) ** 2, u + 0.15 * sin(q) * w**2
        cart = (pull + 0.3 * 9.81 * cos(q) * sin(q)) / mass
        return [v, w, cart, -2 * (pull * cos(q) + 1.3 * 9.81 * sin(q)) / mass], u**2

    return _problem(rates, [0, 0, 0, 0], [1, pi, 0, 0], 2, 20, 57.945)


def rayleigh() -> Problem:
    def rates(u: Expr, x: Expr, v: Expr) -> tuple[list[Expr], Expr]:
        return [v, -x + v * (1.4 - 0.14 * v**2) + 4 * u], u**2 + x**2

    return _problem(rates, [-5, -5], [0, 0], 4.5, 1, 44.720)


def levitation() -> Problem:
    def rates(u: Expr, x: Expr, v: Expr, current: Expr) -> tuple[list[Expr], Expr]:
        fall = 9.81 * (1 - ((1 + current) / (1 + x)) ** 2)
        return [v, fall, 10 * (u - current)], u**2 + 10 * (x - 0.3) ** 2

    return _problem(rates, [0, 0, 0], [0.3, 0, 0.3], 3, 0.9, 0.50013)


def ball_on_beam() -> Problem:
    def rates(u: Expr, x: Expr, q: Expr, v: Expr, w: Expr) -> tuple[list[Expr], Expr]:
        tilt = (u - 0.05 * x * (2 * v * w + 9.81 * cos(q))) / (0.02 + 0.05 * x**2)
        return [v, w, (x * w**2 - 9.81 * sin(q)) / 1.4, tilt], u**2 + x**2

    return _problem(rates, [0.5, 0, 0, 0], [0, 0, 0, 0], 4, 1, 0.2038)


def lorenz() -> Problem:
    def rates(u: Expr, x: Expr, y: Expr, z: Expr) -> tuple[list[Expr], Expr]:
        return [10 * (y - x), x * (28 - z) - y + u, x * y - 8 * z / 3], x**2 + y**2 + u**2 / 10

    return _problem(rates, [-8, 8, 27], [], 1.5, 100, 27.321)


def acrobot() -> Problem:
    def rates(u: Expr, p: Expr, q: Expr, v: Expr, w: Expr) -> tuple[list[Expr], Expr]:
        a, b, c, lower = 3.5 + cos(q), 1.25 + cos(q) / 2, 1.25, 4.9 * sin(p + q)
        shoulder = sin(q) / 2 * w * (2 * v + w) - 14.7 * sin(p) - lower
        elbow, size = u - sin(q) / 2 * v**2 - lower, a * c - b**2
        return [v, w, (c * shoulder - b * elbow) / size, (a * elbow - b * shoulder) / size], u**2

    return _problem(rates, [0, 0, 0, 0], [pi, 0, 0, 0], 4, 20, 122.668)


PROBLEMS = [swing_up, rayleigh, levitation, ball_on_beam, lorenz, acrobot]
