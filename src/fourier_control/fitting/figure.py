"""A fit's data, model and residuals."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..reporting.overview import shown_figure
from ..reporting.style import PALETTE, label, legend_above, plain
from ..support.numbers import Floats
from .mismatch import Mismatch

_MOST_COLUMNS = 3


def fit_figure(mismatch: Mismatch, point: Floats) -> Figure:
    """A pair of panels for each measured column of each record. Outliers are not drawn."""
    info, channels = mismatch.simulator.info, mismatch.channels
    residuals, motions = mismatch.residuals(point[None])[0], mismatch.motions_at(point)
    columns = min(len(mismatch.records), _MOST_COLUMNS)
    rows = -(-len(channels) // columns)
    figure = shown_figure((4 + 3 * columns, 0.5 + 2.8 * rows))
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[2, 1] * rows)
    for i, channel in enumerate(sorted(channels, key=lambda c: mismatch.names.index(c.name))):
        row, column = divmod(i, columns)
        above = figure.add_subplot(grid[2 * row, column])
        below = figure.add_subplot(grid[2 * row + 1, column], sharex=above)
        record, counted = mismatch.records[channel.record], mismatch.counted[channel.place]
        size = np.clip(80 / len(channel.rows) ** 0.5, 1, 5)
        times = record.times[channel.rows[counted]] + record.origin
        above.plot(times, channel.values[counted], ".", color="#999999", ms=size, label="data")
        above.plot(
            record.times + record.origin,
            motions[channel.record][:, mismatch.names.index(channel.name)],
            color=PALETTE[0],
            lw=1,
            label="model",
        )
        above.set_ylabel(label(info, channel.name))
        above.tick_params(labelbottom=False)
        below.plot(times, -residuals[channel.place][counted], ".", color=PALETTE[1], ms=size)
        below.axhline(0, color="grey", lw=0.7)
        below.set(xlabel=label(info, info.time), ylabel="data − model")
        if columns > 1:
            above.set_title(
                plain(Path(mismatch.records[channel.record].source).name), size="medium"
            )
    legend_above(figure, figure.axes[0], markerscale=3)
    return figure
