"""Where a name is taken, its symbol will do. SymPy is not imported for that, as it is slow."""

from collections.abc import Mapping
from typing import Any

from ..errors import FourierControlError


def name_of(given: Any) -> Any:
    """Of a model's symbol, or of a function of time as sympy.physics.mechanics has them.

    Anything else is returned as it is, for its reader to judge.
    """
    if not (hasattr(type(given), "free_symbols") and given.free_symbols):
        return given
    if getattr(given, "is_Derivative", False) and given.derivative_count == 1:
        return f"{name_of(given.expr)}_dot"
    return getattr(given, "name", given)


def by_name(given: Mapping[Any, Any]) -> dict[Any, Any]:
    names = list(map(name_of, given))
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise FourierControlError(f"{twice} is given twice, by its name and as a symbol")
    return dict(zip(names, given.values(), strict=True))


def with_names(given: Any) -> Any:
    """Throughout nested dicts and lists."""
    if isinstance(given, Mapping):
        return {name: with_names(value) for name, value in by_name(given).items()}
    if type(given) in (list, tuple):
        return type(given)(map(with_names, given))
    return name_of(given)
