"""Set a reactor's temperature for the most product. Heat also speeds up a side reaction."""

from matplotlib import pyplot

from fourier_control import Model, optimize

model = Model("Batch reactor", horizon=(0, 1))
feed, product = model.state("feed", 1), model.state("product")
u = model.input("u", bounds=(0, 5))
model.equation(model.rate(feed), -(u + u**2 / 2) * feed)
model.equation(model.rate(product), u * feed)
model.minimize(-product)

asked = {"search": {"strategy": "auto"}}
optimum = -0.573545  # numerical

if __name__ == "__main__":
    result = optimize(model, **asked)
    print(result, f"against the optimum {optimum:.6g}")
    result.plot()
    pyplot.show()
