"""One problem of a study: the whole of it, or a cell of its sweep."""

import functools
import itertools
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..build.blueprint import Blueprint
from ..control.feedback import Actuation
from ..errors import FourierControlError
from ..model.access import info_of
from ..model.blackbox import BlackBox
from ..model.identity import identity_of, source_of
from ..model.loader import load_model, model_path
from ..paper import catalog as paper
from ..problem.statement import Statement
from ..settings.sweep import Point
from ..store.fingerprints import job_settings, question_of
from ..store.layout import Layout
from ..support.files import digest
from .config import Config

if TYPE_CHECKING:
    from ..model.builder import Model


@dataclass(frozen=True, eq=False)
class Loaded:
    """A model file, run once for all cells."""

    name: str
    model: "Model | BlackBox"
    identity: str
    source: str

    @classmethod
    def of(cls, name: str) -> "Loaded":
        model, file = load_model(name), model_path(name)
        return cls(name, model, identity_of(model, file), source_of(model, file))

    @functools.cache  # noqa: B019
    def blueprint(self, actuation: Actuation) -> Blueprint:
        try:
            return Blueprint.of(self.model, actuation)
        except FourierControlError as error:
            raise FourierControlError(f"{self.name}: {error}") from None

    @functools.cache  # noqa: B019
    def build_settings(self, actuation: Actuation) -> dict[str, Any]:
        """A rebuild makes every search job run, so labels and values stay out of this."""
        info, libraries = self.blueprint(actuation).info, self.blueprint(actuation).libraries
        names = [info.name, [*info.initial, *info.bounds, *info.parameters], info.outputs]
        return {"native": [lib.content for lib in libraries], "names": names} | actuation._asdict()


class Cell:
    def __init__(self, config: Config, point: Point, loaded: Loaded, study: Layout) -> None:
        self.point, self.loaded = point, loaded
        self.config = config.resolved(info_of(loaded.model))
        self.problem = Statement.of(info_of(loaded.model), self.config)
        self.info = loaded.blueprint(self.problem.actuation).info
        self.problem.check_optimizable(self.info, self.config.search.strategy)
        self.is_black_box = isinstance(loaded.model, BlackBox)
        self.build_settings = loaded.build_settings(self.problem.actuation)
        shoots = self.config.search.strategy == "auto" and self.problem.bounds
        if shoots and not (self.is_black_box or self.problem.is_steady):
            self.build_settings = self.build_settings | {"softens": True}
        self.name = self.build_name = ""
        if point.values:
            # By its values alone, so that a cell keeps its folder as the grid grows.
            columns = dict(sorted(point.columns.items()))
            values = re.sub(r"[^A-Za-z0-9.+-]+", "_", "_".join(map(str, columns.values())))
            self.name = f"/cells/{values[-40:].strip('._')}-{digest(columns)[:8]}"
            self.build_name = f"/cells/build-{digest(self.build_settings)[:8]}"
        self.layout, self.simulator = study.cell(self.name), study.cell(self.build_name).simulator

    @functools.cached_property
    def conditions(self) -> list[str]:
        """Which tables and figures it has."""
        holds = paper.conditions(model_path(self.config.model), self.info, self.problem) | {
            "equations": not self.is_black_box,
            "outputs": bool(self.info.outputs),
            "parameters": bool(self.info.parameters),
            "both methods": len(self.config.methods) == 2,
            "steady": self.problem.is_steady,
            "uncertain": bool(self.problem.uncertain),
            "feedback": bool(self.problem.loops),
            "bifurcation": self.config.bifurcation is not None,
            "sweep": bool(self.point.values),
        }
        return [name for name, true in holds.items() if true]

    @property
    def description(self) -> dict[str, Any]:
        return {
            "info": asdict(self.info),
            "identity": self.loaded.identity,
            "problem": asdict(self.problem),
            "conditions": self.conditions,
            "strategy": self.config.search.strategy,
        }

    @functools.cache  # noqa: B019
    def job(self, method: str, search_code: str) -> dict[str, Any]:
        settings = job_settings(self.config, self.problem, method)
        question = question_of(settings, self.info.name, method)
        return {
            "settings": settings,
            "black_box": self.is_black_box,
            "question": question,
            "identity": self.loaded.identity,
            "fingerprint": digest(question, self.loaded.identity),
            "code": digest(search_code, self.build_settings["native"]),
        }

    def previous_runs(self, method: str, resolution: str, trial: str) -> list[Path]:
        earlier = [k for k in self.config.ladder if k < int(resolution) and method == "iterative"]
        return [self.layout.run(method, k, trial) for k in earlier[-1:]]

    @property
    def runs(self) -> list[Path]:
        config = self.config
        grid = itertools.product(config.methods, config.ladder, range(1, config.trials + 1))
        return [self.layout.run(*place) for place in grid]

    def searches_left(self, method: str, resolution: str) -> int:
        """How many searches wait on this one."""
        return sum(k > int(resolution) for k in self.config.ladder) if method == "iterative" else 0
