"""A study's means beside the published ones, as a figure."""

from matplotlib.figure import Figure

from ..reporting.against_k import draw_means, label_k_axis
from ..reporting.formats import METHOD_NAMES
from ..reporting.style import METHOD_COLOURS, PALETTE, notice, panels
from .data import CapsuleStudy


def versus_paper(study: CapsuleStudy) -> Figure:
    both = study.beside_paper()
    if both.empty:
        return notice("This study has no K in common with the paper.")
    methods = list(both.method.unique())
    figure, grid = panels(
        2, len(methods), height=4.4, sharex=True, sharey="row", height_ratios=[2.2, 1]
    )
    for (top, bottom), method in zip(grid.T, methods, strict=True):
        ours = both[both.method == method]
        theirs = ours.assign(mean=ours.mean_paper, sd=ours.sd_paper)
        draw_means(
            top, theirs, method, -0.08, color=PALETTE[0], mfc="white", ls="--", label="paper"
        )
        draw_means(top, ours, method, 0.08, label="this study")
        top.set_title(METHOD_NAMES[method])
        top.legend(loc="lower right")
        bottom.axhspan(-3, 3, color="#eeeeee", lw=0, zorder=0)
        bottom.axhline(0, color="grey", lw=0.6)
        bottom.bar(ours.K, ours.difference_percent, 0.5, color=METHOD_COLOURS[method])
        label_k_axis(bottom, "")
    grid[0, 0].set_ylabel("distance, mean ± SD")
    grid[1, 0].set_ylabel("difference [%]\n(band: ±3%)")
    return figure
