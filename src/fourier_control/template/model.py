"""A block on a rough floor, pushed from rest to rest as far as it will go."""

from fourier_control import Model

model = Model("Sliding block", horizon=(0, 2))
rate = model.rate

x = model.coordinate("x")
u = model.input("u", bounds=(-2, 2))
mass = model.parameter("mass", 1.0)
grip = model.parameter("grip", 1.0)

model.equation(mass * rate(x, 2), u - model.friction(rate(x), limit=grip))

model.maximize(x, name="reach")
model.output("power", u * rate(x))
