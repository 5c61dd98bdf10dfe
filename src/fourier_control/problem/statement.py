"""What is asked, after the settings have overridden a model's defaults."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

import numpy as np
import pydantic

from ..control.basis import Family
from ..control.feedback import Actuation, Loop, closed_rows
from ..control.law import Law, batch_of
from ..errors import FourierControlError, require_known, unknown
from ..model.info import ModelInfo
from ..settings.keys import Constraint, FreeValues, Settings
from ..simulation.lanes import Lanes, Observed
from ..support.numbers import Floats, Interval, are_finite
from .admissible import Admissible
from .candidates import Candidate, Candidates
from .free import Free, column_of, free_values
from .frequencies import check_phase, frequency_range, holding_a_period, is_left_to_the_search

Value = TypeVar("Value")
_FULL_TURN = 6.28  # as ±3.14 gives it


@dataclass(frozen=True)
class Condition:
    quantity: str
    when: Literal["path", "final", "waypoint", "rate"]  # the last limits an input's rate
    side: Literal["min", "max", "equal"]
    value: float
    time: float | None = None  # of a waypoint

    def __str__(self) -> str:
        if self.when == "rate":
            return f"the limit of {self.value:g} on the rate of {self.quantity}"
        relation = {"min": "≥", "max": "≤", "equal": "="}[self.side]
        kind = {"path": "path constraint", "final": "final condition"}.get(self.when, self.when)
        time = "" if self.time is None else f" at {self.time:g}"
        return f"the {kind} {self.quantity} {relation} {self.value:g}{time}"

    @property
    def is_pointwise(self) -> bool:
        return self.when in ("final", "waypoint")

    @property
    def limits(self) -> Interval:
        low = -self.value if self.when == "rate" else -np.inf if self.side == "max" else self.value
        return low, np.inf if self.side == "min" else self.value


@dataclass(frozen=True)
class Statement:
    horizon: Interval  # the longest, if the final time is free
    omega: Interval
    parameters: dict[str, float]
    initial: dict[str, float]
    bounds: dict[str, Interval]
    zero_mean: list[str]
    conditions: list[Condition] = field(default_factory=list)
    free: list[Free] = field(default_factory=list)
    overdrive: float = 1.0
    chooses_omega: bool = False  # the search does, and `omega` does not bind it
    drifting: list[str] | None = None  # a list, if the problem is about the periodic orbit
    uncertain: dict[str, Interval] = field(default_factory=dict)  # by parameter
    objective: Literal["worst", "mean"] = "worst"  # over those
    angles: list[str] = field(default_factory=list)  # inputs that may wind past their bounds
    basis: Literal["fourier", "spline"] = "fourier"

    @classmethod
    def of(cls, info: ModelInfo, settings: Settings) -> "Statement":
        horizon = settings.horizon or info.horizon
        free = free_values(info, settings, horizon[0])
        horizon = (horizon[0], (settings.free.final_time or horizon)[1])
        bounds = _override("input", info.bounds, settings.bounds)
        require_known("input", settings.zero_mean, bounds)
        for name in settings.zero_mean:
            if not bounds[name][0] < 0 < bounds[name][1]:
                raise FourierControlError(f"zero_mean: the bounds of {name} must enclose zero")
        drifting = _drifting(info, settings)
        if drifting is not None:
            horizon = holding_a_period(horizon, info, settings)
        return cls(
            horizon,
            frequency_range(settings, horizon),
            _override("parameter", info.parameters, settings.parameters),
            _override("state", info.initial, settings.initial),
            bounds,
            [name for name in bounds if name in settings.zero_mean],
            _conditions(info, settings),
            free,
            settings.overdrive or 1.0,
            is_left_to_the_search(settings),
            drifting,
            _uncertain(info, settings),
            settings.uncertain.objective if settings.uncertain else "worst",
            _angles(info, settings, bounds),
            settings.basis if bounds else "fourier",
        )

    @classmethod
    def fixed(cls, info: ModelInfo, settings: Settings) -> "Statement":
        """For a replay, in which nothing is left to choose."""
        return cls.of(info, settings.model_copy(update={"free": FreeValues(), "feedback": {}}))

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Statement":
        # Format 1 had only path constraints, each as [side, output, bound].
        earlier = [Condition(y, "path", side, to) for side, y, to in stored.get("constraints", [])]
        return _schema().validate_python({"conditions": earlier, **stored})

    @property
    def essence(self) -> "Statement":
        """Without what only restricts or frees the controls, so that studies compare."""
        final = [condition for condition in self.conditions if condition.is_pointwise]
        free = [value for value in self.free if value.kind != "gain"]
        return replace(
            self,
            conditions=final,
            free=free,
            overdrive=1.0,
            chooses_omega=False,
            angles=[],
            basis="fourier",
        )

    @property
    def is_steady(self) -> bool:
        return self.drifting is not None

    @property
    def has_free_end(self) -> bool:
        return bool(self.free) and self.free[0].kind == "final_time"

    @property
    def clips(self) -> bool:
        return self.overdrive > 1 and bool(self.bounds)

    @functools.cached_property
    def loops(self) -> dict[int, Loop]:
        """By the place of the gain among the free values."""
        return {
            i: (list(self.bounds).index(free.input) if free.input else 0, free.name)
            for i, free in enumerate(self.free)
            if free.kind == "gain"
        }

    @property
    def closed_inputs(self) -> list[str]:
        """Those with feedback."""
        return [list(self.bounds)[row] for row in closed_rows(self.loops.values())]

    @property
    def actuation(self) -> Actuation:
        return Actuation(self.clips or bool(self.loops), tuple(sorted(self.loops.values())))

    @functools.cached_property
    def admissible(self) -> Admissible:
        # A model with no input gets a control all the same, which nothing reads.
        bounds = np.array(list(self.bounds.values()) or [(-1, 1)], dtype=float)
        zero_mean = np.array([name in self.zero_mean for name in self.bounds] or [False])
        omega = (self.omega[0] * self.is_steady, np.inf) if self.chooses_omega else self.omega
        usual = bounds.copy()
        for row in map(list(self.bounds).index, self.angles):
            usual[row] = bounds[row] if np.isfinite(bounds[row]).all() else (-np.pi, np.pi)
            bounds[row] = -np.inf, np.inf
        overdrive = self.overdrive if self.clips else 1.0
        return Admissible(bounds, usual, zero_mean, omega, overdrive, bool(self.loops))

    @functools.cached_property
    def free_limits(self) -> Floats:
        return np.array([(free.low, free.high) for free in self.free]).reshape(-1, 2)

    def spans(self, free: Floats) -> Floats:
        """t0 and tf for each row of free values."""
        spans = np.full((len(free), 2), self.horizon, float)
        if self.has_free_end:
            spans[:, 1] = free[:, 0]
        return spans

    def lengths(self, free: Floats) -> Floats:
        return self.spans(free)[:, 1] - self.horizon[0]

    def controls(self, candidates: Candidates) -> Family:
        """With their gains, which a search sees only as free values."""
        gains = {loop: candidates.free[:, i] for i, loop in self.loops.items()}
        return replace(candidates.controls, gains=gains) if gains else candidates.controls

    def values_at(self, free: Floats) -> tuple[Floats, Floats]:
        """The parameters and the initial states, for each row of free values."""
        named = {"parameter": self.parameters, "initial": self.initial}
        found = {
            kind: np.full((len(free), len(own)), [*own.values()], float)
            for kind, own in named.items()
        }
        for value, column in zip(self.free, free.T, strict=True):
            if value.kind in named:
                found[value.kind][:, list(named[value.kind]).index(value.name)] = column
        return found["parameter"], found["initial"]

    @functools.cached_property
    def waypoint_times(self) -> list[float]:
        return sorted(
            {condition.time for condition in self.conditions if condition.time is not None}
        )

    def lanes(self, candidates: Candidates) -> Lanes:
        free = candidates.free
        lanes = Lanes(self.controls(candidates), *self.values_at(free), self.spans(free))
        if self.waypoint_times:
            times, rows = np.array([self.waypoint_times]), np.zeros(len(free), np.intp)
            asked = [c.quantity for c in self.conditions if c.when == "waypoint"]
            signals = [signal for _, signal in self.loops.values()]
            names = tuple(
                name for name in dict.fromkeys(asked + signals) if name not in self.bounds
            )
            lanes = replace(lanes, observed=Observed(names, times, rows))
        return lanes.periods() if self.is_steady else lanes

    def replay(self, control: Law) -> Lanes:
        """Over the horizon, with nothing left free."""
        return Lanes.alike(batch_of([control]), self.parameters, self.initial, self.horizon)

    def lane(self, candidate: Candidate) -> Lanes:
        return self.lanes(Candidates.of([candidate]))

    @property
    def values(self) -> dict[str, float]:
        """Of all that could be free, by column."""
        named = (("parameter", self.parameters), ("initial", self.initial))
        by_column = {column_of(kind, k): v for kind, values in named for k, v in values.items()}
        return {"final_time": self.horizon[1], **by_column}

    def with_values(self, chosen: Mapping[str, float]) -> "Statement":
        """Nothing is free any more: each value is fixed by its column in `chosen`, if any."""
        return replace(
            self,
            horizon=(self.horizon[0], chosen.get("final_time", self.horizon[1])),
            parameters={
                k: chosen.get(column_of("parameter", k), v) for k, v in self.parameters.items()
            },
            initial={k: chosen.get(column_of("initial", k), v) for k, v in self.initial.items()},
            free=[],
        )

    def check_optimizable(self, info: ModelInfo, strategy: str) -> None:
        """A model with no input or no objective can still be simulated."""
        for name, pair in self.bounds.items():
            if strategy != "auto" and not are_finite([pair]):
                raise FourierControlError(
                    f"the strategy {strategy} needs both bounds of {name}; give them, or use auto"
                )
        if strategy != "auto" and (gains := [free for free in self.free if free.is_open]):
            raise FourierControlError(
                f"the strategy {strategy} needs a range for {gains[0].column}; give it, or use auto"
            )
        if not (self.bounds or self.free):
            raise FourierControlError(
                "the model has nothing to optimize; add an input(), or leave a value `free`"
            )
        if not info.has_objective:
            raise FourierControlError(
                "the model has no objective; add minimize() or maximize(), such as "
                "minimize(model.t) for the least time"
            )
        if not self.chooses_omega:
            check_phase(self.omega, self.horizon)


@functools.cache
def _schema() -> pydantic.TypeAdapter[Statement]:
    return pydantic.TypeAdapter(Statement)


def _override(
    kind: str, defaults: Mapping[str, Value], given: Mapping[str, Value]
) -> dict[str, Value]:
    require_known(kind, given, defaults)
    return {**defaults, **given}


def _angles(info: ModelInfo, settings: Settings, bounds: Mapping[str, Interval]) -> list[str]:
    """Bounds a full turn apart forbid no direction, and would only trap a search."""
    return [
        name
        for name, (low, high) in bounds.items()
        if settings.search.strategy == "auto"
        and info.angles.get(name)
        and (high - low >= _FULL_TURN and np.isfinite(low) == np.isfinite(high))
        and name not in (*settings.final, *settings.zero_mean)
        and not any(name in values for values in settings.waypoints.values())
    ]


def _drifting(info: ModelInfo, settings: Settings) -> list[str] | None:
    if settings.steady_state is None:
        return None
    drifting = settings.steady_state.drifting
    if not info.initial:
        raise FourierControlError("steady_state needs a model's states, which a black box hides")
    require_known("state", drifting, info.initial)
    if settings.free.final_time or settings.free.initial:
        raise FourierControlError(
            "steady_state: the period and the orbit's start follow from the control, so only "
            "parameters can be `free`; limit the period with omega"
        )
    if both := sorted(settings.constraints.keys() & set(drifting)):
        raise FourierControlError(
            f"steady_state: {both[0]} drifts past any path constraint; limit its mean rate with "
            "`final`"
        )
    return [name for name in info.initial if name in drifting]


def _uncertain(info: ModelInfo, settings: Settings) -> dict[str, Interval]:
    ranges = settings.uncertain.parameters if settings.uncertain else {}
    require_known("parameter", ranges, info.parameters)
    if both := sorted(ranges.keys() & settings.free.parameters.keys()):
        raise FourierControlError(
            f"{both[0]} is both free and uncertain; in the model, multiply it by a second "
            "parameter near 1, and make that uncertain"
        )
    return dict(sorted(ranges.items()))


def _waypoints(
    info: ModelInfo, settings: Settings
) -> list[tuple[float, dict[str, Constraint | float]]]:
    start, end = settings.horizon or info.horizon
    end = (settings.free.final_time or (end, end))[0]
    if settings.waypoints and not info.initial:
        raise FourierControlError(
            "waypoints need a model's states, which a black box hides; let it return its value at "
            "that time, and give that in `final`"
        )
    if settings.waypoints and settings.steady_state:
        raise FourierControlError("steady_state: an orbit has no fixed times for `waypoints`")
    for time in settings.waypoints:
        if not start < time < end:
            last = "the earliest final time" if settings.free.final_time else "tf"
            raise FourierControlError(
                f"waypoints: {time:g} is not between t0 = {start:g} and {last} = {end:g}; at the "
                "ends, use `initial` and `final`"
            )
    return sorted(settings.waypoints.items())


def _conditions(info: ModelInfo, settings: Settings) -> list[Condition]:
    conditions = []
    asked: list[tuple[Literal["path", "final", "waypoint"], str, Constraint | float, Any]] = [
        *(("path", name, bounds, None) for name, bounds in sorted(settings.constraints.items())),
        *(("final", name, bounds, None) for name, bounds in sorted(settings.final.items())),
        *(
            ("waypoint", name, bounds, time)
            for time, values in _waypoints(info, settings)
            for name, bounds in sorted(values.items())
        ),
    ]
    for when, name, bounds, time in asked:
        if name in info.bounds and when == "path":
            raise FourierControlError(f"{name} is an input: limit it with `bounds` or `max_rate`")
        # A black box has no states, and names its values only as it returns them.
        if info.initial and name not in (*info.quantities, *info.bounds):
            raise unknown("state or output", name, [*info.quantities, *info.bounds])
        if not isinstance(bounds, Constraint):
            conditions.append(Condition(name, when, "equal", bounds, time))
            continue
        if bounds.min is not None:
            conditions.append(Condition(name, when, "min", bounds.min, time))
        if bounds.max is not None:
            conditions.append(Condition(name, when, "max", bounds.max, time))
    require_known("input", settings.max_rate, info.bounds)
    limits = sorted(settings.max_rate.items())
    return conditions + [Condition(name, "rate", "max", limit) for name, limit in limits]
