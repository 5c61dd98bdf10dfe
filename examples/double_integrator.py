"""Bring a mass from rest to rest in the least time."""

from matplotlib import pyplot

from fourier_control import Model, optimize

model = Model("Double integrator", horizon=(0, 10))
x = model.coordinate("x", -1)
u = model.input("u", bounds=(-1, 1))
model.equation(model.rate(x, 2), u)
model.minimize(model.t)

asked = {"free": {"final_time": (0.5, 10)}, "final": {"x": 0, "x_dot": 0}}
optimum = 2

if __name__ == "__main__":
    result = optimize(model, **asked)
    print(result, f"against the optimum {optimum:.6g}")
    result.plot()
    pyplot.show()
