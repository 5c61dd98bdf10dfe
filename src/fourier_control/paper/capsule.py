"""Drawings of the pendulum capsule: Figure 2 and the animation."""

from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch, Rectangle

from ..control.law import batch_of
from ..errors import FourierControlError
from ..reporting.data import StudyData
from ..reporting.style import PALETTE, canvas
from ..simulation.engines import Engine
from ..simulation.lanes import Lanes
from ..simulation.paths import trace

_INK = "#222222"
_PIVOT_HEIGHT = 1.2
_HALF_LENGTH = 1.9


def _polar(radius: Any, theta: Any, z: float = 0.0, y: float = 0.0) -> tuple[Any, Any]:
    """By (12), θ is measured from the upward vertical and turns the mass towards negative x."""
    return z - radius * np.sin(theta), y + _PIVOT_HEIGHT + radius * np.cos(theta)


def _draw_floor(axes: Axes, left: float, right: float) -> None:
    axes.add_patch(
        Rectangle(
            (left, -0.15), right - left, 0.15, hatch="////", fill=False, lw=0, color="#888888"
        )
    )
    axes.plot([left, right], [0, 0], color=_INK)


def _draw_capsule(
    axes: Axes, z: float, theta: float, colour: str = "#e3eef7", y: float = 0.0
) -> list[Any]:
    corner, size = (z - _HALF_LENGTH, y), (2 * _HALF_LENGTH, 2.45)
    body = FancyBboxPatch(
        corner, *size, boxstyle="round,pad=0,rounding_size=0.7", fc=colour, ec=_INK
    )
    pivot, tip = _polar(0, theta, z, y), _polar(1, theta, z, y)
    return [
        axes.add_patch(body),
        *axes.plot(*zip(pivot, tip, strict=True), color=_INK, lw=1.6),
        axes.add_patch(Circle(tip, 0.14, fc=PALETTE[0], ec=_INK, zorder=3)),
        axes.add_patch(Circle(pivot, 0.05, fc="white", ec=_INK, zorder=3)),
    ]


def fig2(_: StudyData) -> Figure:
    figure, axes = canvas(5.2, 2.6, (-3.5, 2.9), (-0.55, 2.65))
    theta = 0.75

    def arrow(start: Any, end: Any, colour: str = _INK, bend: float = 0) -> None:
        style: dict[str, Any] = {
            "arrowstyle": "-|>",
            "mutation_scale": 9,
            "shrinkA": 0,
            "shrinkB": 0,
            "zorder": 4,
        }
        axes.add_patch(
            FancyArrowPatch(start, end, color=colour, connectionstyle=f"arc3,rad={bend}", **style)
        )

    def name(place: tuple[float, float], text: str, colour: str = _INK) -> None:
        axes.text(*place, text, ha="center", va="center", color=colour, fontsize="large")

    _draw_floor(axes, -3.3, 2.7)
    _draw_capsule(axes, 0, theta)
    axes.plot([0, 0], [_PIVOT_HEIGHT, 2.3], color=_INK, ls=(0, (4, 3)), lw=0.6)
    axes.plot([-0.3, 0, 0.3], [0, _PIVOT_HEIGHT, 0], color="#777777", lw=0.8)
    turn = np.linspace(0, 1, 200)
    axes.plot(*_polar(0.07 + 0.2 * turn, theta + 6 * np.pi * turn), color=PALETTE[2], lw=0.9)
    arrow(_polar(0.72, 0), _polar(0.72, theta), bend=0.19)
    arrow(_polar(0.5, -2.0), _polar(0.5, -0.35), PALETTE[1], bend=0.42)
    arrow((-0.3, -0.28), (-1.3, -0.28), PALETTE[1])
    arrow((2.3, 2.1), (2.3, 1.4))
    arrow((-3.1, 0.3), (-2.4, 0.3))
    arrow((-3.1, 0.3), (-3.1, 1.0))
    name(_polar(0.87, theta / 2), r"$\theta$")
    name(_polar(1.3, theta + 0.1), "$m$")
    name(_polar(0.6, theta + 0.27), "$l$")
    name((-0.55, 1.0), "$k,\\ c$", PALETTE[2])
    name((0.88, 1.45), r"$F_\theta(t)$", PALETTE[1])
    name((-1.55, -0.32), "$F_x$", PALETTE[1])
    name((1.25, 0.45), "$M$")
    name((2.47, 1.75), "$g$")
    name((-2.42, 0.52), "$x(t)$")
    name((-3.1, 1.17), "$y(t)$")
    return figure


def animation(study: StudyData) -> FuncAnimation:
    """The first 40 units of time; over more, the frames could not follow the swings."""
    if not (runs := study.best_runs()):
        raise FourierControlError("no run is feasible, so there is nothing to animate")
    best, info = runs[0], study.info
    solved, controls = best.solved, batch_of([study.forward(best)])
    span = solved.horizon[0], min(solved.horizon[0] + 40, solved.horizon[1])
    lane = Lanes.alike(controls, solved.parameters, solved.initial, span)
    path = trace(study.plain_simulator(), lane, Engine.taylor(best.settings.simulation), 320)
    times, rows = path.time[path.side == 0], np.flatnonzero(path.side == 0)
    states = dict(zip(info.initial, path.states[rows].T, strict=True))
    theta, z, y = states["theta"], states["z"], states.get("y", 0 * times)
    sticks = path.modes[rows, list(study.simulator.info.modes).index("friction")] == 0
    # A hop is far too low to see beside the capsule.
    zoom = 10 ** np.floor(np.log10(0.5 / y.max())).clip(0, 3) if y.max() > 1e-9 else 1
    left, right, top = z.min() - 2.2, z.max() + 2.2, 3.05 + zoom * y.max()
    figure, axes = canvas(6.4, 6.4 * (top + 0.55) / (right - left), (left, right), (-0.55, top))
    if zoom > 1:
        axes.text(right - 0.2, top - 0.35, f"heights × {zoom:g}", ha="right")
    _draw_floor(axes, left, right)
    for mark in np.arange(np.ceil(left + 0.2), right - 0.2):
        axes.text(mark, -0.35, f"{mark + 0:g}".replace("-", "−"), ha="center", va="center")
    caption = axes.text(left + 0.2, top - 0.35, "", fontsize="large")
    drawn: list[Any] = []

    def draw(frame: int) -> list[Any]:
        while drawn:
            drawn.pop().remove()
        state, colour = ("stick", "#dddddd") if sticks[frame] else ("slip", "#e3eef7")
        if y[frame] > 1e-9:
            state, colour = "in the air", "#d9f0e3"
        elif path.outputs[rows[frame], 0] < -1e-9:
            state, colour = "lift-off ($r_y < 0$)", "#f9d5c0"
        drawn.extend(_draw_capsule(axes, z[frame], theta[frame], colour, zoom * y[frame]))
        caption.set_text(rf"$\tau$ = {times[frame]:04.1f}    $z$ = {z[frame]:+.2f}    {state}")
        return drawn

    return FuncAnimation(figure, draw, len(times), interval=50)
