"""The copy of a study's main results in results/reference/, and the comparison with it."""

import csv
import shutil
from pathlib import Path

from ..errors import FourierControlError
from ..support.files import ROOT, read_json, replacing
from .layout import RESULTS, Layout

_COMPARED = ("runs.csv", "controls.csv")
_COPIED = {
    "tables": (*_COMPARED, "sweep.csv", "table3.md", "best_runs.md", "comparison.md", "claims.md"),
    "figures": [
        f"{name}.png"
        for name in (
            "fig3",
            "fig6",
            "outputs",
            "studies",
            "orbit",
            "uncertainty",
            "bifurcation",
            "sweep",
        )
    ],
}
Run = dict[str, str]


def take_snapshot(study: Layout) -> None:
    for folder, names in _COPIED.items():
        for name in names:
            if (source := study.folder / folder / name).exists():
                with replacing(
                    study.folder.parent / "reference" / study.folder.name / name
                ) as copy:
                    shutil.copyfile(source, copy)


def _snapshot_of(study: Layout) -> Path:
    """The user's own of that name, else the shipped one; else the paper's, for its problem."""
    name = study.folder.name
    names = [name, *["paper"] * ("paper" in read_json(study.settings("problem"))["conditions"])]
    places = [study.folder.parent / "reference" / name]
    places += [ROOT / RESULTS / "reference" / other for other in names]
    if found := next((place for place in places if (place / "runs.csv").exists()), None):
        return found
    raise FourierControlError(
        f"there is no snapshot in {places[0]}; the target `reference` makes one"
    )


def _runs(folder: Path) -> dict[str, Run]:
    """By the columns up to the trial: a run's cells in both tables, other than the empty ones."""
    runs: dict[str, Run] = {}
    with (
        (folder / "runs.csv").open(encoding="utf-8") as costs,
        (folder / "controls.csv").open(encoding="utf-8") as controls,
    ):
        for row, control in zip(csv.DictReader(costs), csv.DictReader(controls), strict=True):
            key = " ".join(f"{k}={row[k]}" for k in list(row)[: list(row).index("trial") + 1])
            runs[key] = {k: v.removesuffix(".0") for k, v in (control | row).items() if v}
    return runs


def verify(study: Layout) -> None:
    """Prints which runs equal the snapshot. It is an error if any differs, or none is there."""
    snapshot = _snapshot_of(study)
    ours, theirs = _runs(study.folder / "tables"), _runs(snapshot)
    shared, equal = [key for key in ours if key in theirs], 0
    for key, run in ours.items():
        stored = theirs.get(key, {})
        other = [k for k in ("cost", *run, *stored) if run.get(k) != stored.get(k)]
        if not stored:
            print(f"{key}: not in the snapshot")
        elif other:
            print(f"{key}: differs; {other[0]} is {run.get(other[0])}, not {stored.get(other[0])}")
        else:
            print(f"{key}: equal")
            equal += 1
    verdict = f"{equal} of {len(shared)} runs equal the snapshot in {snapshot}, bit for bit"
    if equal < len(shared) or not shared:
        raise FourierControlError(f"only {verdict}; docs/workflow.md says when all must")
    print(verdict)
