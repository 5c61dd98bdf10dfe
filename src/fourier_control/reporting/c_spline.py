"""The functions of a C header that evaluate a spline."""

import textwrap
from collections.abc import Sequence

from ..control.spline import Spline
from .c_fourier import literal

_TEMPLATE = """\
/* The inputs at a time: linear between the knots, and constant beyond the first and the last.
 * `signals` may be null if there are none. */
static inline void {p}_inputs(double time, const float *signals, float *inputs)
{{
    static const double knots[{count}] = {{
{knots}
    }};
    static const double values[{inputs}][{count}] = {{
{values}
    }};
    double share, sum[{inputs}];
    int i, first = 0, last = {count} - 1;

    while (last - first > 1) {{
        i = (first + last) / 2;
        if (time < knots[i]) last = i; else first = i;
    }}
    if (time >= knots[last]) share = 1.0;
    else if (time < knots[first]) share = 0.0;
    else share = (time - knots[first]) / (knots[last] - knots[first]);
    for (i = 0; i < {inputs}; ++i)
        sum[i] = (1.0 - share) * values[i][first] + share * values[i][last];
{law}
}}

/* The same at a count of millionths of the unit of time, as from a microsecond timer. */
static inline void {p}_inputs_at_tick(unsigned long long tick, const float *signals, float *inputs)
{{
    {p}_inputs((double)tick / 1e6, signals, inputs);
}}
"""


def _wrapped(text: str) -> str:
    indent = " " * 8
    return textwrap.fill(
        text, 100, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def functions(control: Spline, prefix: str, law: Sequence[str]) -> str:
    """In doubles, since a float cannot hold a brief interval late in a long horizon."""
    knots, *rows = (
        ", ".join(literal(x, "double") for x in row) for row in (control.knots, *control.values)
    )
    return _TEMPLATE.format(
        p=prefix,
        count=len(control.knots),
        inputs=len(rows),
        knots=_wrapped(knots),
        values="\n".join(_wrapped(f"{{{row}}},") for row in rows),
        law=textwrap.indent("\n".join(law), "    "),
    )
