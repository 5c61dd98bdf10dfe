"""Drive 200 m in the least time, with a turbo that sets in at 10 m/s and a speed limit."""

from matplotlib import pyplot
from sympy import Piecewise

from fourier_control import Model, optimize

model = Model("Turbo car", horizon=(0, 30))
x = model.coordinate("x")
u = model.input("u", bounds=(-5, 5))
model.equation(model.rate(x, 2), Piecewise((u, model.rate(x) < 10), (3 * u, True)))
model.minimize(model.t)

asked = {
    "free": {"final_time": (3, 30)},
    "final": {"x": 200, "x_dot": 0},
    "constraints": {"x_dot": {"min": -25, "max": 25}},
}
optimum = 11.8

if __name__ == "__main__":
    result = optimize(model, **asked)
    print(result, f"against the optimum {optimum:.6g}")
    result.plot()
    pyplot.show()
