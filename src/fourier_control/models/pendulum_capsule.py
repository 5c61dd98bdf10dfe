"""The paper's capsule, driven by a torque on its pendulum: equations (16) and (18)-(22)."""

from sympy import Abs, Matrix, cos, sin

from fourier_control import Model

model = Model("Pendulum capsule", horizon=(0, 100), time="tau", time_label=r"$\tau$")
rate = model.rate

theta = model.coordinate("theta", label=r"$\theta$")
z = model.coordinate("z", label="$z$")
u = model.input("u", bounds=(-4, 4), label="$u$")

mu = model.parameter("mu", 0.3, label=r"$\mu$")  # friction coefficient
rho = model.parameter("rho", 2.5, label=r"$\rho$")  # spring stiffness
nu = model.parameter("nu", 1.0, label=r"$\nu$")  # damping
gamma = model.parameter("gamma", 10.0, label=r"$\gamma$")  # capsule's mass over pendulum's

# (19) and (21). While the capsule sticks, the friction force equals r_z of (20).
r_y = (gamma + 1) - rate(theta, 2) * sin(theta) - rate(theta) ** 2 * cos(theta)
f_z = model.friction(rate(z), limit=mu * r_y)

# (18)
mass = Matrix([[1, -cos(theta)], [-cos(theta), gamma + 1]])
model.equation(
    mass @ Matrix([rate(theta, 2), rate(z, 2)]),
    [
        sin(theta) - rho * theta - nu * rate(theta) + u,
        -(rate(theta) ** 2) * sin(theta) - f_z,
    ],
)

# (22)
model.maximize(Abs(z - model.initial(z)), name="distance")
model.output("contact", r_y, label="$r_y$", negative="lift_off")

# (16), with the pendulum's mass in kg and its length in m
model.si_units(
    {"mass": None, "length": None, "gravity": 9.81},
    {
        model.t: ("time_s", {"length": 0.5, "gravity": -0.5}),
        u: ("torque_Nm", {"mass": 1, "gravity": 1, "length": 1}),
        theta: ("theta_rad", {}),
        z: ("z_m", {"length": 1}),
    },
)
