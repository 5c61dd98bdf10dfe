"""What a config asks for, and what each part of it depends on.

Every result depends on small files under results/<study>/settings/. Their content is decided here,
and freshness.py has them rewritten only when it would change.
"""

import contextlib
import functools
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import FourierControlError, unknown
from ..files import PACKAGE, digest, digest_files, json_text, read_json
from ..grid import Point, points
from ..paper import catalog as paper
from ..problem.statement import Statement
from ..record.guesses import guess_of
from ..reporting.catalog import Item
from ..settings import Scan
from .cell import Cell, Loaded
from .config import Config
from .fingerprints import search_code
from .items import items_for
from .layout import RESULTS, Layout

_GATHER_CODE = [PACKAGE / "reporting" / f"{name}.py" for name in ("gather", "formats", "summary")]


def _same_problem(ours: dict[str, Any], theirs: dict[str, Any]) -> bool:
    """Whatever restricts their controls."""
    essences = [Statement.from_json(stored["problem"]).essence for stored in (ours, theirs)]
    comparable = ours["identity"] == theirs["identity"] and "sweep" not in theirs["conditions"]
    return bool(comparable and essences[0] == essences[1])


def siblings_of(study: Layout, described: dict[str, Any]) -> list[Layout]:
    """Other finished studies of the same model and problem."""
    found = []
    for other in map(Layout, sorted(study.folder.parent.glob("*"))):
        with contextlib.suppress(ValueError, KeyError, OSError):
            theirs = read_json(other.settings("problem"))
            finished = other.stamp("problem").read_text() == digest(theirs)
            if other != study and finished and other.table("runs").exists():
                found += [other] * _same_problem(described, theirs)
    return found


class Plan:
    def __init__(self, config: Config) -> None:
        self.layout, self.is_sweep = Layout(RESULTS / config.study), config.sweep is not None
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
        if control and control.omega is None:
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
        grids = []
        for cell in self.cells.values():
            jobs = {method: cell.job(method, code) for method in cell.config.methods}
            found |= {cell.layout.settings(method): job for method, job in jobs.items()}
            found[study.cell(cell.build_name).settings("model")] = cell.build_settings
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
    def gather_stamp(self) -> str:
        return digest(self.planned("runs"), self.planned("problem"), digest_files(_GATHER_CODE))

    def stamp(self, item: Item) -> str:
        """A hash of the code and the settings of a table or figure."""
        parts = [digest_files(item.code + (paper.CODE if "problem" in item.reads else []))]
        parts += [self.planned(n) for n in ("style", "problem", "bifurcation") if n in item.reads]
        parts += [self.gather_stamp] * ("runs" in item.reads)
        if "siblings" in item.reads:
            others = siblings_of(self.layout, self.planned("problem"))
            parts += [digest(o.folder.name, digest_files([o.table("runs")])) for o in others]
        return digest(parts)
