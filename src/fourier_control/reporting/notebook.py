"""A result as a notebook shows it."""

from collections.abc import Iterable, Sequence

from ..model.info import ModelInfo
from ..runs.run import SearchRun
from ..runs.series import SHAPE_SIGNS
from .formats import html_table, html_text
from .summary import headline, search_name, standing


def _facts(
    info: ModelInfo, best: SearchRun, runs: Sequence[SearchRun]
) -> Iterable[tuple[str, str]]:
    if best.problem.bounds:
        kind = "a spline" if best.knots else "a series"
        kind += " clipped to the bounds" * (best.clip is not None)
        kind += ", with feedback" * bool(best.problem.loops)
        shape = (f"{SHAPE_SIGNS[name]} = {value:.6g}" for name, value in best.shape.items())
        yield "Control", " and ".join([f"{kind}, with K = {best.K}", *shape])
    if conditions := best.problem.conditions:
        met = "met: " + "; ".join(map(str, conditions))
        yield "Conditions", met if best.feasible else "not met"
    if best.confirmed is not None:
        yield "Second engine", "agrees" if best.confirmed else "disagrees"
    evaluations = sum(run.evaluations for run in runs)
    ending = {"budget": ", until the budget ran out", "interrupt": ", until it was interrupted"}
    effort = f"{evaluations:,} evaluations{ending.get(runs[-1].cut_short or '', '')}"
    yield "Search", f"{search_name(best)}, {effort}"
    if text := standing(info, runs):
        yield "Optimum", text


def result_html(
    info: ModelInfo, best: SearchRun, runs: Sequence[SearchRun], warnings: Sequence[str]
) -> str:
    steps = [
        (r.K, info.sign * r.rank[1], *r.shape.values(), "yes" if r.feasible else "no") for r in runs
    ]
    parts = [
        f"<p><b>{html_text(info.name)}: {html_text(headline(info, best))}</b></p>",
        *(f"<p><b>Warning:</b> {html_text(doubt)}</p>" for doubt in warnings),
        html_table(_facts(info, best, runs)),
        *[
            html_table(
                steps, ["K", info.measure, *(SHAPE_SIGNS[name] for name in best.shape), "feasible"]
            )
        ]
        * (len(steps) > 1),
    ]
    return "\n".join(parts)
