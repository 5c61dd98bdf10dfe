"""The gallery and the hard problems on five seeds, given nothing but their statements."""

import tempfile
from pathlib import Path

from fourier_control import load_result

from .common import OUTPUT, publish
from .solving import EXAMPLES, HARD, solved

SEEDS = [0, 1, 2, 3, 4]


def _gallery(folder: Path) -> None:
    from fourier_control.reporting.style import PALETTE, panels

    figure, grid = panels(-(-len(EXAMPLES) // 3), 3, height=7.5)
    for axes, (name, path) in zip(grid.flat, EXAMPLES.items(), strict=False):
        motion = load_result(folder / f"{name}0.json", path).trajectory()
        for column, colour in zip((motion.columns[1], "u"), PALETTE, strict=False):
            if column in motion:
                own = axes.twinx() if column == "u" else axes
                own.plot(motion.t, motion[column], color=colour, lw=0.9)
                own.tick_params(axis="y", colors=colour)
                own.grid(False)
        axes.set_title(f"{name}: {motion.columns[1]}", size="medium")
    figure.supxlabel("time; blue: the state named; orange: the input")
    OUTPUT.mkdir(parents=True, exist_ok=True)
    figure.savefig(OUTPUT / "gallery.png")


def run() -> None:
    names = [*HARD, *EXAMPLES]
    with tempfile.TemporaryDirectory() as folder:
        runs = solved(((name, SEEDS, None) for name in names), folder=folder)
        _gallery(Path(folder))
    runs = runs.drop(columns=["without", "stages"])
    publish("problem_runs", "Every run, once its model is compiled.", runs, show=False)
    table = runs.drop(columns="seed").groupby("problem", sort=False).max()
    publish("problems", "The worst of five seeds. Misses are by rk45.", table.reset_index())
