"""Problems whose motions are unstable, or have brief phases or many inputs."""

from sympy import Matrix, cos, pi, sin

from fourier_control import Model

from .hard_problems import AUTO, Problem, hypersensitive


def furuta() -> Problem:
    """With nosnoc's constants."""
    model = Model("Furuta pendulum", horizon=(0, 1))
    a, b, u = model.coordinate("a", 0.1), model.coordinate("b"), model.input("u", (-10, 10))
    rate, inertia, coupling, motor = model.rate, 3.7054e-4, 0.0461 * 0.1215 * 0.079, 0.0236 / 0.52
    model.equation(
        (0.0021 + inertia * sin(b) ** 2) * rate(a, 2) + coupling * cos(b) * rate(b, 2),
        1.0983 * motor * u
        - (6.07e-4 + 0.0236 * motor) * rate(a)
        - inertia * sin(2 * b) * rate(a) * rate(b)
        + coupling * sin(b) * rate(b) ** 2
        - model.friction(rate(a), 0.0104),
    )
    model.equation(
        coupling * cos(b) * rate(a, 2) + inertia * rate(b, 2),
        inertia * sin(2 * b) * rate(a) ** 2 / 2
        - 2.683e-5 * rate(b)
        - 0.0461 * 0.079 * 9.81 * sin(b)
        - model.friction(rate(b), 7.5418e-4),
    )
    error = 100 * (a - pi) ** 2 + 5 * rate(a) ** 2 + 100 * (b - pi) ** 2 + rate(b) ** 2
    model.minimize(10 * error, error + 0.01 * u**2)
    return model, AUTO, 821.82


def leg_hopper() -> Problem:
    """After nosnoc: a body on a telescopic leg leaps forward."""
    model = Model("Hopper with a leg", horizon=(0, 1.5))
    x, z = model.coordinate("x", 0.1), model.coordinate("z", 0.5)
    a, r = model.coordinate("a"), model.coordinate("r", 0.5)
    moment, force, rate = model.input("m", (-50, 50)), model.input("f", (-50, 50)), model.rate
    normal = model.impact(z - r * cos(a), 0)
    grip = -model.friction(rate(x + r * sin(a)), 0.45 * normal)
    model.equation(1.1 * rate(x, 2), grip - force * sin(a))
    model.equation(1.1 * rate(z, 2), normal + force * cos(a) - 1.1 * 9.81)
    model.equation(0.275 * rate(a, 2), moment + r * (normal * sin(a) + grip * cos(a)))
    model.equation(0.1 * rate(r, 2), force - normal * cos(a) + grip * sin(a))
    share = model.t / 1.5
    arc = 4 * share * (1 - share)
    errors = [x - 0.1 - 0.6 * share, z - 0.5 - 0.3 * arc, a, r - 0.5 + 0.4 * arc]
    speeds = 0.1 * sum(rate(q) ** 2 for q in (x, z, a, r))
    tracking = sum(weight * e**2 for weight, e in zip((50, 50, 20, 50), errors, strict=True))
    model.minimize(
        300 * sum(e**2 for e in errors) + speeds, tracking + speeds + 0.01 * (moment**2 + force**2)
    )
    return model, {"constraints": {"r": {"min": 0.1, "max": 0.5}}}, 5.9822


def drone() -> Problem:
    """From opty. Halfway it must have rolled by a right angle."""
    model = Model("Drone", horizon=(0, 10))
    place = Matrix([model.coordinate(name) for name in "xyz"])
    w, i, j, k = (model.state(f"q{n}", float(n == 0)) for n in range(4))
    spin = Matrix([model.state(f"w{name}") for name in "xyz"])
    a, b, c, d = thrusts = [model.input(f"F{n}", (-100, 100)) for n in (1, 2, 3, 4)]
    up = Matrix([2 * (i * k + w * j), 2 * (j * k - w * i), w**2 - i**2 - j**2 + k**2])
    weight, inertia = Matrix([0, 0, 2 * 9.81]), Matrix.diag(0.26, 1.01, 1.25) / 6
    model.equation(2 * model.rate(place, 2), sum(thrusts) * up - weight - 0.06 * model.rate(place))
    turning = Matrix([[-i, -j, -k], [w, -k, j], [k, w, -i], [-j, i, w]]) * spin / 2
    model.equation(model.rate(Matrix([w, i, j, k])), turning)
    torque = Matrix([(a + b - c - d) / 4, (b + d - a - c) / 2, 0])
    model.equation(inertia * model.rate(spin), torque - spin.cross(inertia * spin))
    model.minimize(running=sum(thrust**2 for thrust in thrusts))
    still = dict.fromkeys(("x_dot", "y_dot", "z_dot", "wx", "wy", "wz", "q1", "q2", "q3"), 0)
    final = dict.fromkeys("xyz", 10) | still | {"q0": 1}
    rolled = {"q0": 0.5**0.5, "q1": 0.5**0.5, "q2": 0, "q3": 0}
    return model, {"final": final, "waypoints": {5: rolled}}, 1015.46


PROBLEMS = [furuta, leg_hopper, drone, hypersensitive]
