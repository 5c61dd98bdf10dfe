"""The reference against closed forms, and both engines on the first few random models."""

import math
from dataclasses import replace

import numpy as np
import pytest
import sympy
from random_models.description import (
    FORCE,
    LENGTH,
    MASS,
    MODE,
    ONE,
    SPEED,
    TIME,
    Coordinate,
    Cost,
    Description,
    Friction,
    Guard,
    Link,
    State,
    Stop,
    Table,
    Unknown,
    lookup,
    normal,
    symbol,
    t,
    traction,
    u,
)
from random_models.generator import INGREDIENTS, describe
from random_models.judge import judge
from random_models.reference import solve
from scipy.interpolate import CubicSpline
from sympy import (
    Abs,
    Heaviside,
    Max,
    Mod,
    Piecewise,
    ceiling,
    exp,
    floor,
    log,
    sign,
    sin,
    sqrt,
    tanh,
)

x, v, y, w, a, b, cost = map(symbol, ("x", "v", "y", "w", "a", "b", "cost"))
N, F = normal(0), traction(0)


def first_order(horizon, *rates, start=(0, 0), **rest):
    states = (State(z, z0, ONE, rate) for z, z0, rate in zip((a, b), start, rates, strict=False))
    return Description(horizon, states=tuple(states), **rest)


def body(horizon, force, start=(0, 0), **rest):
    return Description(horizon, (Coordinate(x, v, *start, force),), ((1,),), **rest)


def pair(horizon, forces, start=(0, 0, 0, 0), masses=((1, 0), (0, 1)), **rest):
    coordinates = Coordinate(x, v, *start[:2], forces[0]), Coordinate(y, w, *start[2:], forces[1])
    return Description(horizon, coordinates, masses, **rest)


def time_with(condition):
    return State(a, 0, ONE, Piecewise((1, condition), (0, True)))


def integral(rate, start=0):
    return (State(a, start, ONE, rate),)


def counting(condition):
    return {"states": integral(0), "guards": (Guard(condition, reset=(a, a + 1)),)}


def dropped(**rest):
    """It lands at t = 1 with the speed 2, and is at rest from t = 3."""
    return body(5, -2, (1, 0), stops=(Stop(x, 0.5),), **rest)


def skidding(limit, speed=3, restitution=1, masses=((1, 0), (0, 1)), **rest):
    """One impact at t = 1, which approaches at the speed 1."""
    contacts = {"stops": (Stop(y, restitution),), "frictions": (Friction(v, limit, stop=0),)}
    return pair(2, (0, 0), (0, speed, 1, -1), masses, **contacts, **rest)


