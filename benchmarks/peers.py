"""The capsules in heyoka and in SciPy's solve_ivp."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

import heyoka
import numpy as np
from scipy.integrate import solve_ivp

from fourier_control.control.fourier import FourierControls
from fourier_control.support.numbers import Floats

from .capsules import Pendulum, at_rest, guards, switch

HORIZON = 100.0


def scipy_span(
    capsule: Pendulum,
    u: Callable[[float], float],
    span: tuple[float, float],
    x: list[float],
    mode: list[float],
    **options: Any,
) -> tuple[list[float], list[float]]:
    """The state and mode at the end of a span of time."""
    t = span[0]
    if mode[1]:
        mode = at_rest(capsule, math, x, u(t), mode[2])

    @functools.lru_cache(1)
    def margins(t: float, *x: float) -> list[float]:
        return guards(capsule, math, x, u(t), mode)

    events: list[Any] = [
        lambda t, x, i=i: margins(t, *x.tolist())[i] for i in range(len(margins(t, *x)))
    ]
    for event in events:
        event.terminal, event.direction = True, -1

    def field(t: float, x: Floats) -> list[float]:
        return capsule.dynamics(math, x.tolist(), u(t), mode)[0]

    while True:
        solution = solve_ivp(field, (t, span[1]), np.array(x), "DOP853", events=events, **options)
        t, x = solution.t[-1], solution.y[:, -1].tolist()
        if solution.status != 1:
            return x, mode
        guard = next(i for i, times in enumerate(solution.t_events) if len(times))
        mode = switch(capsule, math, guard, x, u(t), mode)
        margins.cache_clear()


def scipy_states(capsule: Pendulum, controls: FourierControls, tolerance: float) -> Floats:
    states = []
    for omega, (series,) in zip(
        controls.omega.tolist(), controls.coefficients.tolist(), strict=True
    ):
        terms = [
            (k * omega, *series[2 * k - 1 : 2 * k + 1]) for k in range(1, len(series) // 2 + 1)
        ]

        def u(t: float, mean: float = series[0] / 2, terms: Any = terms) -> float:
            return mean + sum(a * math.cos(w * t) + b * math.sin(w * t) for w, a, b in terms)

        # It looks for events only at the ends of steps, so those must stay short.
        options = {"rtol": tolerance, "atol": tolerance, "max_step": min(0.1, 2 / terms[-1][0])}
        states.append(scipy_span(capsule, u, (0, HORIZON), [0.0] * 4, [0, 1, 0], **options)[0])
    return np.array(states)


class Heyoka:
    """Batch mode with terminal events. Each harmonic is an oscillator, which needs no products."""

    callback_seconds = 0.0

    def __init__(self, capsule: Pendulum, harmonics: int, tolerance: float, lanes: int) -> None:
        self.capsule, self.lanes = capsule, lanes
        x = heyoka.make_vars("x0", "x1", "x2", "x3")
        waves = [heyoka.make_vars(f"c{k}", f"s{k}") for k in range(harmonics)]
        mode = [heyoka.par[i] for i in range(3)]
        u = heyoka.sum([heyoka.par[3], *(wave[0] for wave in waves)])
        system = list(zip(x, capsule.dynamics(heyoka, x, u, mode)[0], strict=True))
        for k, (value, quadrature) in enumerate(waves):
            system += [
                (value, heyoka.par[4 + k] * quadrature),
                (quadrature, -heyoka.par[4 + k] * value),
            ]
        events = [
            heyoka.t_event_batch(
                guard,
                callback=self._callback(i),
                direction=heyoka.event_direction.negative,
                cooldown=1e-12,
            )
            for i, guard in enumerate(guards(capsule, heyoka, x, u, mode))
        ]
        state = np.zeros((len(system), lanes))
        self.integrator = heyoka.taylor_adaptive_batch(
            system, state, tol=tolerance, t_events=events, fast_math=True, force_avx512=True
        )

    def _callback(self, guard: int) -> Callable[[Any, int, int], bool]:
        def on_event(integrator: Any, _: int, lane: int) -> bool:
            start = time.perf_counter()
            state, parameters = integrator.state[:, lane], integrator.pars[:, lane]
            values, (*mode, mean) = state.tolist(), parameters[:4].tolist()
            x = values[:4]
            parameters[:3] = switch(self.capsule, math, guard, x, mean + sum(values[4::2]), mode)
            state[3] = x[3]
            Heyoka.callback_seconds += time.perf_counter() - start
            return True

        return on_event

    def states(self, controls: FourierControls) -> Floats:
        integrator, found = self.integrator, []
        order = np.argsort(controls.omega)  # lanes of like speed finish together
        for batch in order.reshape(-1, self.lanes):
            series = controls.coefficients[batch, 0]
            integrator.set_time(0.0)
            integrator.reset_cooldowns()
            integrator.state[4:] = series[:, 1:].T
            integrator.pars[3] = series[:, 0] / 2
            integrator.pars[4:] = np.outer(
                np.arange(1, series.shape[1] // 2 + 1), controls.omega[batch]
            )
            for lane, row in enumerate(series):
                x = [0.0] * 4
                integrator.pars[:3, lane] = at_rest(
                    self.capsule, math, x, row[0] / 2 + row[1::2].sum(), 0
                )
                integrator.state[:4, lane] = x
            integrator.propagate_until(HORIZON)
            found.append(integrator.state[:4].T.copy())
        return np.vstack(found)[np.argsort(order)]
