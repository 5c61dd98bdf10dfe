"""A capsule driven by an inner mass on a spring, which strikes a second, stiffer spring."""

from sympy import Abs, Max

from fourier_control import Model

model = Model("Vibro-impact capsule", horizon=(0, 100), time="tau", time_label=r"$\tau$")
rate = model.rate

x1 = model.coordinate("x1", label="$x_1$")  # inner mass
x2 = model.coordinate("x2", label="$x_2$")  # capsule
u = model.input("u", bounds=(-1.6, 1.6), label="$u$")

xi = model.parameter("xi", 0.05, label=r"$\xi$")  # damping ratio
beta = model.parameter("beta", 12.0, label=r"$\beta$")  # stiffness of the second spring
delta = model.parameter("delta", 0.02, label=r"$\delta$")  # gap
gamma = model.parameter("gamma", 5.0, label=r"$\gamma$")  # capsule's mass over inner mass

force = (x1 - x2) + 2 * xi * rate(x1 - x2) + beta * Max(x1 - x2 - delta, 0)
model.equation(rate(x1, 2), u - force)
model.equation(gamma * rate(x2, 2), force - model.friction(rate(x2), limit=1))

model.maximize(Abs(x2 - model.initial(x2)), name="distance")
model.output("stroke", x1 - x2, label="$x_1 - x_2$")
