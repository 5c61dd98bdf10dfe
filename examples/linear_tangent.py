"""Steer a rocket's thrust to reach a height and a level speed in the least time."""

from matplotlib import pyplot
from sympy import cos, sin

from fourier_control import Model, optimize

model = Model("Linear tangent steering", horizon=(0, 3))
x, y = model.coordinate("x"), model.coordinate("y")
u = model.input("u", bounds=(-1.5708, 1.5708))
model.equation(model.rate(x, 2), 100 * cos(u))
model.equation(model.rate(y, 2), 100 * sin(u))
model.minimize(model.t)

asked = {"free": {"final_time": (0.1, 3)}, "final": {"y": 5, "x_dot": 45, "y_dot": 0}}
optimum = 0.5545709

if __name__ == "__main__":
    result = optimize(model, **asked)
    print(result, f"against the optimum {optimum:.6g}")
    result.plot()
    pyplot.show()
