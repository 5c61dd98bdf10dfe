"""Push a falling ball to a mark. The landing's friction impulse takes much of its speed."""

from matplotlib import pyplot

from fourier_control import Model, optimize

model = Model("Thrown ball", horizon=(0, 2))
rate = model.rate
x, y = model.coordinate("x"), model.coordinate("y", 1.5)
u = model.input("u", bounds=(-10, 10))
floor = model.impact(y, restitution=0)
model.equation(rate(y, 2), floor - 9.81)
model.equation(rate(x, 2), u - model.friction(rate(x), limit=0.6 * floor))
model.minimize(running=u**2)

asked = {"final": {"x": 3, "x_dot": 0}}
optimum = 67.89  # numerical

if __name__ == "__main__":
    result = optimize(model, **asked)
    print(result, f"against the optimum {optimum:.6g}")
    result.plot()
    pyplot.show()
