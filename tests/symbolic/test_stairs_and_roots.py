"""Mod, floor and ceiling; roots that reverse; and guards that start at rest on their surface."""

import numpy as np
import pytest
from small_models import at_tolerance, end, integrals, path
from sympy import Abs, Eq, Max, Mod, Piecewise, ceiling, floor, frac, pi, sign, sin, sqrt

from fourier_control import Model


def test_pulse_width_modulation(engine):
    model = Model("pwm", horizon=(0, 2))
    x = model.state("x")
    model.equation(model.rate(x), Piecewise((1, Mod(model.t, 0.1) < 0.03), (0, True)) - x)
    starts = 0.1 * np.arange(20)
    found = path(model, engine)
    assert found.x.iloc[-1] == pytest.approx((np.exp(starts - 2) * np.expm1(0.03)).sum(), abs=1e-9)
    assert found.attrs["switch_times"] == pytest.approx(sorted([*starts[1:], *starts + 0.03]))


def test_integrals_of_stairs(engine):
    def stairs(t):
        return {"down": floor(-t), "up": ceiling(t), "saw": frac(t) ** 2, "mod": Mod(t, -2)} | {
            "wave": floor(1.5 * sin(pi * t)),
            "nested": Mod(floor(t), 2),
            "root": sqrt(Mod(t, 1)),
        }

    model = integrals(stairs, (-1, 3))
    expected = [-6, 6, 4 / 3, -4, -2, 2, 8 / 3]
    assert list(end(model, engine)[:7]) == pytest.approx(expected, abs=1e-7)


def test_a_motion_rests_and_slides_on_a_step(engine):
    model = Model("quantizer", horizon=(0, 6))
    x, still, seen = model.state("x", -1.5), model.state("still", 2), model.state("seen")
    model.equation(
        model.rate([x, still, seen]), [0.25 - floor(x), 0, floor(still) + ceiling(still)]
    )
    found = path(model, engine)
    assert found.attrs["switch_times"] == pytest.approx(np.cumsum([0.5 / 2.25, 1 / 1.25, 4]))
    assert list(found.iloc[-1][["x", "seen", "floor(x)"]]) == [
        pytest.approx(1),
        pytest.approx(24),
        "sliding",
    ]


def test_stairs_in_guards_resets_and_the_cost(engine):
    model = Model("sampler", horizon=(0, 2.05))
    t, angle, n, k, even = model.t, *map(model.state, ("angle", "n", "k", "even"))
    model.equation(
        model.rate([angle, n, k, even]), [7, 0, 0, Piecewise((1, Eq(n % 2, 0)), (0, True))]
    )
    model.guard(Mod(t, 0.1) < 0.03, reset={n: n + 1, k: k + floor(t / 0.1)})
    model.guard(angle > 2 * pi, reset={angle: Mod(angle, 2 * pi)})
    model.minimize(ceiling(angle))
    found = end(model, engine)
    expected = [14.35 - 4 * np.pi, 21, 210, 1, 2]
    assert list(found[["angle", "n", "k", "even", "cost"]]) == pytest.approx(expected, abs=1e-8)


ROOTS = {
    "sign": lambda d, _: sign(d) * sqrt(Abs(d)),
    "quotient": lambda d, _: d / sqrt(Abs(d)),
    "cases": lambda d, _: Piecewise((sqrt(d), d > 0), (-sqrt(-d), True)),
    "halves": lambda d, _: sqrt(Max(d, 0)) - sqrt(Max(-d, 0)),
    "exponent": lambda d, exponent: sign(d) * Abs(d) ** exponent,
}


@pytest.mark.parametrize("name", ROOTS)
def test_a_root_reverses_with_no_slope(engine, name):
    model = Model("orifices", horizon=(0, 3))
    p, q, t, exponent = model.state("p"), model.state("q"), model.t, model.parameter("c", 0.5)
    model.equation(model.rate(p), 1 - t - 3.5 * ROOTS[name](p, exponent))
    model.equation(model.rate(q), 20 * ROOTS[name](sin(t) - q, exponent))
    for tolerance, error in ((1e-9, 1e-7), (1e-4, 1e-3)):
        settings = {"simulation": at_tolerance(tolerance)}
        assert end(model, engine, **settings).p == pytest.approx(-0.25, abs=error)
        assert end(model, engine, horizon=(0, 10), **settings).q == pytest.approx(
            -0.5422514, abs=error
        )


@pytest.mark.parametrize(
    ("offset", "power", "limit"), [(0, 0, 0), (1000, 1, 0), (1, 3, 0), (1, 1, 0.3)]
)
def test_a_guard_fires_once_as_a_body_leaves_rest(engine, offset, power, limit):
    model = Model("counter", horizon=(0, 1))
    x, moved, sped = model.coordinate("x", offset), model.state("moved"), model.state("sped")
    grip = model.friction(model.rate(x), limit) if limit else 0
    model.equation(model.rate([model.rate(x), moved, sped]), [model.t**power - grip, 0, 0])
    model.guard(x > offset, reset={moved: moved + 1, model.rate(x): model.rate(x) / 2})
    model.guard(model.rate(x) > 0, reset={sped: sped + 1})
    assert list(end(model, engine)[["moved", "sped"]]) == [1, 1]


def test_a_count_that_acts_on_the_motion_goes_up_once(engine):
    model = Model("counter", horizon=(0, 1))
    x, n = model.state("x"), model.state("n")
    model.equation(model.rate([x, n]), [model.t * (1 + n), 0])
    model.guard(x > 0, reset={n: n + 1})
    assert list(end(model, engine)[["x", "n"]]) == pytest.approx([1, 1])
