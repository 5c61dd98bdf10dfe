"""The pendulum capsule by direct collocation in CasADi and IPOPT, on smoothed friction."""

import time
from collections.abc import Iterator

import casadi
import numpy as np
from scipy.integrate import solve_ivp

from fourier_control.support.numbers import Floats

from .capsules import Pendulum
from .peers import HORIZON, scipy_span

INTERVALS = 2000
STEP = HORIZON / INTERVALS
SMOOTHING = (0.05, 0.02, 0.01, 0.004, 0.002)  # speeds, tightened in turn


def replay(levels: Floats) -> float:
    """The distance that a piecewise constant control covers with true Coulomb friction."""
    x, mode = [0.0] * 4, [0.0, 1.0, 0.0]
    for i, level in enumerate(levels.clip(-4, 4).tolist()):
        span = (i * STEP, (i + 1) * STEP)
        x, mode = scipy_span(
            Pendulum(),
            lambda _, u=level: u,
            span,
            x,
            mode,
            rtol=1e-9,
            atol=1e-10,
            max_step=STEP / 3,
        )
    return abs(x[2])


def stages(omega: float) -> Iterator[tuple[float, float]]:
    """From a lopsided wave at `omega`: CPU seconds so far and the true distance, per smoothing."""
    spent, start = 0.0, time.process_time()
    x, middle, end = (casadi.SX.sym(name, 4) for name in ("x", "middle", "end"))
    u, width = casadi.SX.sym("u"), casadi.SX.sym("width")
    rates = Pendulum().dynamics(casadi, casadi.vertsplit(x), u, (casadi.tanh(x[3] / width), 0, 0))[
        0
    ]
    field = casadi.Function("field", [x, u, width], [casadi.vertcat(*rates)])
    early, late = field(middle, u, width), field(end, u, width)
    # Radau IIA of order 3, which the stiff friction cannot upset.
    defects = casadi.vertcat(
        middle - x - STEP * (5 * early - late) / 12, end - x - STEP * (3 * early + late) / 4
    )
    interval = casadi.Function("interval", [x, middle, end, u, width], [defects]).map(INTERVALS)

    unknowns, smoothing = casadi.MX.sym("unknowns", 9, INTERVALS), casadi.MX.sym("smoothing")
    starts = casadi.horzcat(casadi.DM.zeros(4), unknowns[4:8, :-1])
    program = {
        "x": casadi.vec(unknowns),
        "p": smoothing,
        "f": -100 * unknowns[6, -1],
        "g": casadi.vec(
            interval(starts, unknowns[:4, :], unknowns[4:8, :], unknowns[8, :], smoothing)
        ),
    }
    ipopt = {
        "print_level": 0,
        "sb": "yes",
        "max_iter": 120,
        "tol": 1e-5,
        "mu_init": 1e-3,
        "warm_start_init_point": "yes",
    }
    solver = casadi.nlpsol("solver", "ipopt", program, {"print_time": False, "ipopt": ipopt})

    def wave(t: Floats) -> Floats:
        return np.clip(6 * np.sin(omega * t) - 2, -4, 4)

    times = STEP * np.arange(INTERVALS)
    path = solve_ivp(
        lambda t, x: field(x, wave(t), SMOOTHING[0]).full()[:, 0],
        (0, HORIZON),
        np.zeros(4),
        rtol=1e-5,
        dense_output=True,
    ).sol
    guess = np.vstack([path(times + STEP / 3), path(times + STEP), wave(times)])
    guess *= np.sign(guess[6, -1])
    limit = np.tile([*[np.inf] * 8, 4], INTERVALS)
    warm = {"x0": guess.T.ravel()}
    for speed in SMOOTHING:
        found = solver(p=speed, lbx=-limit, ubx=limit, lbg=0, ubg=0, **warm)
        warm = {"x0": found["x"], "lam_x0": found["lam_x"], "lam_g0": found["lam_g"]}
        spent += time.process_time() - start
        yield spent, replay(found["x"].full()[8::9, 0])
        start = time.process_time()
