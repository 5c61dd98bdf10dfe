"""Tables and figures from a study's stored runs: the jobs, and `fourier-control redraw`."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from ..errors import FourierControlError
from ..model.info import ModelInfo
from ..runs.matching import rechecked
from ..runs.run import SearchRun
from ..support.files import digest, read_json, replacing, write_text
from . import stamps
from .chains import grids_of, walk
from .folder import safeguard, siblings_of
from .items import BY_NAME, items_for
from .kept import Kept
from .layout import Layout

if TYPE_CHECKING:
    from ..control.feedback import Actuation
    from ..reporting.data import StudyData
    from ..simulation.simulator import Simulator

Build = Callable[["Actuation"], "Simulator"]


def _runs(study: Layout, *, lenient: bool) -> list[list[SearchRun]]:
    """By cell. If `lenient`, a run may come from the kept ones, or be missing."""

    cells: list[list[SearchRun]] = []
    for grid in grids_of(study):
        cells.append([])
        for method in grid["questions"]:
            for place, found in walk(study, grid, method, or_kept=lenient):
                if found is None and not lenient:
                    raise FourierControlError(f"{place} is edited, or of other settings; run again")
                if found is None:
                    warnings.warn(f"{place} is not finished, and is left out", stacklevel=1)
                    continue
                run = SearchRun.load(found)
                if found != place:
                    with replacing(place) as scratch:
                        scratch.write_bytes(found.read_bytes())
                    if not Kept(study).is_original(found, found.name.partition("-")[0]):
                        warnings.warn(
                            f"{place} may have been edited, and no original is kept; running the "
                            "study checks it",
                            stacklevel=1,
                        )
                cells[-1].append(rechecked(run) if lenient else run)
    if not any(cells):
        raise FourierControlError(f"{study.folder} has no finished run of its present settings")
    return cells


def gather(study: Layout, fingerprint: str = "", *, lenient: bool = False) -> None:
    from ..reporting.formats import frame_csv
    from ..reporting.gather import sweep_tables, tidy_tables
    from ..reporting.summary import summary, warnings_of

    described = study.described("problem", "info", "problem", "conditions")
    cells = [
        (grid["columns"], ModelInfo(**grid.get("info", described["info"])), runs)
        for grid, runs in zip(grids_of(study), _runs(study, lenient=lenient), strict=True)
        if runs
    ]
    columns, info, runs = cells[0]
    tables = sweep_tables(cells) if columns else tidy_tables(info, runs)
    for name, frame in tables.items():
        write_text(study.table(name), frame_csv(frame))
    codes = read_json(study.settings("runs")).get("codes", ())
    notes = []
    if older := sum(r.code not in codes and not r.skipped for _, _, runs in cells for r in runs):
        checked = "they were not replayed" if lenient else "they still replay to their costs"
        notes.append(
            f"note: {older} run(s) were found by another version of the search; {checked}, and "
            "--forcerun optimize searches again"
        )
    by_cell = [(columns, runs) for columns, _, runs in cells]
    write_text(study.summary, summary(info, by_cell, notes))
    stamps.note(study, "gather", fingerprint, [*map(study.table, tables), study.summary])
    write_text(study.stamp("problem"), "" if lenient else digest(described))
    if not lenient:
        print(*warnings_of(info, by_cell), sep="\n")


def builder(model: str) -> Build:
    from ..model.blackbox import BlackBox
    from ..model.loader import load_model
    from ..simulation.prepare import simulator_of

    loaded = load_model(model)
    if isinstance(loaded, BlackBox):
        raise FourierControlError("a black box has no equations to simulate")
    return lambda actuation: simulator_of(loaded, actuation)


def _data(study: Layout, name: str, build: Build | None) -> "StudyData":
    from ..paper.data import CapsuleStudy
    from ..reporting.data import StudyData

    reads, others = BY_NAME[name].reads, []
    problem = read_json(study.settings("problem")) if "problem" in reads else {}
    if "siblings" in reads:
        others = siblings_of(study, problem)
    kind = CapsuleStudy if "capsule" in problem.get("conditions", ()) else StudyData
    return kind(study, others, build)


def draw(study: Layout, name: str, build: Build | None = None, fingerprint: str = "") -> None:
    from ..reporting.render import render

    render(BY_NAME[name], _data(study, name, build), study.outputs(BY_NAME[name]))
    stamps.note(study, name, fingerprint, study.outputs(BY_NAME[name]))


def _model_for(study: Layout, given: str | None) -> tuple[Build | None, str | None]:
    """A way to simulate that gives the stored costs, or else why there is none."""
    from ..model.access import info_of
    from ..model.loader import BUILT_IN, load_model
    from ..problem.uncertain import problem_of
    from ..simulation.simulator import Simulator

    if given is None and Simulator.is_whole(study.simulator):
        return None, None
    data = _data(study, "fig5", None)
    given = given or next(
        (k for k in BUILT_IN if info_of(load_model(k)).name == data.info.name), None
    )
    if given is None:
        return None, "they need the model; give its file with --model"
    data = replace(data, build=builder(given))
    simulator = data.plain_simulator()
    if [simulator.info.quantities, list(simulator.info.parameters)] != [
        data.info.quantities,
        list(data.info.parameters),
    ]:
        return None, f"{given} is not this study's model"
    for run in data.best_runs():
        problem = problem_of(simulator, run.problem, run.settings)
        cost = problem.with_scenarios(run.scenarios).cost_of(run.candidate)
        if not abs(cost - run.rank[1]) <= 1e-5 * abs(run.rank[1]):
            return None, f"the stored cost {run.cost} replays as {cost} on {given}"
    return data.build, None


def redraw(study: Layout, model: str | None) -> None:
    """With no search, whichever version made the runs."""
    if not study.settings("runs").exists():
        raise FourierControlError(f"{study.folder} is not a study: it has no settings/runs.json")
    for notice in safeguard(study):
        warnings.warn(notice, stacklevel=1)
    stamps.revoke(study)  # the workflow will judge them anew
    gather(study, lenient=True)
    conditions = read_json(study.settings("problem"))["conditions"]
    items = [item for item in items_for(conditions) if item.kind != "animation"]
    build, obstacle = None, None
    if moving := [item for item in items if "simulator" in item.reads]:
        build, obstacle = _model_for(study, model)
    if obstacle:
        names = ", ".join(item.name for item in moving)
        warnings.warn(f"{names} are left as they were: {obstacle}", stacklevel=1)
    for item in items:
        if not (obstacle and item in moving):
            draw(study, item.name, build)
