"""The paper's capsule, derived from its two bodies by Kane's method and handed over as it comes."""

from matplotlib import pyplot
from sympy import Abs, Matrix, symbols
from sympy.physics.mechanics import KanesMethod, Particle, Point, ReferenceFrame, dynamicsymbols

from fourier_control import Model, optimize

# The mechanics, in units of the pendulum's mass and length and of gravity. It stands up at θ = 0.
theta, z, spin, speed, lift = dynamicsymbols("theta z spin speed lift")
u, normal, grip = dynamicsymbols("u normal grip")
rho, nu, gamma = symbols("rho nu gamma")

ground, origin = ReferenceFrame("ground"), Point("origin")
origin.set_vel(ground, 0)
rod = ground.orientnew("rod", "Axis", (theta, ground.z))
rod.set_ang_vel(ground, spin * ground.z)
pivot = origin.locatenew("pivot", z * ground.x)
pivot.set_vel(ground, speed * ground.x + lift * ground.y)
bob = pivot.locatenew("bob", rod.y)
bob.v2pt_theory(pivot, ground, rod)

# The auxiliary speed `lift` is zero, and brings out the floor's normal force.
kinematics = [theta.diff() - spin, z.diff() - speed]
kane = KanesMethod(ground, [theta, z], [spin, speed], kinematics, u_auxiliary=[lift])
kane.kanes_equations(
    [Particle("capsule", pivot, gamma), Particle("pendulum", bob, 1)],
    [
        (pivot, (normal - gamma) * ground.y - grip * ground.x),
        (bob, -ground.y),
        (rod, (u - rho * theta - nu * spin) * ground.z),
    ],
)

# The model declares the same names. The two forces have no rate, and so are algebraic unknowns.
model = Model("Capsule from its bodies", horizon=(0, 100))
for name in ("theta", "spin", "z", "speed", "normal", "grip"):
    model.state(name)
model.input("u", bounds=(-4, 4))
for name, value in {"rho": 2.5, "nu": 1, "gamma": 10}.items():
    model.parameter(name, value)

model.equation(kane.mass_matrix_full @ model.rate(Matrix([kane.q, kane.u])), kane.forcing_full)
model.equation(kane.auxiliary_eqs, 0)
model.equation(grip, model.friction(speed, limit=model.parameter("mu", 0.3) * normal))
model.maximize(Abs(z), name="distance")
model.output("contact", normal, negative="lift_off")

if __name__ == "__main__":
    result = optimize(model, k_max=3)
    print(result)
    result.plot()
    pyplot.show()
