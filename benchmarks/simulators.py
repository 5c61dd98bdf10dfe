"""Time per simulation against error, on one core and on the same controls."""

import ctypes
import itertools
import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from fourier_control.build.processor import INSTRUCTION_SETS, runnable_instruction_sets
from fourier_control.build.toolchain import Library
from fourier_control.control.fourier import FourierControls
from fourier_control.reporting.style import PALETTE, legend_above, panels
from fourier_control.simulation.engines import Engine
from fourier_control.support.numbers import Floats

from .capsules import CAPSULES
from .common import OUTPUT, PROBLEMS, Bench, bench, first, publish, timed
from .peers import Heyoka, scipy_states
from .yardstick import PAPER_TOLERANCE, odeint_states

Action = Callable[[], Floats]  # gives final states

COUNT = 128
ROUNDS = 7
TARGET_ERROR = 1e-7
CASE = ["model", "K", "controls"]
FREE_CALLBACKS = "heyoka less callbacks"


@cache
def _heyoka(model: str, harmonics: int, tolerance: float, lanes: int) -> Heyoka:
    return Heyoka(CAPSULES[model], harmonics, tolerance, lanes)


def _contenders(
    capsule: Bench, controls: FourierControls
) -> Iterator[tuple[str, float, int, Action]]:
    """Name, tolerance, rounds and the call. Slow contenders take the first few controls."""

    def ours(batch: FourierControls, engine: Engine) -> Floats:
        return capsule.run(batch, engine).state

    tolerances = (1e-4, 1e-6, 1e-7, 7e-8, 5e-8, 3e-8, 1e-8, 1e-9, 1e-11)
    for name, tolerance in itertools.product(runnable_instruction_sets(), tolerances):
        engine = Engine("taylor", tolerance, instruction_set=name)
        yield f"taylor {name}", tolerance, ROUNDS, partial(ours, controls, engine)
    for tolerance in (1e-5, 1e-7, PAPER_TOLERANCE, 1e-11):
        few = first(controls, 16)
        yield "rk45", tolerance, ROUNDS, partial(ours, few, Engine("rk45", tolerance, 1e-12))
        if capsule.model == "pendulum_capsule":
            yield "Odeint", tolerance, ROUNDS, partial(odeint_states, few, tolerance)
    for tolerance, lanes in itertools.product((1e-4, 1e-6, 3e-7, 1e-7, 1e-8, 1e-9), (4, 8)):
        peer = _heyoka(capsule.model, controls[0].harmonics, tolerance, lanes)
        yield "heyoka", tolerance, 3, partial(peer.states, first(controls, 64))
    for tolerance in (1e-5, 1e-9):
        yield (
            "solve_ivp",
            tolerance,
            1,
            partial(scipy_states, CAPSULES[capsule.model], first(controls, 2), tolerance),
        )


def _measure() -> pd.DataFrame:
    """The contenders take turns, so that a busy spell of the machine favours none."""
    rows = []
    for case in itertools.product(PROBLEMS, (3, 10), ("good", "random")):
        model, harmonics, kind = case
        capsule = bench(model)
        controls = getattr(capsule, kind)(harmonics, COUNT)
        exact = capsule.run(controls, Engine("taylor", 1e-14)).state
        contenders = list(_contenders(capsule, controls))
        for turn, (name, tolerance, rounds, action) in itertools.product(range(ROUNDS), contenders):
            if turn >= rounds:
                continue
            Heyoka.callback_seconds = 0.0
            seconds, states = timed(action, 1)
            errors = np.abs(states - exact[: len(states)]).max(axis=1)
            times = {name: seconds}
            if name == "heyoka":
                times[FREE_CALLBACKS] = seconds - Heyoka.callback_seconds
            rows += [
                (
                    *case,
                    label,
                    tolerance,
                    1e6 * spent / len(states),
                    errors.max(),
                    np.median(errors),
                )
                for label, spent in times.items()
            ]
    keys = [*CASE, "simulator", "tolerance"]
    points = pd.DataFrame(rows, columns=[*keys, "microseconds", "error", "median error"])
    return points.groupby(keys, sort=False, as_index=False).min()


