"""A section of keys: it refuses unknown ones, and reports a fault in one line."""

import typing
from collections.abc import Mapping
from typing import Any, Self

import pydantic
from pydantic import model_validator

from ..errors import FourierControlError, unknown


class Section(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                raise _misplaced(key, cls) or unknown("key", key, cls.model_fields)
        return {} if given is None else given

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Validates, and reports the first fault in one line."""
        try:
            return cls.model_validate(given)
        except pydantic.ValidationError as failure:
            error = failure.errors()[0]
            place = ".".join(part for part in error["loc"] if isinstance(part, str))
            cause = error["msg"].removeprefix("Value error, ")
            if error["type"] == "missing" and isinstance(error["loc"][-1], str):
                raise FourierControlError(f"{place} is missing") from None
            if error["type"] in ("tuple_type", "missing", "too_long"):
                cause = "expected a pair [low, high]"
            elif error["type"] in ("model_type", "dict_type"):
                cause = "expected a section of keys and values"
            if error["type"] != "value_error":
                cause = f"{cause[0].lower()}{cause[1:]}, not {error['input']!r}"
            raise FourierControlError(f"{place}: {cause}" if place else cause) from None


def _misplaced(key: str, parent: type[Section]) -> FourierControlError | None:
    homes = [
        repr(name)
        for name, field in parent.model_fields.items()
        if typing.get_origin(field.annotation) is not dict
        for kind in (field.annotation, *typing.get_args(field.annotation))
        if key in getattr(kind, "model_fields", ())
    ]
    if not homes:
        return None
    return FourierControlError(
        f"unknown key {key!r}; it belongs in the section {' or '.join(homes)}"
    )
