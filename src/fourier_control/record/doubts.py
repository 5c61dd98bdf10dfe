"""What a user should be told before trusting a run."""

from .record import Record

_MANY_FAILURES = 0.1  # as a share of the evaluations
_ON_LIMIT = 1e-3  # as a share of ω, or of a free value's range


def doubts(record: Record) -> list[str]:
    if record.skipped:
        return []
    if record.status != "ok":
        failure = record.engines["taylor"].failure if record.engines else None
        return [f"the best control found ends {failure or f'as {record.status!r}'}"]
    found = []
    if record.cut_off > _MANY_FAILURES * record.evaluations:
        found.append(
            f"{record.cut_off} of the search's {record.evaluations} evaluations were cut off for "
            "taking far more steps than the rest, which may have hidden better controls; narrow "
            "the bounds, or set simulation.max_steps to allow that many"
        )
    elif record.failed > _MANY_FAILURES * record.evaluations:
        first = record.first_failure or "so only at the search tolerance"
        found.append(
            f"{record.failed} of the search's {record.evaluations} evaluations failed, which may "
            f"have hidden better controls; the first ended {first}"
        )
    if not record.feasible:
        kinds = {condition.when for condition in record.problem.conditions}
        what = " and ".join(
            name
            for kind, name in (
                ("path", "path constraints"),
                ("final", "final conditions"),
                ("rate", "rate limits"),
            )
            if kind in kinds
        )
        found.append("; ".join([f"no control was found that keeps the {what}", *record.misses]))
    if (taylor := record.engines.get("taylor")) and taylor.negative_limit:
        found.append(taylor.negative_limit)
    if record.confirmed is False:
        rk45 = record.engines["rk45"]
        found.append(
            "the engines disagree, so the motion may be chaotic or the tolerances too loose: "
            f"taylor gives the cost {record.cost}, and rk45 "
            + (f"ends {rk45.failure}" if rk45.failure else str(rk45.cost))
        )
    return found + _of_the_orbit(record) + _on_limits(record)


def _of_the_orbit(record: Record) -> list[str]:
    if (orbit := record.orbit) is None:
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


def _on_limits(record: Record) -> list[str]:
    problem, found = record.problem, []
    ends = [
        (free.column, record.chosen[free.column], free.low, free.high, free.high - free.low)
        for free in problem.free
    ]
    if problem.bounds and not problem.chooses_omega and problem.omega[0] < problem.omega[1]:
        ends.append(("omega", record.omega, *problem.omega, record.omega))
    for name, value, low, high, scale in ends:
        for side, limit in (("lower", low), ("upper", high)):
            if abs(value - limit) <= _ON_LIMIT * min(scale, abs(limit) or scale):
                hint = "a wider range may do better"
                if (name, side) == ("omega", "lower") and record.settings.search.strategy != "auto":
                    hint += ", and strategy: auto also tries controls that do not repeat"
                found.append(f"{name} ended on its {side} limit, {limit:g}; {hint}")
    return found
