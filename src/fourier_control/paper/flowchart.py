"""Figure 1."""

from itertools import pairwise
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Polygon

from ..reporting.data import StudyData
from ..reporting.style import canvas

Point = tuple[float, float]


def fig1(_: StudyData) -> Figure:
    figure, axes = canvas(5.6, 5.2, (-3.9, 7.3), (-0.1, 10.3))
    outline: dict[str, Any] = {"edgecolor": "#222222", "linewidth": 0.8}

    def box(
        y: float, text: str, *, x: float = 0, width: float = 5.4, terminal: bool = False
    ) -> None:
        shape = f"round,pad=0,rounding_size={0.45 if terminal else 0.06}"
        colour = "#ececec" if terminal else "#e3eef7"
        axes.add_patch(
            FancyBboxPatch(
                (x - width / 2, y - 0.5), width, 1, boxstyle=shape, facecolor=colour, **outline
            )
        )
        axes.text(x, y, text, ha="center", va="center")

    def decision(y: float, text: str) -> None:
        corners = [(-2.2, y), (0, y + 0.7), (2.2, y), (0, y - 0.7)]
        axes.add_patch(Polygon(corners, facecolor="#fdf3d7", **outline))
        axes.text(0, y, text, ha="center", va="center")

    def arrow(*points: Point, answer: str = "") -> None:
        for start, end in pairwise(points):
            head = "-|>" if end == points[-1] else "-"
            style = {"arrowstyle": head, "color": "#222222", "lw": 0.8, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", end, start, arrowprops=style)
        (x, y), (next_x, _) = points[:2]
        place = (
            (x + 0.4, y - 0.25) if next_x == x else (x + (0.4 if next_x > x else -0.4), y + 0.22)
        )
        axes.text(*place, answer, ha="center", va="center", style="italic")

    box(9.6, "Choose a small $K$, and $K_\\mathrm{max}$", terminal=True)
    box(8.0, "Draw a random population of\n$(\\varphi_j,\\, p,\\, q,\\, \\omega)$")
    box(
        6.4,
        "Minimize $J$ over the shape $(\\varphi_j,\\, \\omega)$\n"
        "and the span $(p,\\, q)$ of $\\tilde{u}_j$",
    )
    decision(4.6, "First $K$, or\n$J$ improved?")
    decision(2.6, "$K < K_\\mathrm{max}$?")
    box(0.7, "Return the best control $\\tilde{u}_j$", terminal=True)
    box(
        4.0,
        "$K \\leftarrow K + 1$; lift the angles,\nwhich leaves $\\tilde{u}_j$ unchanged",
        x=5.1,
        width=4,
    )
    box(6.4, "Put the lifted optimum\ninto the new population", x=5.1, width=4)
    arrow((0, 9.1), (0, 8.5))
    arrow((0, 7.5), (0, 6.9))
    arrow((0, 5.9), (0, 5.3))
    arrow((0, 3.9), (0, 3.3), answer="yes")
    arrow((0, 1.9), (0, 1.2), answer="no")
    arrow((-2.2, 4.6), (-3.5, 4.6), (-3.5, 0.7), (-2.7, 0.7), answer="no")
    arrow((2.2, 2.6), (5.1, 2.6), (5.1, 3.5), answer="yes")
    arrow((5.1, 4.5), (5.1, 5.9))
    arrow((3.1, 6.4), (2.7, 6.4))
    return figure
