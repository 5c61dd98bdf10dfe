"""Where a study keeps its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import FourierControlError
from ..reporting.catalog import Item
from ..support.files import read_json

RESULTS = Path("results")
TIDY_TABLES = ("runs", "controls", "history", "timings")


@dataclass(frozen=True)
class Layout:
    folder: Path

    def settings(self, name: str) -> Path:
        return self.folder / "settings" / f"{name}.json"

    def described(self, name: str, *keys: str) -> dict[str, Any]:
        """A file of settings, which must have these keys."""
        stored = read_json(path := self.settings(name))
        if not (isinstance(stored, dict) and set(keys) <= stored.keys()):
            raise FourierControlError(f"{path} is damaged; running the study again restores it")
        return stored

    @property
    def simulator(self) -> Path:
        return self.folder / "build" / "simulator.json"

    def run(self, method: str, resolution: object, trial: object) -> Path:
        return self.folder / "runs" / method / f"K{resolution}" / f"trial{trial}.json"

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

    def stamp(self, name: str) -> Path:
        """The fingerprint of what a table or figure was made from, and hashes of its files."""
        return self.folder / "settings" / "made" / name

    @property
    def summary(self) -> Path:
        return self.folder / "summary.txt"

    @property
    def kept(self) -> Path:
        return self.folder / "kept"

    @property
    def lock(self) -> Path:
        return self.folder / ".lock"

    def cell(self, name: str) -> "Layout":
        """A sweep's cells and builds have names such as /cells/a1b2. That of no sweep is empty."""
        return Layout(Path(f"{self.folder}{name}"))

    def stored_runs(self) -> list[Path]:
        pattern = "runs/*/K*/trial*.json"
        return sorted([*self.folder.glob(pattern), *self.folder.glob(f"cells/*/{pattern}")])
