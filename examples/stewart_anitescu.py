"""Choose the start of a motion that crosses a jump. There is no input."""

from matplotlib import pyplot
from sympy import sign

from fourier_control import Model, optimize

model = Model("Stewart and Anitescu", horizon=(0, 2))
x = model.state("x")
model.equation(model.rate(x), 2 - sign(x))
model.minimize(terminal=(x - 5 / 3) ** 2, running=x**2)

asked = {"free": {"initial": {"x": (-2, -0.5)}}}
optimum = 1.5237728

if __name__ == "__main__":
    result = optimize(model, **asked)
    print(result, f"against the optimum {optimum:.6g}")
    result.plot()
    pyplot.show()
