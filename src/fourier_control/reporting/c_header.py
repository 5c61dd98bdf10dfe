"""A control as one C99 header, for a microcontroller."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Sequence

import numpy as np

from ..control.fourier import Control, loops_of
from ..errors import FourierControlError
from ..runs.run import SearchRun
from ..support.numbers import Floats
from .export import Units
from .formats import distinct

_FLOAT_ERROR = 2e-7  # of a phase as a share of a turn, and of a sum as a share of its terms
_ALLOWED_ERROR = 1e-3  # of an input's range; beyond that the series is summed in double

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

/* `turn` is the phase of the series, as a share of its period. */
static inline void {p}_at_phase({real} turn, const float *signals, float *inputs)
{{
    /* For each input: the mean, and then the cosine and the sine of each harmonic. */
    static const {real} series[{inputs}][{size}] = {{
{series}
    }};
    const {real} phase = {two_pi} * turn, cosine1 = cos{f}(phase), sine1 = sin{f}(phase);
    {real} cosine = cosine1, sine = sine1, sum[{inputs}];
    int i, k;

    for (i = 0; i < {inputs}; ++i) sum[i] = series[i][0];
    for (k = 1; k < {size}; k += 2) {{
        const {real} next = cosine * cosine1 - sine * sine1;
        for (i = 0; i < {inputs}; ++i) sum[i] += series[i][k] * cosine + series[i][k + 1] * sine;
        sine = sine * cosine1 + cosine * sine1;
        cosine = next;
    }}
{law}
    for (i = 0; i < {inputs}; ++i) inputs[i] = (float)sum[i];
}}

/* The inputs at a time. The time is a double, since a float cannot tell milliseconds apart after a
 * few hours; do not keep it in one. `signals` may be null if there are none. */
static inline void {p}_inputs(double time, const float *signals, float *inputs)
{{
    const double turns = time * {frequency!r};
    {p}_at_phase(({real})(turns - floor(turns + 0.5)), signals, inputs);
}}

/* The same at a count of millionths of the unit of time, as from a microsecond timer. It stays
 * exact where a double is slow, or is no wider than a float. */
static inline void {p}_inputs_at_tick(unsigned long long tick, const float *signals, float *inputs)
{{
    const unsigned long long turn = (tick * {increment}ULL) & 0xFFFFFFFFFFFFFFFFULL;
    {p}_at_phase(({real})turn * {per_turn}, signals, inputs);
}}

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


def _needs_double(control: Control, span: Floats) -> bool:
    """Over part of a period, or far past its clip, the terms can be far larger than the values."""
    orders = (np.arange(control.coefficients.shape[1]) + 1) // 2
    errors = _FLOAT_ERROR * np.abs(control.coefficients) @ (1 + np.pi * orders)
    series = Control(control.omega, control.coefficients, control.clip)
    ranges = np.ptp(np.atleast_2d(series(np.linspace(span[0], span[1], 4001))), axis=1)
    ranges = np.where(np.isfinite(widths := np.ptp(control.limits, axis=1)), widths, ranges)
    sizes = np.abs(control.coefficients[control.coefficients != 0])
    return bool((errors > _ALLOWED_ERROR * ranges).any() or sizes.max(initial=0) > 1e30)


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
    own = run.control
    control = units.converted(Control(own.omega, own.coefficients, bounds, own.gains))
    prefix = re.sub(r"^(?=\d)", "control_", identifier(stem).lower())
    upper, span = prefix.upper(), np.multiply(run.span, units.named(info.time)[1])
    fed_back = {signal for _, signal in loops_of(control)}
    signals = _constants(
        f"{upper}_SIGNAL", [name for name in (*info.initial, *info.outputs) if name in fed_back]
    )
    inputs = _constants(f"{upper}_INPUT", list(info.bounds))
    real, suffix = ("double", "") if _needs_double(control, span) else ("float", "f")

    def number(value: float) -> str:
        return f"{np.float32(value):.8e}f" if suffix else repr(float(value))

    sums = [f"sum[{name}]" for name in inputs.values()]
    law = [
        f"{sums[row]} += {number(gain)} * {'' if suffix else '(double)'}signals[{signals[signal]}];"
        for (row, signal), gain in loops_of(control).items()
    ] or ["(void)signals;"]
    for total, limits in zip(sums, control.limits, strict=True):
        for relation, limit in zip("<>", limits, strict=True):
            if math.isfinite(limit):
                law.append(f"if ({total} {relation} {number(limit)}) {total} = {number(limit)};")
    series = control.coefficients * np.append(0.5, np.ones(2 * control.harmonics))
    rows = (f"{{{', '.join(map(number, row))}}}," for row in series)
    frequency = control.omega / (2 * math.pi)
    return _TEMPLATE.format(
        comment=_comment(run, units, notes),
        p=prefix,
        P=upper,
        signal_places=_enum(signals, f"{upper}_SIGNALS", units),
        input_places=_enum(inputs, f"{upper}_INPUTS", units),
        start=float(span[0]),
        end=float(span[1]),
        real=real,
        f=suffix,
        inputs=len(inputs),
        size=series.shape[1],
        series="\n".join(
            textwrap.fill(
                row, 100, initial_indent=" " * 8, subsequent_indent=" " * 9, break_on_hyphens=False
            )
            for row in rows
        ),
        two_pi=number(2 * math.pi),
        law=textwrap.indent("\n".join(law), "    "),
        frequency=frequency,
        increment=round(frequency * 1e-6 * 2**64) % 2**64,
        per_turn=number(2.0**-64),
    )
