"""Turn a slider-crank once with the least effort. Its slider rubs under the side force."""

from matplotlib import pyplot
from sympy import Abs, cos, pi, sin

from fourier_control import Model, optimize

model = Model("Slider-crank", horizon=(0, 3))
rate = model.rate
crank, rod = model.parameter("crank", 0.5), model.parameter("rod", 1.5)  # their lengths
angle, x = model.coordinate("angle"), model.coordinate("x", 2)
torque = model.input("torque", bounds=(-10, 10))
tension = model.state("tension")  # of the massless rod: algebraic, since no equation has its rate

along, across = x - crank * cos(angle), crank * sin(angle)  # the rod's two components
model.equation(along**2 + across**2, rod**2)
guide = model.friction(rate(x), limit=model.parameter("mu", 0.3) * Abs(tension * across / rod))
model.equation(2 * rate(x, 2), -tension * along / rod - guide)
model.equation(0.5 * rate(angle, 2), torque - tension * x * across / rod)
model.minimize(running=torque**2)

asked = {"final": {"angle": float(2 * pi), "angle_dot": 0}}

if __name__ == "__main__":
    result = optimize(model, **asked)
    print(result)
    result.plot()
    pyplot.show()
