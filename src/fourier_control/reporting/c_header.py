"""A control as one C99 header, for a microcontroller."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from ..control.fourier import Control
from ..control.law import Law, loops_of
from ..control.spline import Spline
from ..errors import FourierControlError
from ..support.files import digest
from ..support.numbers import Interval
from . import c_spline
from .c_fourier import functions, literal, real_type
from .export import Units
from .formats import distinct

_TEMPLATE = """\
/*
{comment}
 */
/* Another controller of the same name is an error, and is not passed over. */
#ifndef {P}_H_{content}
#define {P}_H_{content}
#define {P}_H_INCLUDED

#include <math.h>

/* The places in `signals`, and in `inputs`. */
{signal_places}
{input_places}

/* The span of time for which the control was optimized. */
#define {P}_START_TIME ({start!r})
#define {P}_END_TIME ({end!r})

/* An input that would be NaN or infinite is zero, clipped to its bounds. This looks at the bits of
 * the exponent, which 1 and 2 have between them, since fast-math flags remove isfinite(). */
static inline int {p}_is_finite(float value)
{{
    volatile union {{ float number; unsigned char bytes[sizeof(float)]; }} own, one, two;
    int i, unset = 0;

    own.number = value;
    one.number = 1.0f;
    two.number = 2.0f;
    for (i = 0; i < (int)sizeof(float); ++i) unset |= (one.bytes[i] | two.bytes[i]) & ~own.bytes[i];
    return unset != 0;
}}

