"""Turn a block around against dry friction, and stop it in the least time."""

from matplotlib import pyplot

from fourier_control import Model, optimize

model = Model("Driessen's friction", horizon=(0, 10))
x = model.coordinate("x", velocity=1)
u = model.input("u", bounds=(-2, 2))
model.equation(model.rate(x, 2), u - model.friction(model.rate(x), limit=1))
model.minimize(model.t)

asked = {"free": {"final_time": (0.5, 10)}, "final": {"x": -1, "x_dot": 0}}
optimum = (1 + 2 * 7**0.5) / 3

if __name__ == "__main__":
    result = optimize(model, **asked)
    print(result, f"against the optimum {optimum:.6g}")
    result.plot()
    pyplot.show()
