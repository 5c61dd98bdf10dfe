"""The look that all figures share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.transforms import Bbox

from ..model.info import ModelInfo

NO_RUN = "No run of this study is feasible."
WIDTH = 6.5  # inches: a journal's full text width
METHOD_COLOURS = {"noniterative": "#222222", "iterative": "#c8262c"}  # the paper's
METHOD_MARKERS = {"noniterative": "o", "iterative": "s"}
PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f7f7f"]


def rc_params(font_size: float, dpi: int) -> dict[Any, Any]:
    return {
        "font.size": font_size,
        "font.family": "STIXGeneral",
        "mathtext.fontset": "stix",
        "axes.labelsize": font_size + 1,
        "axes.titlesize": font_size + 1,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": "#e6e6e6",
        "grid.linewidth": 0.5,
        "lines.linewidth": 1.0,
        "lines.markersize": 4,
        "legend.frameon": False,
        "savefig.dpi": dpi,
        "pdf.fonttype": 42,  # editable text, which journals ask for
    }


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def canvas(
    width: float, height: float, x: Sequence[float], y: Sequence[float]
) -> tuple[Figure, Axes]:
    """For drawings: no frame, and equal scales."""
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=x, ylim=y, aspect="equal")
    axes.set_axis_off()
    return figure, axes


def save_whole(figure: Figure, path: Path, **options: Any) -> None:
    """At its own size, unless a long label reaches over an edge."""
    figure.savefig(path, **options)  # first, since saving lays it out
    # Named, since some versions of Matplotlib leave out how long they are.
    labels = [
        axis.label for axes in figure.axes if axes.axison for axis in (axes.xaxis, axes.yaxis)
    ]
    shown = [*figure.get_default_bbox_extra_artists(), *labels]
    page, drawn = figure.bbox_inches, figure.get_tightbbox(bbox_extra_artists=shown)
    if not all(page.padded(0.01).contains(*corner) for corner in drawn.corners()):
        figure.savefig(path, bbox_inches=Bbox.union([page, drawn.padded(0.05)]), **options)


def notice(text: str) -> Figure:
    """Takes the place of a figure that this study has no data for."""
    figure = Figure(figsize=(WIDTH, 1))
    figure.text(0.5, 0.5, text, ha="center", va="center")
    return figure


def legend_above(figure: Figure, axes: Axes, columns: int = 4, **options: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, loc="outside upper center", ncols=columns, **options)


def plain(text: str) -> str:
    """Matplotlib reads $...$ as mathematics, and drops a legend entry that starts with _."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def label(info: ModelInfo, name: str) -> str:
    if name not in info.labels:
        return plain(name)
    try:
        MathTextParser("path").parse(info.labels[name])
    except ValueError:
        return plain(info.labels[name])
    return info.labels[name]
