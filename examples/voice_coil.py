"""Move a load on a spring by 1 cm with a voice coil, in SI units.

After Christiansen, Maurer and Zirn, with nosnoc's constants.
"""

from matplotlib import pyplot

from fourier_control import Model, optimize

model = Model("Voice coil", horizon=(0, 0.08))
rate = model.rate
coil, load, current = model.coordinate("coil"), model.coordinate("load"), model.state("current")
u = model.input("u", bounds=(-5, 5))
spring = 2400 * (coil - load)
model.equation(1.03 * rate(coil, 2), 12 * current - spring - model.friction(rate(coil), limit=2.1))
model.equation(0.56 * rate(load, 2), spring)
model.equation(0.002 * rate(current), u - 2 * current - 12 * rate(coil))
model.minimize(running=u**2)

asked = {"final": {"coil": 0.01, "load": 0.01, "coil_dot": 0, "load_dot": 0, "current": 0}}
optimum = 0.769  # numerical

if __name__ == "__main__":
    result = optimize(model, **asked)
    print(result, f"against the optimum {optimum:.6g}")
    result.plot()
    pyplot.show()
