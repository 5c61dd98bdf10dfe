"""A control as one C99 header, for a microcontroller."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..control.fourier import loops_of, with_law
from ..errors import FourierControlError
from ..runs.run import SearchRun
from .c_fourier import functions, literal, real_type
from .export import Units
from .formats import distinct

_TEMPLATE = """\
/*
{comment}
 */
#ifndef {P}_H_INCLUDED
#define {P}_H_INCLUDED

#include <math.h>

/* The places in `signals`, and in `inputs`. */
{signal_places}
{input_places}

/* The span of time for which the control was optimized. */
#define {P}_START_TIME ({start!r})
#define {P}_END_TIME ({end!r})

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


def _comment(run: SearchRun, units: Units, notes: Sequence[str]) -> str:
    law = "series(time) + gains * signals" if run.problem.loops else "series(time)"
    given = ", ".join(f"{name} = {value:g}" for name, value in (units.constants or {}).items())
    paragraphs = [
        f"A controller for the model {run.model}, written by fourier-control.",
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


def c_header(run: SearchRun, units: Units, stem: str, notes: Sequence[str]) -> str:
    """Every name in it starts with `stem`, so that one program can hold several."""
    info, bounds = units.info, run.problem.admissible.bounds
    if not info.bounds:
        raise FourierControlError("the model has no input, so there is no controller to export")
    # Past its horizon, even a series that needed no clip may leave the bounds.
    control = units.converted(with_law(run.control, bounds, run.control.gains))
    prefix = re.sub(r"^(?=\d)", "control_", identifier(stem).lower())
    upper, span = prefix.upper(), np.multiply(run.span, units.named(info.time)[1])
    fed_back = {signal for _, signal in loops_of(control)}
    signals = _constants(
        f"{upper}_SIGNAL", [name for name in (*info.initial, *info.outputs) if name in fed_back]
    )
    inputs = _constants(f"{upper}_INPUT", list(info.bounds))
    real = real_type(control, span)
    number, widened = partial(literal, real=real), "(double)" * (real == "double")
    sums = [f"sum[{name}]" for name in inputs.values()]
    law = [
        f"{sums[row]} += {number(gain)} * {widened}signals[{signals[signal]}];"
        for (row, signal), gain in loops_of(control).items()
    ] or ["(void)signals;"]
    for total, limits in zip(sums, control.limits, strict=True):
        for relation, limit in zip("<>", limits, strict=True):
            if math.isfinite(limit):
                law.append(f"if ({total} {relation} {number(limit)}) {total} = {number(limit)};")
    return _TEMPLATE.format(
        comment=_comment(run, units, notes),
        P=upper,
        signal_places=_enum(signals, f"{upper}_SIGNALS", units),
        input_places=_enum(inputs, f"{upper}_INPUTS", units),
        start=float(span[0]),
        end=float(span[1]),
        functions=functions(control, prefix, real, law),
    )
