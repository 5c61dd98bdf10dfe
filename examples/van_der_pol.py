"""Calm a Van der Pol oscillator with a lopsided input."""

from matplotlib import pyplot

from fourier_control import Model, optimize

model = Model("Van der Pol", horizon=(0, 5))
x = model.coordinate("x", 1)
v = model.rate(x)
u = model.input("u", bounds=(-0.3, 1))
model.equation(model.rate(v), (1 - x**2) * v - x + u)
model.minimize(running=x**2 + v**2 + u**2)

asked = {"search": {"strategy": "auto"}}
optimum = 2.8672595  # numerical

if __name__ == "__main__":
    result = optimize(model, **asked)
    print(result, f"against the optimum {optimum:.6g}")
    result.plot()
    pyplot.show()
