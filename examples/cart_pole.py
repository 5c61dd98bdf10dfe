"""Swing a pole up and hold it there, with friction under the cart. The constants are nosnoc's."""

from matplotlib import pyplot
from sympy import cos, pi, sin

from fourier_control import Model, optimize

model = Model("Cart-pole", horizon=(0, 5))
rate = model.rate
p, angle = model.coordinate("p", 1), model.coordinate("angle")
u = model.input("u", bounds=(-30, 30))
model.equation(
    1.1 * rate(p, 2) + 0.1 * cos(angle) * rate(angle, 2),
    u + 0.1 * sin(angle) * rate(angle) ** 2 - model.friction(rate(p), limit=2),
)
model.equation(cos(angle) * rate(p, 2) + rate(angle, 2), -9.81 * sin(angle))
tilt, speeds = (angle - pi) ** 2, rate(p) ** 2 + rate(angle) ** 2
model.minimize(
    terminal=500 * p**2 + 100 * tilt + 10 * speeds,
    running=10 * p**2 + 100 * tilt + speeds + u**2,
)

asked = {"constraints": {"p": {"min": -5, "max": 5}}}
optimum = 653.13  # numerical

if __name__ == "__main__":
    result = optimize(model, **asked)
    print(result, f"against the optimum {optimum:.6g}")
    result.plot()
    pyplot.show()