def _at_target(points: pd.DataFrame) -> pd.DataFrame:
    """Odeint and rk45 keep the paper's tolerances. Others take their fastest that is accurate."""
    good = points[points.controls == "good"]
    is_recipe = good.simulator.isin(["Odeint", "rk45"])
    recipes = good[is_recipe & (good.tolerance == PAPER_TOLERANCE)]
    others = good[~is_recipe].assign(missed=lambda rows: rows.error >= TARGET_ERROR)
    # One that never meets it is shown at its fastest with a median error that does.
    others = others[others["median error"] < TARGET_ERROR].sort_values(["missed", "microseconds"])
    table = pd.concat([recipes, others.drop_duplicates([*CASE, "simulator"])]).sort_index()
    yardstick = table.microseconds.where(table.simulator == "Odeint")
    by_case = yardstick.groupby([table[key] for key in CASE])
    table["times Odeint"] = by_case.transform("first") / table.microseconds
    return table.drop(columns=["controls", "missed"])


def _share_of_peak() -> pd.DataFrame:
    """Counts only the multiply-adds of the series' products: the part no method can do without."""
    capsule, order, rounds = bench("pendulum_capsule"), 13, 10_000_000
    controls = capsule.good(3, COUNT)
    code = capsule.blueprint.libraries[-1].headers["recurrences.hpp"]
    per_step = len(re.findall(r"mul_add\((low|high)->", code)) / 2 * order * (order + 1) / 2
    rows = []
    for name in runnable_instruction_sets():
        flags = ("-O2", *INSTRUCTION_SETS[name])
        source = Path(__file__).with_name("peak.cpp")
        loop = ctypes.CDLL(
            str(Library("peak", str(source), flags, headers={"copy": source.read_text()}).build())
        )
        seconds, lanes = timed(
            partial(loop.multiply_add, ctypes.c_long(rounds), ctypes.byref(ctypes.c_double()))
        )
        peak = 12 * rounds * lanes / seconds
        seconds, found = timed(
            partial(capsule.run, controls, Engine("taylor", 1e-8, instruction_set=name))
        )
        reached = per_step * found.steps.sum() / seconds
        rows.append((name, found.steps.mean(), peak / 1e9, reached / 1e9, 100 * reached / peak))
    return pd.DataFrame(
        rows, columns=["set", "steps", "peak [1e9/s]", "reached [1e9/s]", "share [%]"]
    )


def _plot(points: pd.DataFrame) -> None:
    figure, grid = panels(2, 4, height=4.6, sharex=True, sharey=True)
    colours = dict(zip(points.simulator.unique(), [*PALETTE, "black"], strict=False))
    for axes, ((model, harmonics, kind), case) in zip(grid.flat, points.groupby(CASE), strict=True):
        for name, line in case.groupby("simulator", sort=False):
            axes.loglog(
                line["median error"].clip(1e-13),
                line.microseconds,
                "o-",
                color=colours[name],
                ms=2.5,
                label=name,
            )
        axes.set_title(
            f"{model.removesuffix('_capsule').replace('_', '-')}\n$K$ = {harmonics}, {kind}",
            size="medium",
        )
    figure.supxlabel("median error of a final state")
    figure.supylabel("µs per simulation")
    legend_above(figure, grid[0, 0])
    figure.savefig(OUTPUT / "work_precision.png")


def run() -> None:
    points = _measure()
    publish("work_precision", "Every measurement.", points, show=False)
    _plot(points)
    publish("speed", f"Good controls at errors under {TARGET_ERROR:g}.", _at_target(points))
    publish("peak", "Multiply-adds of series products, of the core's peak.", _share_of_peak())
