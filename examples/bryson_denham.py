"""Turn a mass around short of a wall, with the least effort."""

from matplotlib import pyplot

from fourier_control import Model, optimize

model = Model("Bryson and Denham", horizon=(0, 1))
x = model.coordinate("x", velocity=1)
u = model.input("u", bounds=(-20, 20))
model.equation(model.rate(x, 2), u)
model.minimize(running=u**2 / 2)

asked = {"final": {"x": 0, "x_dot": -1}, "constraints": {"x": {"max": 1 / 9}}}
optimum = 4

if __name__ == "__main__":
    result = optimize(model, **asked)
    print(result, f"against the optimum {optimum:.6g}")
    result.plot()
    pyplot.show()
