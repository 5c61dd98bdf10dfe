"""A stored run on a model that may have been edited since."""

from dataclasses import replace
from typing import TypeVar

from ..model.info import ModelInfo
from ..problem.promises import broken_promises
from ..problem.report import EngineReport
from .run import SearchRun
from .series import StoredCandidate

Stored = TypeVar("Stored", bound=StoredCandidate)
_AGREEMENT = 1e-5  # of a quantity's size; another version or processor differs by far less


def bound_by_name(run: SearchRun, info: ModelInfo) -> SearchRun | None:
    """With its values in the model's order, and the model's own for any that it lacks.

    None if it is of another model, or has chosen or constrained something that this one lacks.
    """
    problem = run.problem
    needed = {free.name for free in problem.free if free.name} | problem.uncertain.keys()
    if info.initial:
        needed |= {condition.quantity for condition in problem.conditions} | problem.initial.keys()
    if (
        info.name != run.model
        or info.bounds.keys() != problem.bounds.keys()
        or not needed <= {*info.parameters, *info.quantities, *info.bounds}
    ):
        return None
    rows = [list(problem.bounds).index(name) for name in info.bounds] or [0]

    def reordered(stored: Stored) -> Stored:
        clip = stored.clip and [stored.clip[row] for row in rows]
        return replace(stored, coefficients=[stored.coefficients[row] for row in rows], clip=clip)

    problem = replace(
        problem,
        parameters={k: problem.parameters.get(k, own) for k, own in info.parameters.items()},
        initial={k: problem.initial.get(k, own) for k, own in info.initial.items()},
        bounds={name: problem.bounds[name] for name in info.bounds},
    )
    return replace(reordered(run), problem=problem, rivals=list(map(reordered, run.rivals)))


def rechecked(run: SearchRun) -> SearchRun:
    """Infeasible if its control breaks a promise, which another version may not have checked."""
    if not run.feasible:
        return run
    misses = broken_promises(run.problem, run.candidate, run.misses, run.engines)
    return replace(run, feasible=False, misses=misses) if misses else run


def changed_values(run: SearchRun, info: ModelInfo) -> list[str]:
    """Where the model's numbers are not those of the run. A replay would use the run's own."""
    problem = run.problem
    found = [
        f"it was optimized for {name} in [{low:g}, {high:g}], and still takes those bounds, while "
        f"the model has [{info.bounds[name][0]:g}, {info.bounds[name][1]:g}]"
        for name, (low, high) in problem.bounds.items()
        if low < info.bounds[name][0] or high > info.bounds[name][1]
    ]
    varied = {free.name for free in problem.free if free.kind != "gain"} | problem.uncertain.keys()
    for key, kind in (("parameters", ""), ("initial", "the initial ")):
        own, asked = getattr(info, key), getattr(run.settings, key)
        found += [
            f"it was optimized for {kind}{name} = {value:g}, while the model has {own[name]:g}"
            for name, value in getattr(problem, key).items()
            if value != own[name] and name not in (*asked, *varied)
        ]
    return found


def _numbers(report: EngineReport, info: ModelInfo) -> dict[str, tuple[float, str]]:
    """By description, each with the quantity that gives its size."""
    found = {f"the {info.measure}": (report.cost and info.sign * report.cost, "")}
    found |= {f"the final {name}": (value, name) for name, value in report.state.items()}
    for word, side in (("least", report.min), ("greatest", report.max)):
        found |= {f"the {word} {name}": (side.get(name), name) for name in info.outputs}
    return {what: (value, name) for what, (value, name) in found.items() if value is not None}


def discrepancy(run: SearchRun, replayed: EngineReport, info: ModelInfo) -> str | None:
    """The first number of the run that a replay does not give again."""
    if (stored := run.engines.get("taylor")) is None or stored.status != "ok":
        return None
    if run.cost != stored.cost:
        return f"its cost is {run.cost}, but its simulation gave {stored.cost}"
    if replayed.status != "ok":
        return f"its run now ends {replayed.failure}"
    now, second = _numbers(replayed, info), _numbers(run.engines.get("rk45", stored), info)
    for what, (value, name) in _numbers(stored, info).items():
        others = [side.get(name) or 0 for side in (stored.min, stored.max)]
        others += [cost / 100 for _, cost in run.history if not name]
        # A motion that is sensitive showed that between the engines too.
        allowed = _AGREEMENT * max(map(abs, [value, *others])) + 1e-12
        allowed += 10 * abs(second.get(what, (value,))[0] - value)
        if what in now and abs(now[what][0] - value) > allowed:
            return f"{what} was {value:.6g}, and now replays as {now[what][0]:.6g}"
    return None
