"""The functions of a C header that sum a Fourier series."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np

from ..control.fourier import Control
from ..control.law import loops_of
from ..support.numbers import Floats

_FLOAT_ERROR = 2e-7  # of a phase as a share of a turn, and of a sum as a share of its terms
_ALLOWED_ERROR = 1e-3  # of an input's range; beyond that the series is summed in double

_TEMPLATE = """\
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
}}

/* The inputs at a time. The time is a double, since a float cannot tell milliseconds apart after a
 * few hours; do not keep it in one. `signals` may be null if there are none. */
static inline void {p}_inputs(double time, const float *signals, float *inputs)
{{
    const double turns = time * {frequency!r};
    {p}_at_phase(({real})(turns - floor(turns + 0.5)), signals, inputs);
}}

/* The same at a count of millionths of the unit of time, as from a microsecond timer. It stays
 * exact where a double is slow, or is no wider than a float. The count must not wrap: one of 32
 * bits does after 71 minutes, and the inputs would jump. Add its differences to one of 64 bits. */
static inline void {p}_inputs_at_tick(unsigned long long tick, const float *signals, float *inputs)
{{
    const unsigned long long turn = (tick * {increment}ULL) & 0xFFFFFFFFFFFFFFFFULL;
    {p}_at_phase(({real})turn * {per_turn}, signals, inputs);
}}
"""


def real_type(control: Control, span: Floats) -> str:
    """Over part of a period, or far past its clip, the terms can be far larger than the values."""
    orders = (np.arange(control.coefficients.shape[1]) + 1) // 2
    errors = _FLOAT_ERROR * np.abs(control.coefficients) @ (1 + np.pi * orders)
    series = Control(control.omega, control.coefficients, control.clip)
    ranges = np.ptp(np.atleast_2d(series(np.linspace(span[0], span[1], 4001))), axis=1)
    ranges = np.where(np.isfinite(widths := np.ptp(control.limits, axis=1)), widths, ranges)
    gains = np.abs([gain for gain in loops_of(control).values() if gain])
    largest = max(np.abs(control.coefficients).max(), *gains, *1 / gains, 0)
    is_inexact = (errors > _ALLOWED_ERROR * ranges).any() or largest > 1e15
    return "double" if is_inexact else "float"


def literal(value: float, real: str) -> str:
    return f"{float(np.float32(value)):.8e}f" if real == "float" else repr(float(value))


def functions(control: Control, prefix: str, real: str, law: Sequence[str]) -> str:
    """`law` are the statements that take each sum from the series to the input."""
    series = control.coefficients * np.append(0.5, np.ones(2 * control.harmonics))
    rows = (f"{{{', '.join(literal(value, real) for value in row)}}}," for row in series)
    frequency = control.omega / (2 * math.pi)
    return _TEMPLATE.format(
        p=prefix,
        real=real,
        f="f" * (real == "float"),
        inputs=len(series),
        size=series.shape[1],
        series="\n".join(
            textwrap.fill(
                row, 100, initial_indent=" " * 8, subsequent_indent=" " * 9, break_on_hyphens=False
            )
            for row in rows
        ),
        two_pi=literal(2 * math.pi, real),
        law=textwrap.indent("\n".join(law), "    "),
        frequency=frequency,
        increment=round(frequency * 1e-6 * 2**64) % 2**64,
        per_turn=literal(2.0**-64, real),
    )
