"""A result as a notebook shows it."""

import html
from collections.abc import Iterable, Sequence

from ..model.info import ModelInfo
from ..record.doubts import doubts
from ..record.record import Record
from .summary import headline

_LEFT = 'style="text-align:left"'


def _text(value: object) -> str:
    # Jupyter would set what lies between two dollar signs as mathematics, unless a tag parts them.
    return html.escape(str(value)).replace("$", "<span>$</span>")


def _table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        shown = (f"{cell:.6g}" if isinstance(cell, float) else cell for cell in cells)
        return "".join(["<tr>", *(f"<{tag} {_LEFT}>{_text(c)}</{tag}>" for c in shown), "</tr>"])

    lines = [line(header, "th")] * bool(header) + [line(row, "td") for row in rows]
    return "\n".join(["<table>", *lines, "</table>"])


def _facts(best: Record, records: Sequence[Record]) -> Iterable[tuple[str, str]]:
    if best.problem.bounds:
        kind = "a series" if best.clip is None else "a series clipped to the bounds"
        yield "Control", f"{kind}, with K = {best.K} and ω = {best.omega:.6g}"
    if conditions := best.problem.conditions:
        met = "met: " + "; ".join(map(str, conditions))
        yield "Conditions", met if best.feasible else "not met"
    if best.confirmed is not None:
        yield "Second engine", "agrees" if best.confirmed else "disagrees"
    evaluations = sum(record.evaluations for record in records)
    ending = {"budget": ", until the budget ran out", "interrupt": ", until it was interrupted"}
    effort = f"{evaluations:,} evaluations{ending.get(records[-1].cut_short or '', '')}"
    yield "Search", f"{best.settings.search.strategy}, {effort}"


def result_html(info: ModelInfo, best: Record, records: Sequence[Record]) -> str:
    steps = [(r.K, info.sign * r.rank[1], r.omega, "yes" if r.feasible else "no") for r in records]
    parts = [
        f"<p><b>{_text(info.name)}: {_text(headline(info, best))}</b></p>",
        *(f"<p><b>Warning:</b> {_text(doubt)}</p>" for doubt in doubts(best)),
        _table(_facts(best, records)),
        *[_table(steps, ["K", info.measure, "ω", "feasible"])] * (len(steps) > 1),
    ]
    return "\n".join(parts)
