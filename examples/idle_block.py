"""Move a block against friction with the least effort. It pays to rest for part of the time."""

from matplotlib import pyplot

from fourier_control import Model, optimize

model = Model("Idle block", horizon=(0, 4))
x = model.coordinate("x")
u = model.input("u", bounds=(-5, 5))
model.equation(model.rate(x, 2), u - model.friction(model.rate(x), limit=1))
model.minimize(running=u**2)

asked = {"final": {"x": 1, "x_dot": 0}}
optimum = 4 / 3 * 6**0.5  # a slip that lasts s costs s + 12 / s³

if __name__ == "__main__":
    result = optimize(model, **asked)
    print(result, f"against the optimum {optimum:.6g}")
    result.plot()
    pyplot.show()
