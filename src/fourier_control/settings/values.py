"""The kinds of value that keys have, and the ways in which each may be written."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from ..support.numbers import open_ends

MAX_HARMONICS = 1000


def switched(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


def not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    if isinstance(value, str) and "," in value:
        raise ValueError(f"write {value!r} with a decimal point and no comma")
    return value


def _whole(value: Any) -> Any:
    """Lets 1e6 stand for an integer, though YAML and --config deliver it as text."""
    if isinstance(value, str) and "e" in value.lower():
        try:
            return float(value)
        except ValueError:
            pass
    return not_a_switch(value)


def listed(value: Any) -> Any:
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


def ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] < pair[1]:
        raise ValueError(f"the lower bound {pair[0]:g} is not below the upper bound {pair[1]:g}")
    return pair


def _fixed_or_range(value: Any) -> Any:
    return (value, value) if isinstance(value, int | float | str) else value


def _not_crossed(pair: tuple[float, float]) -> tuple[float, float]:
    return pair if pair[0] == pair[1] else ordered(pair)


def _not_zero(value: float) -> float:
    if not value:
        raise ValueError("a scale cannot be zero")
    return value


Number = Annotated[float, BeforeValidator(not_a_switch), Field(allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1)]
Harmonics = Annotated[Whole, Field(ge=1, le=MAX_HARMONICS)]
Positive = Annotated[Number, Field(gt=0)]
Factor = Annotated[Number, AfterValidator(_not_zero)]
Tolerance = Annotated[Number, Field(ge=1e-15, le=1e-3)]
Range = Annotated[tuple[Number, Number], AfterValidator(ordered)]
Bound = Annotated[float, BeforeValidator(not_a_switch)]
Bounds = Annotated[tuple[Bound, Bound], BeforeValidator(open_ends), AfterValidator(ordered)]
NumberOrRange = Annotated[
    tuple[Positive, Positive], BeforeValidator(_fixed_or_range), AfterValidator(_not_crossed)
]
