"""The paper's capsule on a floor that cannot pull: it may leave it, and lands without rebound."""

from sympy import Abs, Matrix, cos, sin

from fourier_control import Model

model = Model("Hopping capsule", horizon=(0, 100), time="tau", time_label=r"$\tau$")
rate = model.rate

theta = model.coordinate("theta", label=r"$\theta$")
z = model.coordinate("z", label="$z$")
y = model.coordinate("y", label="$y$")  # height
u = model.input("u", bounds=(-4, 4), label="$u$")

mu = model.parameter("mu", 0.3, label=r"$\mu$")  # friction coefficient
rho = model.parameter("rho", 2.5, label=r"$\rho$")  # spring stiffness
nu = model.parameter("nu", 1.0, label=r"$\nu$")  # damping
gamma = model.parameter("gamma", 10.0, label=r"$\gamma$")  # capsule's mass over pendulum's

r_y = model.impact(y, restitution=0, name="floor")
f_z = model.friction(rate(z), limit=mu * r_y)

mass = Matrix(
    [[1, -cos(theta), -sin(theta)], [-cos(theta), gamma + 1, 0], [-sin(theta), 0, gamma + 1]]
)
model.equation(
    mass @ Matrix([rate(theta, 2), rate(z, 2), rate(y, 2)]),
    [
        sin(theta) - rho * theta - nu * rate(theta) + u,
        -(rate(theta) ** 2) * sin(theta) - f_z,
        rate(theta) ** 2 * cos(theta) - (gamma + 1) + r_y,
    ],
)

model.maximize(Abs(z - model.initial(z)), name="distance")
model.output("contact", r_y, label="$r_y$")
model.output("height", y, label="$y$")

model.si_units(
    {"mass": None, "length": None, "gravity": 9.81},
    {
        model.t: ("time_s", {"length": 0.5, "gravity": -0.5}),
        u: ("torque_Nm", {"mass": 1, "gravity": 1, "length": 1}),
        theta: ("theta_rad", {}),
        z: ("z_m", {"length": 1}),
        y: ("y_m", {"length": 1}),
    },
)
