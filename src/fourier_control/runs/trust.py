"""How far the search behind a result can be trusted to have found the best."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..model.info import ModelInfo
from .doubts import doubts
from .run import SearchRun, best_of

SAME_COST = 2e-3  # as a share of the cost: optima that differ by less count as one


def cost_tolerance(cost: float, typical: float) -> float:
    """A cost may be near zero at its best, so its own size is not always its scale."""
    return SAME_COST * max(abs(cost), 1e-3 * typical)


@dataclass(frozen=True)
class Trust:
    starts: int  # the independent ones of all trials; only `auto` counts them
    reached_by: int  # those that ended at the best cost
    next_best: float | None  # the cost of the best other optimum
    warnings: list[str]


def _ends(runs: Sequence[SearchRun]) -> list[SearchRun]:
    """The last run of each iterative trial, and every other run."""
    searched = sorted((r for r in runs if not r.skipped), key=lambda run: run.K)
    return list({(r.method, r.trial, r.method == "iterative" or r.K): r for r in searched}.values())


def _tolerance(run: SearchRun) -> float:
    return cost_tolerance(run.rank[1] if run.feasible else 0, run.typical_cost)


def _remedy(run: SearchRun) -> str:
    repeats = run.problem.is_steady or run.period < (run.span[1] - run.span[0]) / 2
    if run.problem.basis == "spline" or repeats:
        return "raise k_max"
    return (
        "raise k_max, or try `basis: spline` if the motion has phases far briefer than the horizon"
    )


def _still_gained(info: ModelInfo, best: SearchRun, runs: Sequence[SearchRun]) -> list[str]:
    """Whether the best trial's last K did better than any trial with a lower K."""
    own = [r for r in runs if (r.method, r.trial) == (best.method, best.trial) and not r.skipped]
    last = max(own, key=lambda run: run.K)
    earlier = [r for r in runs if r.K < last.K and not r.skipped]
    if last.manoeuvre and last.manoeuvre.cost is not None and not last.cut_short:
        if not last.feasible or last.rank[1] > last.manoeuvre.cost + _tolerance(last):
            return [
                f"K = {last.K} does not reach the cost {last.manoeuvre.cost:.6g}, which multiple "
                f"shooting found for inputs of a free form; {_remedy(last)}"
            ]
        if last.manoeuvre.is_matched_by(last.rank[1], SAME_COST):
            return []
    if not (earlier and last.feasible) or last.cut_short:
        return []
    before = best_of(earlier)
    gain = before.rank[1] - last.rank[1]
    if before.feasible and gain <= _tolerance(last):
        return []
    how = f"still changed the {info.measure} by {gain:.2g}" if before.feasible else "was needed"
    return [f"the last K, {last.K}, {how}; {_remedy(last)}"]


def trust_in(info: ModelInfo, runs: Sequence[SearchRun]) -> Trust:
    best, ends = best_of(runs), _ends(runs)
    limit = best.rank[1] + cost_tolerance(best.rank[1], best.typical_cost)
    feasible = [end for end in ends if end.feasible]
    reached_by = sum(len(end.origins) for end in feasible if end.rank[1] <= limit)
    others = [cost for end in feasible for cost in (end.cost, end.next_best) if cost is not None]
    next_best = min((cost for cost in others if cost > limit), default=None)
    starts, warnings = sum(end.starts for end in ends), []
    if ended := [end for end in ends if end.cut_short == "budget"]:
        warnings.append(
            f"the budget ended the search at K = {ended[0].K}, so the result may be far from the "
            "best; raise the budget, or give this result as the guess of another search"
        )
    if starts and best.feasible and not ended:
        if reached_by == 1 and not any(end.cut_short for end in ends):
            warnings.append(
                f"only one of {starts} independent starts ended at this {info.measure}, so a "
                "better optimum may exist; raise `trials`, or give a `guess`"
            )
        warnings += _still_gained(info, best, runs)
    return Trust(starts, reached_by, next_best, warnings)


def all_warnings(info: ModelInfo, runs: Sequence[SearchRun]) -> list[str]:
    """Of the best run, and then of the whole search."""
    return doubts(best_of(runs)) + trust_in(info, runs).warnings
