"""What a config asks for, what each part of it depends on, and which parts are out of date."""

import contextlib
import functools
import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..build.cxx import compiler_identity, machine
from ..errors import FourierControlError, unknown
from ..paper import catalog as paper
from ..reporting.catalog import Item
from ..runs.guesses import guess_of
from ..settings.keys import Scan
from ..settings.sweep import Point, points
from ..simulation.simulator import Simulator
from ..store import stamps
from ..store.chains import wanting_runs
from ..store.fingerprints import search_code
from ..store.folder import siblings_of
from ..store.items import items_for
from ..store.layout import RESULTS, Layout
from ..support.files import PACKAGE, digest, digest_files, json_text
from .cell import Cell, Loaded
from .config import Config

_GATHER_CODE = [PACKAGE / "reporting" / f"{name}.py" for name in ("gather", "formats", "summary")]


def _holds(path: Path, text: str) -> bool:
    with contextlib.suppress(OSError):
        return path.read_bytes() == text.encode()
    return False


class Plan:
    def __init__(self, config: Config, located: Callable[[Path], Path] = Path) -> None:
        """Rules name the paths of `layout`. In a module, these may be `located` elsewhere."""
        self.layout, self.is_sweep = Layout(RESULTS / config.study), config.sweep is not None
        self._located, self.stored = located, Layout(located(self.layout.folder))
        if self.is_sweep and config.bifurcation:
            raise FourierControlError("bifurcation is of one problem; ask for it without the sweep")
        load = functools.cache(Loaded.of)
        cells = []
        for point in points(config.sweep) if self.is_sweep else [Point({})]:
            own = config.at(point) if self.is_sweep else config
            cells.append(Cell(own, point, load(own.model), self.layout))
        self.cells = {cell.name: cell for cell in cells}
        self.builds = {cell.build_name: cell for cell in cells}
        self.first, self.config = cells[0], cells[0].config
        self.items = list(map(self._adapted, items_for(self.first.conditions)))
        self.settings = {path: json_text(content) for path, content in self._settings().items()}

    def _adapted(self, item: Item) -> Item:
        """A diagram of a given control waits for no search."""
        if (
            item.name == "bifurcation"
            and self.config.bifurcation
            and self.config.bifurcation.control
        ):
            return replace(item, reads=("style", "problem", "bifurcation"))
        return item

    def _diagram(self) -> dict[str, Any] | None:
        if (asked := self.config.bifurcation) is None:
            return None
        info = self.first.info
        if self.first.is_black_box:
            raise FourierControlError("bifurcation needs a model's states, which a black box hides")
        if asked.parameter not in (known := [*info.parameters, "omega"]):
            raise unknown("parameter", asked.parameter, known)
        if asked.state is not None and asked.state not in info.initial:
            raise unknown("state", asked.state, info.initial)
        control = guess_of(asked.control, info)
        if control and control.times is not None:
            raise FourierControlError("bifurcation.control must be a series, not samples in time")
        return {
            "scan": asked.model_dump(mode="json", include=set(Scan.model_fields)),
            "control": control and control.model_dump(mode="json"),
            "state": asked.state,
            "settings": self.config.model_dump(mode="json", include={"seed", "simulation"}),
        }

    def _settings(self) -> dict[Path, Any]:
        study, code = self.layout, search_code()
        found: dict[Path, Any] = {
            study.settings("problem"): self.first.description,
            study.settings("style"): self.config.figures.model_dump(),
            study.settings("bifurcation"): self._diagram(),
        }
        grids, tools = [], {"machine": machine(), "compiler": compiler_identity()}
        for cell in self.cells.values():
            jobs = {method: cell.job(method, code) for method in cell.config.methods}
            found |= {cell.layout.settings(method): job for method, job in jobs.items()}
            found[study.cell(cell.build_name).settings("model")] = cell.build_settings | tools
            grids.append(
                {
                    "name": cell.name,
                    "columns": cell.point.columns,
                    "questions": {method: job["question"] for method, job in jobs.items()},
                    "identity": cell.loaded.identity,
                    "ladder": cell.config.ladder,
                    "trials": cell.config.trials,
                }
            )
            if cell.loaded is not self.first.loaded:
                grids[-1]["info"] = cell.description["info"]
        codes = sorted({job["code"] for job in found.values() if job and "question" in job})
        return found | {study.settings("runs"): {"cells": grids, "codes": codes}}

    def planned(self, name: str) -> Any:
        return json.loads(self.settings[self.layout.settings(name)])

    @functools.cached_property
    def runs(self) -> list[Path]:
        return [path for cell in self.cells.values() for path in cell.runs]

    @property
    def gathered(self) -> list[Path]:
        sweep = [self.layout.table("sweep")] * self.is_sweep
        return [*self.layout.tidy_tables, *sweep, self.layout.summary]

    @property
    def default_outputs(self) -> list[Path]:
        items = [item for item in self.items if item.kind != "animation"]
        return self.gathered + [path for item in items for path in self.layout.outputs(item)]

    def inputs(self, item: Item) -> list[Path]:
        layout = self.layout
        sources = {
            "runs": self.gathered,
            "records": self.runs,
            "simulator": [self.first.simulator],
            "siblings": [],
        }
        return [path for name in item.reads for path in sources.get(name, [layout.settings(name)])]

    @functools.cached_property
    def fingerprints(self) -> dict[str, str]:
        """By rule: a hash of the code and the settings of the gathered tables, or of an item."""
        problem = self.planned("problem")
        found = {"gather": digest(self.planned("runs"), problem, digest_files(_GATHER_CODE))}
        for item in self.items:
            parts = [digest_files(item.code + (paper.CODE if "problem" in item.reads else []))]
            parts += [
                self.planned(n) for n in ("style", "problem", "bifurcation") if n in item.reads
            ]
            parts += [found["gather"]] * ("runs" in item.reads)
            for other in siblings_of(self.stored, problem) if "siblings" in item.reads else ():
                parts.append(digest(other.folder.name, digest_files([other.table("runs")])))
            found[item.name] = digest(parts)
        return found

    def is_made(self, name: str) -> bool:
        return stamps.is_made(self.stored, name, self.fingerprints[name])

    def outdated(self, *, portable: bool) -> Iterator[Path]:
        """An output of each job whose files are not what the config asks for."""
        stored = self.stored
        wanted = {self._located(path): text for path, text in self.settings.items()}
        yield from (changed := {path for path, text in wanted.items() if not _holds(path, text)})
        for name in self.builds:
            if not Simulator.is_whole(stored.cell(name).simulator, portable=portable):
                yield stored.cell(name).simulator
        for grid in self.planned("runs")["cells"]:
            cell = stored.cell(grid["name"])
            methods = [
                method for method in grid["questions"] if cell.settings(method) not in changed
            ]
            yield from wanting_runs(stored, grid, methods)
        if not self.is_made("gather"):
            yield stored.summary
        yield from (stored.outputs(item)[0] for item in self.items if not self.is_made(item.name))
