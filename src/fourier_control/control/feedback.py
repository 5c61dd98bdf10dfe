"""Gains on measured signals: their columns in tables, and what a simulator must be built for."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..model.info import ModelInfo

Loop = tuple[int, str]  # the number of an input, and a signal that is fed back to it


class Actuation(NamedTuple):
    """How a series becomes the input that is applied: clip(series + gains · signals)."""

    clips: bool = False
    loops: tuple[Loop, ...] = ()  # sorted; with any, it clips too


def closed_rows(loops: Iterable[Loop]) -> list[int]:
    """The inputs with feedback, in the order in which an engine reports their rates."""
    return sorted({row for row, _ in loops})


def gain_column(signal: str, input_name: str = "") -> str:
    """The input is named if the model has several."""
    return f"{input_name}_gain_{signal}" if input_name else f"gain_{signal}"


def gain_columns(info: ModelInfo) -> dict[str, Loop]:
    """Of every loop that could be closed."""
    return {
        gain_column(signal, name if len(info.bounds) > 1 else ""): (row, signal)
        for row, name in enumerate(info.bounds)
        for signal in info.quantities
    }


def gains_in(
    chosen: Mapping[str, float], columns: Mapping[str, Loop], inputs: int
) -> list[dict[str, float]]:
    """As a Control takes them, from values by column."""
    gains: list[dict[str, float]] = [{} for _ in range(inputs)]
    for column, (row, signal) in columns.items():
        if column in chosen:
            gains[row][signal] = chosen[column]
    return gains
