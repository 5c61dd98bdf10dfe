"""What a user should be told before trusting a run."""

import numpy as np

from ..problem.admissible import ranges
from ..problem.promises import mean_of
from .run import SearchRun

_MANY_FAILURES = 0.1  # as a share of the evaluations
_TOO_UNSTABLE = 1e7  # the growth of a disturbance; runs are accurate to about 1e-12
_SMALL_MEAN = 0.02  # as a share of an input's swing
_ON_LIMIT = 1e-3  # as a share of ω, or of a free value's range


def doubts(run: SearchRun) -> list[str]:
    if run.skipped:
        return []
    if run.status != "ok":
        failure = run.engines["taylor"].failure if run.engines else None
        return [f"the best control found ends {failure or f'as {run.status!r}'}"]
    found = []
    if run.cut_off > _MANY_FAILURES * run.evaluations:
        found.append(
            f"{run.cut_off} of the search's {run.evaluations} evaluations were cut off for "
            "taking far more steps than the rest, which may have hidden better controls; narrow "
            "the bounds, or set simulation.max_steps to allow that many"
        )
    elif run.failed > _MANY_FAILURES * run.evaluations:
        first = run.first_failure or "so only at the search tolerance"
        found.append(
            f"{run.failed} of the search's {run.evaluations} evaluations failed, which may "
            f"have hidden better controls; the first ended {first}"
        )
    if not run.feasible:
        kinds = {c.when for c in run.problem.conditions if any(str(c) in m for m in run.misses)}
        kinds = kinds if run.misses else {condition.when for condition in run.problem.conditions}
        what = " and ".join(
            name
            for kind, name in (
                ("path", "path constraints"),
                ("final", "final conditions"),
                ("waypoint", "waypoints"),
                ("rate", "rate limits"),
            )
            if kind in kinds
        )
        verdict = f"no control was found that keeps the {what}" if what else "it is infeasible"
        found.append("; ".join([verdict, *run.misses]))
    if (taylor := run.engines.get("taylor")) and taylor.negative_limit:
        found.append(taylor.negative_limit)
    if run.confirmed is False:
        rk45 = run.engines["rk45"]
        found.append(
            "the engines disagree, so the motion may be chaotic or the tolerances too loose: "
            f"taylor gives the cost {run.cost}, and rk45 "
            + (f"ends {rk45.failure}" if rk45.failure else str(rk45.cost))
        )
    return found + _of_the_growth(run) + _of_the_means(run) + _of_the_orbit(run) + _on_limits(run)


def _of_the_growth(run: SearchRun) -> list[str]:
    """Multiple shooting never runs the whole motion, and so finds some that no run can follow."""
    if not (best := run.manoeuvre) or best.cost is None or run.problem.loops:
        return []
    is_lost = not run.feasible or run.confirmed is False or best.is_ahead_of(run.rank[1])
    if not (is_lost and best.growth > _TOO_UNSTABLE):
        return []
    return [
        f"the best motion found, at the cost {best.cost:.6g}, is so unstable that a disturbance "
        f"grows {best.growth:.2g} times along it, and rounding alone may spoil a run without "
        "feedback; give `feedback`, or a shorter horizon"
    ]


def _of_the_means(run: SearchRun) -> list[str]:
    """A search can make use of the part of a period that ends the horizon."""
    found, (start, end) = [], run.span
    for name in run.problem.zero_mean if run.feasible and run.period < end - start else ():
        control, row = (
            run.problem.lane(run.candidate).controls,
            list(run.problem.bounds).index(name),
        )
        extremes = [side[0, row] for side in ranges(control, run.span)]
        swing = np.ptp(np.clip(extremes, *run.control.limits[row]))
        if abs(mean := mean_of(control, row, run.span)) > _SMALL_MEAN * swing:
            found.append(
                f"{name} has no mean over a period, but one of {mean:.3g} over the horizon, which "
                f"holds {(end - start) / run.period:.3g} periods; make that a whole number, or "
                "ask for steady_state"
            )
    return found


def _of_the_orbit(run: SearchRun) -> list[str]:
    if (orbit := run.orbit) is None:
        return []
    found = []
    if not orbit.stable:
        kind = "unstable" if orbit.radius > 1.0001 else "not asymptotically stable"
        found.append(f"the orbit is {kind}: its largest Floquet multiplier is {orbit.radius:.4g}")
    if not orbit.reached:
        cost = orbit.cost_from_start
        found.append(
            "the orbit is not reached from the model's start, where the motion "
            + ("fails" if cost is None else f"costs {cost:.6g} per unit time")
            + f" after {orbit.periods} periods"
        )
    return found


def _on_limits(run: SearchRun) -> list[str]:
    problem, found = run.problem, []
    ends = [
        (free.column, run.chosen[free.column], free.low, free.high, free.high - free.low)
        for free in problem.free
    ]
    for name, limits in run.shape_ranges(problem).items():
        ends.append((name, run.shape[name], *limits, run.shape[name]))
    for name, value, low, high, scale in ends:
        for side, limit in (("lower", low), ("upper", high)):
            if abs(value - limit) <= _ON_LIMIT * min(scale, abs(limit) or scale):
                hint = "a wider range may do better"
                if name in run.shape and side == "lower" and run.settings.search.strategy != "auto":
                    hint += ", and strategy: auto also tries controls that do not repeat"
                found.append(f"{name} ended on its {side} limit, {limit:g}; {hint}")
    return found
