"""What a config asks for, and what each part of it depends on.

Every result depends on small files under results/<study>/settings/, which are rewritten only when
their content would change. That content is decided here.
"""

import contextlib
import itertools
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..compiler.build import Blueprint
from ..errors import FourierControlError
from ..files import PACKAGE, digest, digest_files
from ..model.access import info_of
from ..model.blackbox import BlackBox
from ..model.loader import load_model, local_sources, model_path
from ..paper import catalog as paper
from ..problem.statement import Statement
from ..reporting.catalog import Item
from .config import Config
from .items import ITEMS
from .layout import Layout

RESULTS = Path("results")
_SEARCH_CODE = (
    "search/*.py",
    "control/clipping.py",
    "control/fourier.py",
    "problem/*.py",
    "simulation/paths.py",
    "simulation/lanes.py",
    "simulation/simulator.py",
)


class Plan:
    gather_code = tuple(PACKAGE / "reporting" / name for name in ("gather.py", "formats.py"))

    def __init__(self, config: Config) -> None:
        self.layout = Layout(RESULTS / config.study)
        model = load_model(config.model)
        self.config = config = config.resolved(info_of(model))
        self._problem = Statement.of(info_of(model), config)
        try:
            self._blueprint = Blueprint.of(model, clips=self._problem.clips)
        except FourierControlError as error:
            raise FourierControlError(f"{config.model}: {error}") from None
        self._black_box = isinstance(model, BlackBox)
        self._problem.check_optimizable(self._blueprint.info)
        self._conditions = self._find_conditions()
        self.items = [item for item in ITEMS if set(item.only_for) <= set(self._conditions)]
        self.settings = {
            name: json.dumps(content, ensure_ascii=False)
            for name, content in self._settings().items()
        }

    def _find_conditions(self) -> list[str]:
        info, problem = self._blueprint.info, self._problem
        holds = paper.conditions(model_path(self.config.model), info, problem) | {
            "equations": not self._black_box,
            "outputs": bool(info.outputs),
            "parameters": bool(info.parameters),
            "both methods": len(self.config.methods) == 2,
        }
        return [name for name, true in holds.items() if true]

    def _settings(self) -> dict[str, Any]:
        config, info = self.config, self._blueprint.info
        # A rebuild reruns the searches, so labels and values stay out of this.
        model = {
            "native": [library.content for library in self._blueprint.libraries],
            "clips": self._problem.clips,
            "names": [
                info.name,
                [*info.initial, *info.bounds, *info.parameters],
                info.outputs,
            ],
        }
        return {
            "model": model,
            "problem": {
                "info": asdict(info),
                "problem": asdict(self._problem),
                "conditions": self._conditions,
                "strategy": config.search.strategy,
            },
            "style": config.figures.model_dump(),
            "runs": {"methods": config.methods, "ladder": config.ladder, "trials": config.trials},
            **{str(method): self._job(method, model) for method in config.methods},
        }

    def _job(self, method: str, model: dict[str, Any]) -> dict[str, Any]:
        """All that decides a run's result and nothing else, such as the number of trials."""
        config = self.config
        unused: dict[str, Any] = {"simulation": {"rk45"}}
        if config.search.strategy == "paper":
            unused["search"] = {"multistart"}
        elif config.search.strategy == "auto":
            unused["search"] = {"multistart", "differential_evolution"}
        elif config.search.multistart.optimizer == "cma_es":
            unused["search"] = {"differential_evolution"}
        used = {"seed", "search", "simulation", "constraints", "final", "free", "budget", "guess"}
        used |= {"stopping"} if method == "iterative" else set()
        settings = config.model_dump(mode="json", include=used, exclude=unused)
        # The values themselves, whether they come from the model or the config.
        stated = ("horizon", "parameters", "initial", "bounds", "zero_mean", "overdrive")
        settings |= {name: getattr(self._problem, name) for name in stated}
        settings["omega"] = None if self._problem.chooses_omega else self._problem.omega
        code = digest_files(path for pattern in _SEARCH_CODE for path in PACKAGE.glob(pattern))
        box = digest_files(local_sources(config.model)) if self._black_box else None
        first = config.ladder[0] if method == "iterative" else None
        fingerprint = digest(settings, code, model, box, first)
        return {"settings": settings, "black_box": self._black_box, "fingerprint": fingerprint}

    def is_stored(self, name: str) -> bool:
        with contextlib.suppress(OSError):
            return self.layout.settings(name).read_bytes() == self.settings[name].encode()
        return False

    def previous_runs(self, method: str, harmonics: str, trial: str) -> list[Path]:
        earlier = [k for k in self.config.ladder if k < int(harmonics) and method == "iterative"]
        return [self.layout.run(method, k, trial) for k in earlier[-1:]]

    @property
    def runs(self) -> list[Path]:
        config = self.config
        grid = itertools.product(config.methods, config.ladder, range(1, config.trials + 1))
        return [self.layout.run(*cell) for cell in grid]

    @property
    def default_outputs(self) -> list[Path]:
        items = [item for item in self.items if item.kind != "animation"]
        return self.layout.tidy_tables + [
            path for item in items for path in self.layout.outputs(item)
        ]

    def inputs(self, item: Item) -> list[Path]:
        """The code and the data of a table or figure."""
        layout = self.layout
        siblings = (
            layout.siblings(json.loads(self.settings["problem"]))
            if "siblings" in item.reads
            else []
        )
        sources = {
            "style": [layout.settings("style")],
            "problem": [layout.settings("problem")],
            "runs": layout.tidy_tables,
            "simulator": [layout.simulator],
            "siblings": [other.table("runs") for other in siblings],
        }
        code = item.code + (paper.CODE if "problem" in item.reads else [])
        return code + [path for source in item.reads for path in sources[source]]

    def searches_left(self, method: str, harmonics: str) -> int:
        """How many searches wait on this one."""
        return sum(k > int(harmonics) for k in self.config.ladder) if method == "iterative" else 0

    def memory_mb(self) -> int:
        """SLSQP's work arrays grow as the square of the number of coefficients."""
        size = 2 * self.config.ladder[-1] * len(self._problem.bounds)
        return 1000 + size * size // 1000

    def minutes(self, harmonics: str | int) -> int:
        """A generous limit for one search, some twenty times what the capsule takes."""
        start, end = self._problem.horizon
        scale = 1 if self._black_box else max(1, (end - start) / 100)
        return min(2 + round(int(harmonics) ** 2 / 25 * scale), 24 * 60)

    def group(self, harmonics: str) -> str:
        """Cuts a K chain into cluster jobs, since the time limits of a group's members add up."""
        spent = sum(self.minutes(k) for k in self.config.ladder if k <= int(harmonics))
        return f"searches{spent // 120 or ''}"
