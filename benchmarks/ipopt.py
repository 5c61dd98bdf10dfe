"""The examples by collocation in CasADi and IPOPT, from a plain guess, with each jump smoothed.

Its piecewise constant control is then replayed on the true model.
"""

import contextlib
import itertools
import runpy
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np
import pandas as pd

from fourier_control.control.feedback import Actuation
from fourier_control.control.fourier import Control, FourierControls
from fourier_control.model.access import info_of
from fourier_control.problem.statement import Statement
from fourier_control.settings.keys import Settings
from fourier_control.simulation.engines import Engine
from fourier_control.simulation.lanes import Lanes
from fourier_control.simulation.outcomes import SIDES
from fourier_control.simulation.prepare import simulator_of
from fourier_control.support.numbers import Floats

from .common import publish
from .solving import EXAMPLES

INTERVALS = 200
WIDTHS = (0.3, 0.1, 0.03, 0.01, 0.003)  # of a jump, tightened in turn


def _cart_pole(x: Any, u: Any, w: Any) -> tuple[list[Any], Any]:
    p, v, angle, spin = x
    sin, cos = ca.sin(angle), ca.cos(angle)
    push = (u + 0.1 * sin * spin**2 - 2 * ca.tanh(v / w) + 0.981 * sin * cos) / (1.1 - 0.1 * cos**2)
    running = 10 * p**2 + 100 * (angle - np.pi) ** 2 + v**2 + spin**2 + u**2
    return [v, push, spin, -9.81 * sin - cos * push], running


def _thrown_ball(x: Any, u: Any, w: Any) -> tuple[list[Any], Any]:
    """On a stiff, overdamped floor."""
    load = -2500 * x[2] - 100 * x[3]
    floor = (load + ca.sqrt(load**2 + 1)) / 4 * (1 - ca.tanh(x[2] / 0.02))
    return [x[1], u - 0.6 * floor * ca.tanh(x[1] / w), x[3], floor - 9.81], u**2


def _voice_coil(x: Any, u: Any, w: Any) -> tuple[list[Any], Any]:
    spring = 2400 * (x[0] - x[2])
    coil = (12 * x[4] - spring - 2.1 * ca.tanh(x[1] / (0.1 * w))) / 1.03
    return [x[1], coil, x[3], spring / 0.56, (u - 2 * x[4] - 12 * x[1]) / 0.002], u**2


# The rates and the running cost, of the states, the input and the width of a jump.
FIELDS: dict[str, Callable[[Any, Any, Any], tuple[list[Any], Any]]] = {
    "batch_reactor": lambda x, u, w: ([-(u + u**2 / 2) * x[0], u * x[0]], -u * x[0]),
    "bryson_denham": lambda x, u, w: ([x[1], u], u**2 / 2),
    "cart_pole": _cart_pole,
    "double_integrator": lambda x, u, w: ([x[1], u], 1),
    "driessen_friction": lambda x, u, w: ([x[1], u - ca.tanh(x[1] / w)], 1),
    "idle_block": lambda x, u, w: ([x[1], u - ca.tanh(x[1] / w)], u**2),
    "linear_tangent": lambda x, u, w: ([x[1], 100 * ca.cos(u), x[3], 100 * ca.sin(u)], 1),
    "stewart_anitescu": lambda x, u, w: ([2 - ca.tanh(x[0] / w)], x[0] ** 2),
    "thrown_ball": _thrown_ball,
    "turbo_car": lambda x, u, w: ([x[1], u * (2 + ca.tanh((x[1] - 10) / (10 * w)))], 1),
    "van_der_pol": lambda x, u, w: (
        [x[1], (1 - x[0] ** 2) * x[1] - x[0] + u],
        x[0] ** 2 + x[1] ** 2 + u**2,
    ),
    "voice_coil": _voice_coil,
}
TERMINAL: dict[str, Callable[[Any], Any]] = {
    "cart_pole": lambda x: (
        500 * x[0] ** 2 + 100 * (x[2] - np.pi) ** 2 + 10 * (x[1] ** 2 + x[3] ** 2)
    ),
    "stewart_anitescu": lambda x: (x[0] - 5 / 3) ** 2,
}