ROD = Link(b, (x**2 + y**2 - 1) / 2)
QUARTER_SWING = 1.8540746773  # of a pendulum that is released from the horizontal
POINTS, VALUES = (0, 0.5, 1.5, 2, 3), (1, -1, 2, 0, 1)
FLOW = sign(a - b) * sqrt(Abs(a - b))
CLOSED_FORMS = {
    "input": (first_order(1, u, omega=math.pi, coefficients=(2, 0, 1)), {a: 1 + 2 / math.pi}),
    "high power": (first_order(2 * math.pi, sin(t) ** 14), {a: 1.3161555160}),
    "pulse": (first_order(100, exp(-((t - 50) ** 2))), {a: math.sqrt(math.pi)}),
    "softplus": (first_order(2, log(1 + exp(1000 * (t - 1))) / 1000), {a: 0.5 + 1.645e-6}),
    "tanh friction": (body(10, -tanh(100 * v) / 2, (0, 1)), {x: 1.0001644934}),
    "logistic floor": (body(1, -9.8 + 1e4 / (1 + exp(1e4 * x)), (2, 0)), {x: 1.6185573}),
    "hertz": (body(1, -9.8 + 1e5 * Max(-x, 0) ** 1.5, (1, 0)), {x: 0.97429111}),
    "tank": (first_order(5, -sqrt(Max(a, 0)), start=(1, 0)), {a: 0}),
    "orifice": (first_order(5, -FLOW, FLOW, start=(1, 0)), {a: 0.5, b: 0.5}),
    "and": (
        first_order(2 * math.pi, Piecewise((0, (a >= 1) & (sin(t) > 0)), (sin(t), True))),
        {a: -1},
    ),
    "resting kink": (first_order(10, Heaviside(t - 6), Heaviside(a)), {a: 4, b: 7}),
    "time in slip": (
        body(10, 0, (0, 1), frictions=(Friction(v, 1),), states=(time_with(v > 0),)),
        {x: 0.5, a: 1},
    ),
    "time at rest": (
        body(10, 0, (0, 1), frictions=(Friction(v, 1),), states=(time_with(v <= 0),)),
        {a: 9},
    ),
    "relay": (
        first_order(3, 0.5, 0, start=(1, 0), frictions=(Friction(a, 1, meter=b),)),
        {a: 0, b: 2.5},
    ),
    "belt": (body(3, 0, frictions=(Friction(v - 1, 0.5),)), {x: 2, v: 1}),
    "break-away": (body(3, t, frictions=(Friction(v, 1, static=2),)), {v: 1.5}),
    "held at a reversal": (body(2, -1.5, (0, 1), frictions=(Friction(v, 1, static=2),)), {x: 0.2}),
    "twins": (body(2, 3, frictions=(Friction(v, 0.5), Friction(v, 0.5))), {x: 4}),
    "static twins": (body(3, t, frictions=(Friction(v, 0.5, 1.5), Friction(v, 0.5))), {v: 1.5}),
    "loop": (
        pair(2, (3, 0), frictions=(Friction(v - w, 0.5), Friction(v, 0.5), Friction(w, 1))),
        {x: 4, y: 0},
    ),
    "bounce": (body(1.5, -2, (1, 0), stops=(Stop(x, 0.5),)), {x: 0.25, v: 0}),
    "bounces end": (
        body(5, -11, (1, 0), stops=(Stop(x, 0.8),), frictions=(Friction(v, 1),)),
        {x: 0, v: 0},
    ),
    "moving stop": (body(2, 0, (1, 0), stops=(Stop(x - t, 0.5),)), {x: 2.5, v: 1.5}),
    "coupled impact": (
        pair(2, (0, 0), (1, -1, 0, 0), ((2, 1), (1, 2)), stops=(Stop(x, 0.5),)),
        {v: 0.5, w: -0.75},
    ),
    "rough floor": (
        pair(
            2,
            (8, -9.81),
            (0, 0, 1.5, 0),
            stops=(Stop(y, 0),),
            frictions=(Friction(v, 0.6, stop=0),),
        ),
        {v: 4.228},
    ),
    "bowl": (
        pair(QUARTER_SWING, (0, -1), (1, 0, 0, 0), stops=(Stop(1 - sqrt(x**2 + y**2), 0.5),)),
        {x: 0, y: -1, v: -math.sqrt(2)},
    ),
    "counter": (
        body(
            20, -x, (-1, 0), states=(State(a, 0, ONE, 0),), guards=(Guard(x > 0, reset=(a, a + 1)),)
        ),
        {a: 3},
    ),
    "hysteresis": (
        first_order(2.7, 1 - 2 * MODE, guards=(Guard(a > 1, 0, 1), Guard(a < 0, 1, 0))),
        {a: 0.7},
    ),
    "clutch": (
        body(3, 0, (0, 1), frictions=(Friction(v, 1, mode=1),), guards=(Guard(x > 1, 0, 1),)),
        {x: 1.5},
    ),
    "linear table": (
        first_order(4, lookup(0, t), tables=(Table(POINTS, VALUES, "linear", "extend"),)),
        {a: 3},
    ),
    "cubic table": (
        first_order(4, lookup(0, t), tables=(Table(POINTS, VALUES, "cubic", "hold"),)),
        {a: CubicSpline(POINTS, VALUES).integrate(0, 3) + 1},
    ),
    "impulse as a state": (dropped(states=integral(N)), {a: 10}),
    "impulse as a cost": (dropped(cost=Cost(N, ONE)), {cost: 10}),
    "work of a stop": (dropped(states=integral(N * v)), {a: -2}),
    "filling in an impact": (skidding(0, states=integral(N * (1 - a))), {a: 1 - math.exp(-2)}),
    "tipping in an impact": (
        skidding(0, states=integral(N), guards=(Guard(a > 0.6, reset=(a, a - 0.6)),)),
        {a: 0.2},
    ),
    "heat of a slide": (
        body(3, 0, (0, 2), frictions=(Friction(v, 1),), states=integral(F * v)),
        {a: 2},
    ),
    "heat of an impact": (skidding(0.5, states=integral(F * v)), {v: 2, a: 2.5}),
    "wear until it sticks": (skidding(0.5, 0.5, states=integral(N * Abs(v))), {v: 0, a: 0.25}),
    "fading in an impact": (skidding(0.5 / (1 + a), states=integral(F)), {v: 4 - math.sqrt(3)}),
    "linear limit": (skidding(0.1 + 0.2 * Abs(v)), {v: 3.5 * math.exp(-0.4) - 0.5, w: 1}),
    "limit with a jump": (skidding(Piecewise((1, Abs(v) < 2.5), (0.5, True))), {v: 1.5}),
    # The slip stops at the impulse 1/4, with w = -3/4. Then w rises half as fast, and compression
    # takes the work 25/32 in all. Newton's rule would give w = 1/2.
    "stronge": (
        skidding(1, 0.25, 0.5, ((2, 1), (1, 2))),
        {v: 0, w: 0.5 * math.sqrt(25 / 32)},
    ),
    "impacts counted": (
        body(8, -x, (0, 1), stops=(Stop(x + 0.5, 1),), **counting(N > 1e4)),
        {a: 2},
    ),
    "one plastic impact": (body(3, -2, (1, 0), stops=(Stop(x, 0),), **counting(N > 1e4)), {a: 1}),
    "leaving rest": (body(1, 1, **counting(x > 0)), {a: 1}),
    "leaving at third order": (body(1, t, (0.7, 0), **counting(x > 0.7)), {a: 1}),
    "leaving the other way": (body(1, -t, (0.7, 0), **counting(x > 0.7)), {a: 0}),
    "leaving stick": (body(9, sin(t), frictions=(Friction(v, 0.9),), **counting(v > 0)), {a: 2}),
    "stop in one mode": (
        body(3, -2, stops=(Stop(x, 0.5, mode=0),), guards=(Guard(t > 1, 0, 1),)),
        {x: -4},
    ),
    "step down": (
        pair(3, (0, -2), (0, 1, 0, 0), stops=(Stop(y + Piecewise((1, x > 1), (0, True)), 0),)),
        {y: -1, w: 0},
    ),
    "motor": (
        body(1, b, unknowns=(Unknown(b, ONE, 2 * b + v - 1),)),
        {v: 1 - math.exp(-0.5), b: math.exp(-0.5) / 2},
    ),
    "two nodes": (
        body(1, b, unknowns=(Unknown(a, ONE, 2 * a - b - 3 * t), Unknown(b, ONE, a - 2 * b))),
        {a: 2, b: 1, v: 0.5},
    ),
    "ratio of speeds": (
        pair(1, (0, 0), (0, 1, 0, 0), links=(Link(b, w - t * v),)),
        {v: 2**-0.5, w: 2**-0.5, b: 2**-1.5},
    ),
    "rod": (pair(QUARTER_SWING, (0, -1), (1, 0, 0, 0), links=(ROD,)), {x: 0, y: -1, b: -3}),
    "rod and wall": (
        pair(1, (0, 0), (1, 0, 0, 1), links=(ROD,), stops=(Stop(0.5 - y, 0.5),)),
        {y: math.sin(math.pi / 4 - 0.5), b: -0.25},
    ),
    "bearing": (
        pair(
            2, (0, 0), (1, 0, 0, 1), links=(ROD,), frictions=(Friction(x * w - y * v, 0.5, link=0),)
        ),
        {x: math.cos(2 * math.log(2)), b: -0.25},
    ),
    "pulses": (first_order(2.05, Piecewise((1, Mod(t, 0.5) < 0.2), (0, True))), {a: 0.85}),
    "stairs": (first_order(2.5, floor(t - 1), ceiling(t)), {a: -0.5, b: 4.5}),
    "sawtooth of a state": (first_order(2.5, -1, Mod(a, 1)), {b: 1.375}),
    "reversing root": (first_order(3, 1 - t - 3.5 * sign(a) * sqrt(Abs(a))), {a: -0.25}),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_the_reference_meets_a_closed_form_within_its_own_estimate(name):
    description, expected = CLOSED_FORMS[name]
    reference = solve(description)
    for variable, value in expected.items():
        column = description.columns.index(variable.name)
        error = abs(reference.path[-1, column] - value) / reference.size[column]
        assert error < min(1e-4, 2 * reference.error[-1, column] + 2e-5)


def test_the_reference_leaves_a_grazing_impact_undecided():
    stop = Stop(1 - x, 0.5)
    grazing = body(3, -x, (0, 1), stops=(stop,), states=(time_with(x > 1 - 1e-6),))
    assert not solve(grazing).decided[-1]
    assert solve(replace(grazing, stops=(), states=())).decided.all()


@pytest.mark.parametrize(
    "description",
    [
        pair(2, (0, 0), (0, 1, 0.5, -0.1), stops=(Stop(y - Piecewise((0, x < 1), (1, True)), 0),)),
        body(2, -2, (0.5, 0), stops=(Stop(x, 0.5, mode=1),), guards=(Guard(t > 1, 0, 1),)),
    ],
)
def test_the_reference_sees_a_stop_appear_around_a_body(description):
    reference = solve(description)
    assert reference.trap_time == pytest.approx(1, abs=1e-5)
    assert reference.decided[:15].all() and not reference.decided[16:].any()


def test_the_reference_tells_an_impact_from_lasting_contact():
    assert solve(dropped()).struck == (True,)
    assert solve(CLOSED_FORMS["bowl"][0]).struck == (False,)


def test_the_reference_computes_the_start_of_a_multiplier():
    circling = pair(1, (0, -1), (0, 2, -1, 0), links=(ROD,))
    assert solve(circling).start[-1] == pytest.approx(-5, abs=1e-4)


@pytest.fixture(scope="module")
def descriptions():
    return [describe(seed) for seed in range(150)]


def test_the_models_are_repeatable_and_use_every_ingredient(descriptions):
    assert describe(7) == descriptions[7]
    assert {name for d in descriptions for name in d.ingredients} == set(INGREDIENTS)


def evaluated(quantities, point, scales):
    units = dict(zip((LENGTH, TIME, MASS), map(sympy.Float, scales), strict=True))
    numbers = {name: value.xreplace(units) for name, value in point.items()} | units | {MODE: ONE}
    values = sympy.Tuple(*quantities).xreplace(numbers)
    return [float(value) for value in values.replace(lookup, lambda _, argument: argument)]


def test_the_models_are_the_same_in_any_units(descriptions):
    """Otherwise the judge would blame an engine for the generator's slip."""
    random = np.random.default_rng(0)
    for d in descriptions:
        unit_of = dict(zip(map(symbol, d.columns), d.units, strict=True)) | {t: TIME, u: FORCE}
        unit_of |= {normal(index): FORCE for index in range(len(d.stops))}
        unit_of |= {traction(index): FORCE for index in range(len(d.frictions))}
        quantities = [
            *(c.force / FORCE for c in d.coordinates),
            *(s.rate * TIME / s.unit for s in d.states),
            *(s.gap / LENGTH for s in d.stops),
            *(d.speed_of(link.constraint) / SPEED for link in d.links),
            *(unknown.residual for unknown in d.unknowns),
            *([d.cost.running * TIME / d.cost.unit] if d.cost else []),
            *([d.base.motion / LENGTH] if d.base else []),
            *(Piecewise((1, g.condition), (0, True)) for g in d.guards),
            *(g.reset[1] / unit_of[g.reset[0]] for g in d.guards if g.reset),
        ]
        for f in d.frictions:
            on_body = f.slip.has(*(c.v for c in d.coordinates))
            slip, limit = (SPEED, FORCE) if on_body else (LENGTH, SPEED)
            quantities += [f.slip / slip, f.limit / (1 if f.is_pressed else limit)]
        point = {name: random.uniform(0.1, 1) * unit for name, unit in unit_of.items()}
        plain = evaluated(quantities, point, (1, 1, 1))
        assert evaluated(quantities, point, (3e-3, 70, 0.11)) == pytest.approx(plain), d.ingredients


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_random_model_has_no_findings(seed):
    assert judge(seed).findings == []