{functions}
#endif
"""


def identifier(text: str) -> str:
    """Letters, digits and single underscores, in ASCII. A Greek letter is spelled out."""

    def spelled(letter: str) -> str:
        name = unicodedata.name(letter, "")
        return f"_{name.split()[-1].lower()}_" if name.startswith("GREEK") else letter

    letters = unicodedata.normalize("NFKD", text)
    words = [spelled(letter) for letter in letters if not unicodedata.combining(letter)]
    return re.sub(r"[^A-Za-z0-9]+", "_", "".join(words)).strip("_")[:40].strip("_") or "unnamed"


def _inert(text: str) -> str:
    """For a comment, which no mark of C, trigraph or line break in it can end or continue."""
    shown = "".join(c if c.isprintable() else " " for c in text)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", shown).replace("\\", "\\.")


def _constants(prefix: str, names: Sequence[str]) -> dict[str, str]:
    plain = [identifier(name).upper() for name in names]
    return {k: f"{prefix}_{v}" for k, v in zip(names, distinct(plain, [], "_2"), strict=True)}


def _enum(constants: dict[str, str], count: str, units: Units) -> str:
    lines = [f"    {own}, /* {_inert(units.named(name)[0])} */" for name, own in constants.items()]
    return "\n".join(["enum {", *lines, f"    {count}", "};"])


def _comment(control: Law, units: Units, notes: Sequence[str]) -> str:
    law = ("spline" if isinstance(control, Spline) else "series") + "(time)"
    law += " + gains * signals" * bool(control.gains)
    given = ", ".join(f"{name} = {value:g}" for name, value in (units.constants or {}).items())
    paragraphs = [
        f"A controller for the model {units.info.name}, written by fourier-control.",
        f"Each input is {law}, clipped to its bounds. Time is {units.named(units.info.time)[0]}, "
        + (
            "and all values are in the model's own units."
            if units.constants is None
            else f"and all values are in SI units, for {given}."
        ),
        *notes,
    ]
    lines = [line for text in paragraphs for line in [*textwrap.wrap(_inert(text), 96), ""]]
    return "\n".join(f" * {line}".rstrip() for line in lines[:-1])


def _prefix(stem: str) -> str:
    """Letters that C cannot spell leave a hash, so that two such names differ."""
    name, letters = identifier(stem).lower(), unicodedata.normalize("NFKD", stem)
    if any(
        unicodedata.category(letter)[0] in "LNS"
        and not (letter.isascii() or unicodedata.name(letter, "").startswith(("LATIN", "GREEK")))
        for letter in letters
    ):
        name += f"_{digest(letters)[:6]}"
    return re.sub(r"^(?=\d)", "control_", name)


def _float_limits(name: str, low: float, high: float) -> tuple[float, float]:
    """Rounded inwards, since the nearest float may lie outside."""
    with np.errstate(over="ignore"):
        least, most = np.float32(low), np.float32(high)
    least = np.nextafter(least, np.float32(np.inf)) if float(least) < low else least
    most = np.nextafter(most, np.float32(-np.inf)) if float(most) > high else most
    if least > most:
        raise FourierControlError(f"no float lies between the bounds of {name}, {low} and {high}")
    return float(least), float(most)


def _feedback(gains: Mapping[str, float], real: str) -> str:
    """The sum over these signals. With several, no term may overflow unless the sum does."""
    widened = "(double)" * (real == "double")
    size = sum(map(abs, gains.values()))
    if real == "double" or len(gains) == 1 or size <= 1:
        return " + ".join(f"{literal(g, real)} * {widened}signals[{s}]" for s, g in gains.items())
    scale = f"{2 ** math.ceil(math.log2(size))}.0f"
    terms = (f"{literal(g, real)} / {scale} * signals[{s}]" for s, g in gains.items())
    return f"{scale} * (\n    " + " +\n    ".join(terms) + ")"


def _law(
    control: Law, prefix: str, real: str, inputs: dict[str, str], signals: dict[str, str]
) -> list[str]:
    """The statements that take each sum from the series to the input."""
    law = [
        f"sum[{place}] += {_feedback({signals[s]: gain for s, gain in gains.items()}, real)};"
        for place, gains in zip(inputs.values(), control.gains or (), strict=False)
        if gains
    ] or ["(void)signals;"]
    for (name, place), pair in zip(inputs.items(), control.limits.tolist(), strict=True):
        value, limits = f"inputs[{place}]", _float_limits(name, *pair)
        law.append(f"{value} = (float)sum[{place}];")
        for relation, limit in zip("<>", limits, strict=True):
            if math.isfinite(limit):
                bound = literal(limit, "float")
                law.append(f"if ({value} {relation} {bound}) {value} = {bound};")
        rest = literal(np.clip(0, *limits), "float")
        law.append(f"if (!{prefix}_is_finite({value})) {value} = {rest};")
    return law


def c_header(control: Law, span: Interval, units: Units, stem: str, notes: Sequence[str]) -> str:
    """Every name in it starts with `stem`, so that one program can hold several."""
    info = units.info
    if not info.bounds:
        raise FourierControlError("the model has no input, so there is no controller to export")
    control, prefix = units.converted(control), _prefix(stem)
    upper, times = prefix.upper(), np.multiply(span, units.named(info.time)[1])
    fed_back = {signal for _, signal in loops_of(control)}
    signals = _constants(
        f"{upper}_SIGNAL", [name for name in (*info.initial, *info.outputs) if name in fed_back]
    )
    inputs = _constants(f"{upper}_INPUT", list(info.bounds))
    if isinstance(control, Control):
        real = real_type(control, times)
        code = functions(control, prefix, real, _law(control, prefix, real, inputs, signals))
    else:
        assert isinstance(control, Spline)
        code = c_spline.functions(control, prefix, _law(control, prefix, "double", inputs, signals))
    parts = {
        "signal_places": _enum(signals, f"{upper}_SIGNALS", units),
        "input_places": _enum(inputs, f"{upper}_INPUTS", units),
        "start": float(times[0]),
        "end": float(times[1]),
        "functions": code,
    }
    return _TEMPLATE.format(
        comment=_comment(control, units, notes),
        p=prefix,
        P=upper,
        content=digest(parts)[:8].upper(),
        **parts,
    )
