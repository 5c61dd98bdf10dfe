"""A sweep: every combination of some values of some config keys."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import FourierControlError

MAX_CELLS = 10_000
_NOT_SWEPT = ("study", "sweep", "figures", "bifurcation", "threads")
Key = tuple[str, ...]  # from the section down


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if nested else value
    return result


def _plain(value: Any) -> Any:
    """YAML and --config deliver some numbers as text."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(entry) for entry in value]
    for kind in (int, float) if isinstance(value, str) else ():
        try:
            return kind(value)
        except ValueError:
            pass
    return value


@dataclass(frozen=True)
class Point:
    values: dict[Key, Any]

    def applied_to(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        result = dict(settings)
        for key, value in self.values.items():
            for part in reversed(key):
                value = {part: value}
            result = merged(result, value)
        return result

    @property
    def columns(self) -> dict[str, Any]:
        """As a row of a table, in which a list or a section is text."""
        return {
            ".".join(key): str(value) if isinstance(value, list | Mapping | None) else value
            for key, value in self.values.items()
        }

    def __str__(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.columns.items())


def _axes(sweep: Any, above: Key) -> Iterator[tuple[Key, list[Any]]]:
    if isinstance(sweep, Mapping) and sweep:
        for name, inner in sweep.items():
            # Only at the top, since the name of a parameter may hold a dot.
            yield from _axes(inner, (*above, str(name)) if above else tuple(str(name).split(".")))
        return
    values, place = _plain(sweep), ".".join(("sweep", *above))
    if not above or not isinstance(values, list) or not values:
        raise FourierControlError(
            f"{place}: give each key a list of values, as in parameters.mu: [0.2, 0.3]"
        )
    if above[0] in _NOT_SWEPT:
        raise FourierControlError(f"{place}: {above[0]} cannot be swept")
    if twice := [value for value in values if values.count(value) > 1]:
        raise FourierControlError(f"{place}: {twice[0]} is given twice")
    yield above, values


def points(sweep: Any) -> list[Point]:
    keys, axes = zip(*_axes(sweep, ()), strict=True)
    if len(set(keys)) < len(keys):
        raise FourierControlError("sweep: a key is given twice")
    if (size := np.prod([float(len(axis)) for axis in axes])) > MAX_CELLS:
        raise FourierControlError(f"sweep: the grid has {size:g} cells; the limit is {MAX_CELLS}")
    return [Point(dict(zip(keys, row, strict=True))) for row in itertools.product(*axes)]
