"""Where a study keeps its files."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..files import read_json
from ..reporting.catalog import Item

TIDY_TABLES = ("runs", "controls", "history", "timings")


@dataclass(frozen=True)
class Layout:
    folder: Path

    def settings(self, name: str) -> Path:
        return self.folder / "settings" / f"{name}.json"

    @property
    def simulator(self) -> Path:
        return self.folder / "build" / "simulator.json"

    def run(self, method: str, harmonics: object, trial: object) -> Path:
        return self.folder / "runs" / method / f"K{harmonics}" / f"trial{trial}.json"

    def table(self, name: str) -> Path:
        return self.folder / "tables" / f"{name}.csv"

    @property
    def tidy_tables(self) -> list[Path]:
        return [self.table(name) for name in TIDY_TABLES]

    def outputs(self, item: Item) -> list[Path]:
        folder = self.folder / ("tables" if item.kind == "table" else "figures")
        return [folder / f"{item.name}.{suffix}" for suffix in item.suffixes]

    def log(self, name: str) -> Path:
        return self.folder / "logs" / f"{name}.log"

    def siblings(self, problem: Mapping[str, Any]) -> list["Layout"]:
        """Other finished studies of the same problem, whatever restricts their controls."""

        from ..problem.statement import Statement

        def identity(described: Mapping[str, Any]) -> Any:
            return described["info"], Statement.from_json(described["problem"]).essence

        found = []
        for other in map(Layout, sorted(self.folder.parent.glob("*"))):
            with contextlib.suppress(ValueError, KeyError, OSError):
                described = other.settings("problem")
                finished = other.table("runs").stat().st_mtime >= described.stat().st_mtime
                if (
                    other != self
                    and finished
                    and identity(read_json(described)) == identity(problem)
                ):
                    found.append(other)
        return found
