"""Every finished run of a study, under its fingerprint, where no rule deletes it."""

import contextlib
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import FourierControlError
from ..files import read_json, replacing
from ..record.record import Record
from .fingerprints import Stored, fingerprint, first_fingerprint, job_settings, question_of
from .layout import Layout


def content_of(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:12]


def question_in(record: Record) -> str:
    settings = job_settings(record.settings, record.problem, record.method)
    return question_of(settings, record.model, record.method)


@dataclass(frozen=True)
class Kept:
    study: Layout

    @property
    def files(self) -> list[Path]:
        return sorted(self.study.kept.glob("[!.]*-*.json"))

    def journal(self, fingerprint: str) -> Path:
        return self.study.kept / f"{fingerprint}.journal"

    def keep(self, path: Path, fingerprint: str) -> None:
        """Runs of one fingerprint, as by two versions, stand side by side."""
        target = self.study.kept / f"{fingerprint}-{content_of(path)}.json"
        with replacing(target) as scratch:
            scratch.write_bytes(path.read_bytes())

    def find(self, fingerprint: str) -> Iterator[tuple[Path, Record]]:
        """The latest first."""
        found = []
        for path in self.study.kept.glob(f"{fingerprint}-*.json"):
            with contextlib.suppress(FourierControlError):  # damaged, or of a later format
                found.append((path, Record.load(path)))
        return iter(sorted(found, key=lambda pair: -pair[1].resources.get("finished", 0)))

    def take_in(self) -> None:
        """Keeps whatever lies in runs/ and is not kept yet, before any rule can replace it."""
        known = {path.stem.rpartition("-")[2] for path in self.files}
        for path in self.study.stored_runs():
            if content_of(path) not in known:
                try:
                    name = self._fingerprint_of(path)
                except (FourierControlError, KeyError):
                    name = "unread"
                self.keep(path, name)

    def _fingerprint_of(self, path: Path) -> str:
        record, stored = Record.load(path), read_json(path)
        if stored["format"] > 1:
            return record.fingerprint if record.fingerprint.isalnum() else "unread"
        previous = self._predecessor(path, record, stored)
        return fingerprint(question_in(record), None, record.K, record.trial, previous)

    def _predecessor(self, path: Path, record: Record, stored: Stored) -> Stored | None:
        """Of format 1. The folder may also hold runs of other settings or another ladder."""
        earlier = []
        for other in (
            path.parents[1].glob(f"K*/{path.name}") if record.method == "iterative" else ()
        ):
            with contextlib.suppress(FourierControlError, KeyError, TypeError):
                found = read_json(other)
                if found["K"] < record.K and found["settings"] == stored["settings"]:
                    earlier.append(found)
        candidates = [*sorted(earlier, key=lambda found: -found["K"]), None]
        with contextlib.suppress(FourierControlError, KeyError):
            job = read_json(self.study.settings(record.method))["fingerprint"]
            for found in candidates:
                if first_fingerprint(job, stored, found) == record.fingerprint:
                    return found
        return candidates[0]
