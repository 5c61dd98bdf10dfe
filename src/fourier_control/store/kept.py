"""Every finished run of a study, under its fingerprint, where no rule deletes it."""

import contextlib
import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..errors import FourierControlError
from ..runs.run import SearchRun
from ..support.files import read_json, replacing, write_json
from .fingerprints import (
    fingerprint,
    job_settings,
    model_reader,
    question_of,
)
from .format1 import predecessor
from .layout import Layout


def content_of(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:12]


def question_in(run: SearchRun) -> str:
    settings = job_settings(run.settings, run.problem, run.method)
    return question_of(settings, run.model, run.method)


@dataclass(frozen=True)
class Kept:
    study: Layout

    @property
    def files(self) -> list[Path]:
        return sorted(self.study.kept.glob("[!.]*-*.json"))

    def journal(self, fingerprint: str) -> Path:
        return self.study.kept / f"{fingerprint}.journal"

    def _place(self, path: Path, fingerprint: str) -> Path:
        return self.study.kept / f"{fingerprint}-{content_of(path)}.json"

    def keep(self, path: Path, fingerprint: str) -> None:
        """Runs of one fingerprint, as by two versions, stand side by side."""
        with replacing(self._place(path, fingerprint)) as scratch:
            scratch.write_bytes(path.read_bytes())

    def is_original(self, path: Path, fingerprint: str) -> bool:
        """Whether a file is, byte for byte, what a job has stored. The name of its copy tells."""
        place = self._place(path, fingerprint)
        return place.is_file() and content_of(place) == content_of(path)

    def accept(self, path: Path, fingerprint: str) -> Path:
        """Makes an original of a kept file that has been checked."""
        return path.replace(self._place(path, fingerprint))

    def find(self, fingerprint: str) -> Iterator[tuple[Path, SearchRun]]:
        """Originals first, and of those the latest."""
        found = []
        for path in self.study.kept.glob(f"{fingerprint}-*.json"):
            with contextlib.suppress(FourierControlError):  # damaged, or of a later format
                found.append((path, SearchRun.load(path)))
        found.sort(key=lambda pair: -pair[1].resources.get("finished", 0))
        return iter(sorted(found, key=lambda pair: not self.is_original(pair[0], fingerprint)))

    def note_models(self, sources: Mapping[str, str]) -> None:
        """By identity: the hash of the model's files, and of the libraries that have read them."""
        path = self.study.settings("identities")
        try:
            known = read_json(path)
        except FourierControlError:  # so those of the kept runs are taken to be of these files
            known = {}
            for file in self.files:
                with contextlib.suppress(FourierControlError, KeyError, TypeError):
                    known[read_json(file)["identity"]] = {"by": "", "of": [*sources.values()]}
        now = known | {name: {"by": model_reader(), "of": [of]} for name, of in sources.items()}
        if now != known:
            write_json(path, now)

    def former_identities(self, identity: str) -> list[str | None]:
        """Those that other versions gave to the same files. Format 1 recorded none."""
        with contextlib.suppress(FourierControlError, KeyError):
            known = read_json(self.study.settings("identities"))
            by, (source,) = known[identity]["by"], known[identity]["of"]
            return [*(k for k, v in known.items() if v["by"] != by and source in v["of"]), None]
        return [None]

    def take_in(self) -> list[tuple[Path, Path]]:
        """Keeps whatever lies in runs/ and is not kept yet, before any rule can replace it.

        It is marked as found, since it may have been edited. Returns each file and its copy.
        """
        known, taken = set(map(content_of, self.files)), []
        for path in self.study.stored_runs():
            if content_of(path) not in known:
                try:
                    name = self._fingerprint_of(path)
                except (FourierControlError, KeyError):
                    name = "unread"
                self.keep(path, f"{name}-found")
                taken.append((path, self._place(path, f"{name}-found")))
        return taken

    def _fingerprint_of(self, path: Path) -> str:
        run, stored = SearchRun.load(path), read_json(path)
        if stored["format"] > 1:
            return run.fingerprint if run.fingerprint.isalnum() else "unread"
        previous = predecessor(self.study, path, run, stored)
        return fingerprint(question_in(run), None, run.K, run.trial, previous)
