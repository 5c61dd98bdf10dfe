"""A study's headline numbers and warnings, in a few lines."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..model.info import ModelInfo
from ..runs.doubts import doubts
from ..runs.run import SearchRun, best_of
from ..runs.trust import trust_in

_SHOWN_CELLS, _SHOWN_WARNINGS = 20, 5
Cells = Sequence[tuple[Mapping[str, Any], Sequence[SearchRun]]]  # a sweep's columns, and the runs


def headline(info: ModelInfo, run: SearchRun) -> str:
    sign, problem = info.sign, run.problem
    name = f"{problem.objective} " * bool(problem.uncertain) + info.measure
    parts = [f"{name}{' per unit time' * problem.is_steady} {sign * run.rank[1]:.6g}"]
    parts[0] += f" at K = {run.K}" if problem.bounds else ""
    parts += [f"{name} = {value:.6g}" for name, value in run.chosen.items()]
    if run.orbit:
        parts.append(f"largest multiplier {run.orbit.radius:.3g}")
    if spread := run.spread:
        low, high = sorted([sign * spread.min, sign * spread.max])
        parts.append(f"{low:.4g} to {high:.4g} on {spread.samples} fresh samples")
    remarks = {
        "a spline": problem.basis == "spline",
        "clipped": run.clip is not None,
        "infeasible": not run.feasible,
        "unstable": run.orbit is not None and not run.orbit.stable,
        "not reached": run.orbit is not None and not run.orbit.reached,
        "the engines disagree": run.confirmed is False,
    }
    return ", ".join([*parts, *(text for text, true in remarks.items() if true)])


def search_name(run: SearchRun) -> str:
    return f"{run.settings.search.strategy} search, {run.method} method"


def standing(info: ModelInfo, runs: Sequence[SearchRun]) -> str:
    """How the best compares with where the other starts ended; empty if they were not counted."""
    trust = trust_in(info, runs)
    if not trust.reached_by:
        return ""
    other = "no other optimum"
    if trust.next_best is not None:
        other = f"next best optimum {info.sign * trust.next_best:.6g}"
    return f"reached by {trust.reached_by} of {trust.starts} starts, {other}"


def _place(columns: Mapping[str, Any]) -> str:
    return "".join(f"{name} = {value}, " for name, value in columns.items())


def warnings_of(info: ModelInfo, cells: Cells) -> list[str]:
    """Those of each cell's whole search come first, and then those of its best run."""
    ranked = [(r is not best, c, r) for c, all_ in cells for best in [best_of(all_)] for r in all_]
    return [
        f"warning: {_place(columns)}{warning}"
        for columns, runs in cells
        for warning in trust_in(info, runs).warnings
    ] + [
        f"warning: {_place(columns)}{run.method}, K = {run.K}, trial {run.trial}: {warning}"
        for _, columns, run in sorted(ranked, key=lambda entry: entry[0])
        for warning in doubts(run)
    ]


def summary(info: ModelInfo, cells: Cells, notes: Sequence[str]) -> str:
    ran = [[run for run in runs if not run.skipped] for _, runs in cells]
    lines = [f"{info.name}: the best of {sum(map(len, ran))} run(s)"]
    for (columns, _), runs in list(zip(cells, ran, strict=True))[:_SHOWN_CELLS]:
        for method in dict.fromkeys(run.method for run in runs):
            best = best_of([run for run in runs if run.method == method])
            lines.append(f"  {_place(columns)}{method}, trial {best.trial}: {headline(info, best)}")
        lines += [f"    {text}"] if (text := standing(info, runs)) else []
    if len(cells) > _SHOWN_CELLS:
        lines.append(f"  and {len(cells) - _SHOWN_CELLS} more cells, in tables/sweep.csv")
    warnings = warnings_of(info, cells)
    lines += [*notes, *warnings[:_SHOWN_WARNINGS]]
    if len(warnings) > _SHOWN_WARNINGS:
        lines.append(f"{len(warnings) - _SHOWN_WARNINGS} more warning(s) are in logs/gather.log")
    return "\n".join([*lines, ""])