def _solve(name: str, problem: Statement) -> tuple[Floats, dict[str, float], str]:
    """Radau IIA of order 3. The guess: no input, states on straight lines, free values midway."""
    names, program = list(problem.initial), ca.Opti()
    nodes, middles = (program.variable(len(names), INTERVALS + extra) for extra in (1, 0))
    inputs, width = program.variable(1, INTERVALS), program.parameter()
    x, u, w = ca.SX.sym("x", len(names)), ca.SX.sym("u"), ca.SX.sym("w")
    rates, running = FIELDS[name](ca.vertsplit(x), u, w)
    field = ca.Function("field", [x, u, w], [ca.vertcat(*rates), ca.SX(running)])
    free = {value.column: program.variable() for value in problem.free}
    for value in problem.free:
        program.subject_to(program.bounded(value.low, free[value.column], value.high))
        program.set_initial(free[value.column], (value.low + value.high) / 2)
    start = [free.get(f"initial_{state}", at) for state, at in problem.initial.items()]
    step = free.get("final_time", problem.horizon[1]) / INTERVALS
    (early, first), (late, second) = (
        field.map(INTERVALS)(points, inputs, width) for points in (middles, nodes[:, 1:])
    )
    program.subject_to(nodes[:, 0] == ca.vertcat(*start))
    program.subject_to(middles == nodes[:, :-1] + step * (5 * early - late) / 12)
    program.subject_to(nodes[:, 1:] == nodes[:, :-1] + step * (3 * early + late) / 4)
    low, high = problem.bounds.get("u", (0, 0))
    program.subject_to(program.bounded(low, inputs, high))
    target = dict(problem.initial)
    for c in problem.conditions:
        values = nodes[names.index(c.quantity), -1 if c.when == "final" else slice(None)]
        program.subject_to(
            {"equal": values == c.value, "min": values >= c.value, "max": values <= c.value}[c.side]
        )
        target |= {c.quantity: c.value} if c.when == "final" else {}
    line = np.linspace(list(problem.initial.values()), list(target.values()), INTERVALS + 1).T
    program.set_initial(nodes, line)
    program.set_initial(middles, line[:, 1:])
    terminal = TERMINAL[name](nodes[:, -1]) if name in TERMINAL else 0
    program.minimize(terminal + step * ca.sum2(3 * first + second) / 4)
    program.solver(
        "ipopt",
        {"print_time": False, "expand": True},
        {"print_level": 0, "sb": "yes", "max_iter": 500},
    )
    for size in WIDTHS if ca.depends_on(ca.vertcat(*rates), w) else WIDTHS[:1]:
        program.set_value(width, size)
        with contextlib.suppress(RuntimeError):  # it goes on from where it stopped
            program.solve()
        found, status = program.debug.value, program.stats()["return_status"]
        levels = np.ravel(found(inputs))
        chosen = {column: float(found(value)) for column, value in free.items()}
        program.set_initial(program.x, found(program.x))
    return levels, chosen, status


def _replay(model: Any, problem: Statement, levels: Floats) -> tuple[float, float]:
    """The cost, and the largest miss of a condition."""
    runner, engine = (
        simulator_of(model, Actuation(bool(problem.bounds))),
        Engine("taylor", 1e-11),
    )
    names, edges = runner.info.quantities, np.linspace(*problem.horizon, len(levels) + 1)
    track, found, misses = [(side, name) for name in names for side in SIDES], None, [0.0]
    cost = 0.0
    for level, span in zip(levels, itertools.pairwise(edges), strict=True):
        controls = FourierControls.of([Control(1, [2 * level, 0, 0])])
        lane = Lanes.alike(controls, problem.parameters, problem.initial, span)
        lane = replace(found.continuing(lane) if found else lane, is_last=span[1] == edges[-1])
        found = runner.run(lane, engine, track=track)
        cost += found.cost[0]
        for c in (c for c in problem.conditions if c.when == "path"):
            extreme = found.extremes[0, 0, *runner.index(c.side, c.quantity)]
            misses.append(extreme - c.value if c.side == "max" else c.value - extreme)
    final = [c for c in problem.conditions if c.when == "final"]
    misses += [abs(found.final[0, names.index(c.quantity)] - c.value) for c in final]
    return cost, max(misses)


def run() -> None:
    rows = []
    for name, path in EXAMPLES.items():
        example = runpy.run_path(str(path))
        problem = Statement.of(info_of(example["model"]), Settings.parse(example["asked"]))
        started = time.process_time()
        levels, chosen, status = _solve(name, problem)
        seconds = time.process_time() - started
        cost, miss = _replay(example["model"], problem.with_values(chosen), levels)
        excess = 100 * (cost - example["optimum"]) / abs(example["optimum"])
        rows.append((name, cost, excess, miss, seconds, status))
        print(*rows[-1], flush=True)
    columns = ["problem", "cost", "excess [%]", "miss", "CPU seconds", "status"]
    publish(
        "ipopt",
        "CasADi and IPOPT, replayed on the true model.",
        pd.DataFrame(rows, columns=columns),
    )
