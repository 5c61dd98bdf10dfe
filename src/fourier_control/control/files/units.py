"""What a unit in a header says of its column. Nothing is ever converted by it."""

import math
import re

_PREFIXES = {"n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2, "d": 0.1, "h": 1e2, "k": 1e3}
_PREFIXES |= {"M": 1e6, "G": 1e9, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "centi": 1e-2}
_PREFIXES |= {"kilo": 1e3}
_SECONDS = "s|secs?|seconds?"
_BASES = rf"{_SECONDS}|m|met(?:er|re)s?|N|Nm|newtons?|V|volts?|A|amps?|Pa|Hz|W|J|rad|T|H|F|Ω|[lL]"
_PREFIXED = re.compile(rf"({'|'.join(_PREFIXES)})(?:{_BASES})")
_OTHERS = {
    "°|degs?|degrees?|grad": math.pi / 180,
    "rpm": math.pi / 30,
    "revs?|turns?": 2 * math.pi,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "days?": 86400.0,
    "in|inch|inches": 0.0254,
    "ft|feet": 0.3048,
    "%": 0.01,
    "bar": 1e5,
    "mg|lbs?|lbf|kgf|psi|mph|mbar|counts?|ticks?|Nmm|Ncm": math.nan,
}
_OF_TIME = re.compile(rf"(?:{'|'.join(_PREFIXES)})?(?:{_SECONDS})|mins?|minutes?|h|hrs?|hours?")
_OF_TEMPERATURE = re.compile(r"(°|o|deg|degrees?|grad)? ?[CFK]|celsius|kelvin", re.IGNORECASE)


def _factor(word: str) -> float | None:
    if prefixed := _PREFIXED.fullmatch(word) or _PREFIXED.fullmatch(word[:-3].lower() + word[-3:]):
        return _PREFIXES[prefixed[1]]
    return next((f for form, f in _OTHERS.items() if re.fullmatch(form, word.lower())), None)


def to_si(unit: str) -> float | None:
    """None unless it has a prefix or is no SI unit. NaN if the factor is not plain to see."""
    if _OF_TEMPERATURE.fullmatch(unit):
        return None
    first, *rest = [_factor(word) for word in re.findall(r"[^\W\d_]+|°(?![CF])|%", unit)] or [None]
    if any(rest):
        return math.nan
    return first if not first or re.fullmatch(r"[^\d/]+(/s\^?2?)?", unit) else math.nan


def is_of_time(unit: str) -> bool:
    return bool(_OF_TIME.fullmatch(unit.lower()))


def is_of_temperature(unit: str) -> bool:
    return bool(_OF_TEMPERATURE.fullmatch(unit))


def is_known(unit: str) -> bool:
    first = re.split(r"[/ *·^]", unit)[0]
    named = re.fullmatch(f"{_BASES}|kg|-", first, re.IGNORECASE) or _OF_TEMPERATURE.fullmatch(unit)
    return bool(named or _factor(first))
