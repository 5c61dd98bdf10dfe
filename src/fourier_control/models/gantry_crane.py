"""A crane that moves a hanging load sideways and hoists it: two inputs and a running cost.

Units: the trolley's mass, the first rope length and gravity are 1. The trolley has dry friction.
"""

from sympy import Matrix, cos, sin

from fourier_control import Model

model = Model("Gantry crane", horizon=(0, 6), time_label="$t$")
rate = model.rate

x = model.coordinate("x", label="$x$")  # trolley
swing = model.coordinate("swing", label=r"$\varphi$")
rope = model.state("rope", 1.0, label="$l$")
push = model.input("push", bounds=(-0.5, 0.5), label="$F$")
reel = model.input("reel", bounds=(-0.15, 0.1), label="$w$")  # asked-for rope speed
speed = model.state("speed", label="$l$′")

load = model.parameter("load", 0.5, label="$m$")
drag = model.parameter("drag", 0.05, label="$F_c$")
lag = model.parameter("lag", 0.3, label="$T$")  # of the winch
effort = model.parameter("effort", 0.1, label="$r$")

model.equation(rate(rope), speed)
model.equation(lag * rate(speed), reel - speed)

tension = load * (cos(swing) + rope * rate(swing) ** 2 - rate(speed) - rate(x, 2) * sin(swing))
mass = Matrix([[1, 0], [cos(swing), rope]])
model.equation(
    mass @ Matrix([rate(x, 2), rate(swing, 2)]),
    [
        push + tension * sin(swing) - model.friction(rate(x), limit=drag),
        -sin(swing) - 2 * speed * rate(swing),
    ],
)

# End at rest at x = 1.5 with the rope at 0.6, with little swing and effort on the way.
miss = (x - 1.5) ** 2 + rate(x) ** 2 + swing**2 + rate(swing) ** 2 + (rope - 0.6) ** 2
model.minimize(terminal=10 * miss, running=swing**2 + effort * (push**2 + reel**2))
model.output("tension", tension, negative="slack")
