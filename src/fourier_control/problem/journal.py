"""A black box's answers on disk. A search is deterministic, so one that was killed runs through
them in moments, and goes on where it was."""

import contextlib
import hashlib
import json
from collections import defaultdict, deque
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

Answer = tuple[float, Mapping[str, Any]]  # a cost, and named values


def _name(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()[:24]


class Journal:
    def __init__(self, path: Path) -> None:
        self._path = path
        # In order, since a noisy box answers one question differently each time.
        self._earlier: dict[str, deque[Answer]] = defaultdict(deque)
        for line in path.read_bytes().splitlines() if path.exists() else ():
            with contextlib.suppress(TypeError, ValueError):  # cut off by the kill
                name, cost, values = json.loads(line)
                self._earlier[name].append((cost, values))

    def recall(self, key: bytes) -> Answer | None:
        waiting = self._earlier.get(_name(key))
        return waiting.popleft() if waiting else None

    def note(self, answers: Sequence[tuple[bytes, Answer]], wanted: Collection[str]) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("a", encoding="utf-8") as file:
            for key, (cost, values) in answers:
                # Conditions read only the least, the greatest and the last.
                series = {k: np.array(values[k], float).ravel() for k in wanted if k in values}
                kept = {name: [v.min(), v.max(), v[-1]] for name, v in series.items()}
                file.write(f"\n{json.dumps([_name(key), cost, kept])}")
