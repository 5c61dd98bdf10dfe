"""The typed settings of one optimization: config sections, and keyword arguments alike."""

import itertools
import math
import typing
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from .errors import FourierControlError, unknown
from .model.info import ModelInfo
from .numbers import are_finite, finite_number

MAX_HARMONICS = 1000
MAX_TRIALS = 1000
MAX_PHASE = 1e7  # of the first harmonic over the horizon


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    if isinstance(value, str) and "," in value:
        raise ValueError(f"write {value!r} with a decimal point and no comma")
    return value


def _whole(value: Any) -> Any:
    """Lets 1e6 stand for an integer, though YAML and --config deliver it as text."""
    if isinstance(value, str) and "e" in value.lower():
        try:
            return float(value)
        except ValueError:
            pass
    return _not_a_switch(value)


def listed(value: Any) -> Any:
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] < pair[1]:
        raise ValueError(f"the lower bound {pair[0]:g} is not below the upper bound {pair[1]:g}")
    return pair


def _open_ends(pair: Any) -> Any:
    ends = (None, None) if pair is None else pair
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        return pair
    return -math.inf if ends[0] is None else ends[0], math.inf if ends[1] is None else ends[1]


def _fixed_or_range(value: Any) -> Any:
    return (value, value) if isinstance(value, int | float | str) else value


def _not_crossed(pair: tuple[float, float]) -> tuple[float, float]:
    return pair if pair[0] == pair[1] else _ordered(pair)


Number = Annotated[float, BeforeValidator(_not_a_switch), Field(allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1)]
Harmonics = Annotated[Whole, Field(ge=1, le=MAX_HARMONICS)]
Positive = Annotated[Number, Field(gt=0)]
Tolerance = Annotated[Number, Field(ge=1e-15, le=1e-3)]
Range = Annotated[tuple[Number, Number], AfterValidator(_ordered)]
Bound = Annotated[float, BeforeValidator(_not_a_switch)]
Bounds = Annotated[tuple[Bound, Bound], BeforeValidator(_open_ends), AfterValidator(_ordered)]
NumberOrRange = Annotated[
    tuple[Positive, Positive], BeforeValidator(_fixed_or_range), AfterValidator(_not_crossed)
]
Method = Literal["noniterative", "iterative"]


class Section(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                raise _misplaced(key, cls) or unknown("key", key, cls.model_fields)
        return {} if given is None else given

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Validates, and reports the first fault in one line."""
        try:
            return cls.model_validate(given)
        except pydantic.ValidationError as failure:
            error = failure.errors()[0]
            place = ".".join(part for part in error["loc"] if isinstance(part, str))
            cause = error["msg"].removeprefix("Value error, ")
            if error["type"] == "missing" and isinstance(error["loc"][-1], str):
                raise FourierControlError(f"{place} is missing") from None
            if error["type"] in ("tuple_type", "missing", "too_long"):
                cause = "expected a pair [low, high]"
            elif error["type"] in ("model_type", "dict_type"):
                cause = "expected a section of keys and values"
            if error["type"] != "value_error":
                cause = f"{cause[0].lower()}{cause[1:]}, not {error['input']!r}"
            raise FourierControlError(f"{place}: {cause}" if place else cause) from None


def _misplaced(key: str, parent: type[Section]) -> FourierControlError | None:
    homes = [
        repr(name)
        for name, field in parent.model_fields.items()
        if typing.get_origin(field.annotation) is not dict
        for kind in (field.annotation, *typing.get_args(field.annotation))
        if key in getattr(kind, "model_fields", ())
    ]
    if not homes:
        return None
    return FourierControlError(
        f"unknown key {key!r}; it belongs in the section {' or '.join(homes)}"
    )


class Constraint(Section):
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None:
            _ordered((self.min, self.max))
        return self


class Rk45(Section):
    abs_tol: Tolerance = 1e-9
    rel_tol: Tolerance = 1e-12
    probes: Annotated[Count, Field(le=1000)] = 1


class Confirmation(Rk45):
    abs_tol: Tolerance = 1e-11
    probes: Annotated[Count, Field(le=1000)] = 8
    agreement: Positive = 1e-6


class Simulation(Section):
    tolerance: Tolerance = 1e-9
    search_tolerance: Tolerance = 1e-4
    max_steps: Count = 2_000_000
    rk45: Rk45 = Field(default_factory=Rk45)
    confirmation: Confirmation = Field(default_factory=Confirmation)


class DifferentialEvolution(Section):
    strategy: Literal[
        "best1bin", "best2bin", "rand1bin", "rand2bin", "randtobest1bin", "currenttobest1bin"
    ] = "best1bin"
    popsize: Annotated[Count, Field(le=1000)] = 8
    mutation: NumberOrRange = (0.5, 1.0)
    recombination: Annotated[Number, Field(ge=0, le=1)] = 0.9
    tol: Annotated[Number, Field(ge=0)] = 0.003
    maxiter: Count = 1000
    polish: bool = True

    @model_validator(mode="after")
    def _mutation_below_two(self) -> Self:
        if self.mutation[1] >= 2:
            raise ValueError("mutation must be below 2")
        return self


class Multistart(Section):
    optimizer: Literal["cma_es", "differential_evolution"] = "cma_es"
    restarts: Count = 8
    warm_restarts: Annotated[Whole, Field(ge=0)] = 2
    evaluations: Count = 3000
    basins: Count = 4
    iterations: Count = 80


class Auto(Section):
    precision: Annotated[Number, Field(ge=1e-10, le=0.1)] = 1e-4


class Search(Section):
    strategy: Literal["paper", "multistart", "auto"] = "paper"
    differential_evolution: DifferentialEvolution = Field(default_factory=DifferentialEvolution)
    auto: Auto = Field(default_factory=Auto)
    multistart: Multistart = Field(default_factory=Multistart)


class Stopping(Section):
    tolerance: Annotated[Number, Field(ge=0)] = 1e-3
    patience: Count = 1


class FreeValues(Section):
    final_time: Range | None = None
    parameters: dict[str, Range] = {}
    initial: dict[str, Range] = {}


class SteadyState(Section):
    drifting: Annotated[list[str], BeforeValidator(listed)] = Field(default=[])


class Uncertain(Section):
    parameters: Annotated[dict[str, Range], Field(min_length=1)]
    objective: Literal["worst", "mean"] = "worst"


def switched(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


class Budget(Section):
    seconds: Positive | None = None
    evaluations: Count | None = None


class Guess(Section):
    """A series, or the values of each input at some times. The entry points make this of a file."""

    omega: Positive | None = None
    coefficients: list[list[Number]] = Field(default=[])
    clip: list[list[float]] | None = None
    times: list[Number] | None = None
    values: dict[str, list[Number]] = {}
    chosen: dict[str, Number] = {}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.omega is None) == (self.times is None):
            raise ValueError("give omega and coefficients, or times and values")
        if self.times is not None:
            if len(self.times) < 2 or any(a > b for a, b in itertools.pairwise(self.times)):
                raise ValueError("give two or more times, in order")
            if not self.values or any(len(v) != len(self.times) for v in self.values.values()):
                raise ValueError("give each input one value for each time")
        return self


class Trials(Section):
    trials: Annotated[Count, Field(le=MAX_TRIALS)] = 5


class Scan(Section):
    """Of a bifurcation diagram."""

    parameter: str = "omega"
    values: Annotated[list[Number], Field(min_length=1, max_length=10_000)] | None = None
    range: Range | None = None
    points: Annotated[Count, Field(le=10_000)] = 200
    starts: Annotated[Count, Field(le=1000)] | list[dict[str, Number]] = 8
    transient: Annotated[Count, Field(le=100_000)] = 300
    periods: Annotated[Count, Field(ge=4, le=1000)] = 32


def _target_or_range(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) == 2:
        value = {"min": value[0], "max": value[1]}
    if isinstance(value, Mapping | Constraint):
        return Constraint.parse(value)  # type: ignore[arg-type]
    return finite_number(_not_a_switch(value), "a final value")


def _by_signal(signals: Any) -> Any:
    """A list of signals leaves the range of each gain open."""
    signals = listed(signals)
    if isinstance(signals, list | tuple) and all(isinstance(name, str) for name in signals):
        signals = dict.fromkeys(signals)
    if not (isinstance(signals, Mapping) and signals):
        raise ValueError("list the states to feed back, or give each a range for its gain")
    return signals


# K grows by about √2 a step, and the series may span this many times its bounds.
AUTO_LADDER = (3, 5, 7, 10, 14, 20, 28, 40)
AUTO_OVERDRIVE = 100.0


class Settings(Section):
    """A value left out is the model's own."""

    k_min: Harmonics = 2
    k_max: Harmonics = 10
    k_values: list[Harmonics] | None = None
    seed: Annotated[Whole, Field(ge=0)] = 0
    threads: Annotated[Count, Field(le=1024)] = 1
    parameters: dict[str, Number] = {}
    initial: dict[str, Number] = {}
    bounds: dict[str, Bounds] = {}
    zero_mean: list[str] = Field(default=[])
    horizon: Range | None = None
    omega: NumberOrRange | None = None
    constraints: dict[str, Constraint] = {}
    final: dict[str, Annotated[Constraint | float, BeforeValidator(_target_or_range)]] = {}
    free: FreeValues = Field(default_factory=FreeValues)
    steady_state: Annotated[SteadyState | None, BeforeValidator(switched)] = None
    uncertain: Uncertain | None = None
    feedback: dict[str, Annotated[dict[str, Range | None], BeforeValidator(_by_signal)]] = {}
    max_rate: dict[str, Positive] = {}
    overdrive: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    guess: Guess | None = None
    budget: Budget = Field(default_factory=Budget)
    stopping: Stopping | None = None
    simulation: Simulation = Field(default_factory=Simulation)
    search: Search = Field(default_factory=Search)

    @model_validator(mode="after")
    def _some_harmonics(self) -> Self:
        if self.k_min > self.k_max and not (self._is_auto() and self._open_ended):
            raise ValueError(f"k_min ({self.k_min}) is above k_max ({self.k_max})")
        if not self.ladder and not (self._is_auto() and self._open_ended):
            raise ValueError("no entry of k_values lies between k_min and k_max")
        return self

    @property
    def _open_ended(self) -> bool:
        return not {"k_min", "k_max"} <= self.model_fields_set

    def _is_auto(self, info: ModelInfo | None = None) -> bool:
        """Unless a strategy is named, any key beyond the paper's own problem asks for auto."""
        if "strategy" in self.search.model_fields_set:
            return self.search.strategy == "auto"
        states, bounds = (info.initial, info.bounds) if info else ({}, {})
        if not are_finite((bounds | self.bounds).values()):
            return True
        asked = self.final or self.overdrive or self.guess or set(self.constraints) & set(states)
        sections = self.steady_state or self.uncertain or self.free != FreeValues()
        return bool(asked or sections or self.feedback or self.max_rate) or self.budget != Budget()

    def resolved(self, info: ModelInfo) -> Self:
        """With the strategy, and with what `auto` chooses unless it is given."""
        if not self._is_auto(info):
            return self
        given = self.model_fields_set
        chosen: dict[str, Any] = {
            "search": self.search.model_copy(update={"strategy": "auto"}),
            "overdrive": self.overdrive or (AUTO_OVERDRIVE if info.bounds else 1.0),
        }
        if not info.bounds:
            chosen |= {"k_min": 1, "k_max": 1, "k_values": None}
        elif self._open_ended:
            steps = self.k_values or AUTO_LADDER
            guessed = len(self.guess.coefficients[0]) // 2 if self.guess and self.guess.omega else 0
            first = (
                self.k_min if "k_min" in given else max(min(steps), guessed * (not self.k_values))
            )
            last = self.k_max if "k_max" in given else max(*steps, first)
            ends = set() if self.k_values else {min(first, last), last}
            ladder = sorted(ends | {k for k in steps if first <= k <= last})
            if not ladder:
                raise FourierControlError("no entry of k_values lies between k_min and k_max")
            chosen |= {"k_min": ladder[0], "k_max": ladder[-1], "k_values": ladder}
            if not given & {"k_max", "k_values", "stopping"}:
                chosen["stopping"] = Stopping(tolerance=2e-3, patience=2)
        resolved = self.model_copy(update=chosen)
        # With a stopping rule, the first K leaves its last polish to the second.
        return resolved if resolved.ladder[1:] else resolved.model_copy(update={"stopping": None})

    @property
    def ladder(self) -> list[int]:
        """The values of K, in order."""
        span = range(self.k_min, self.k_max + 1)
        return list(span) if self.k_values is None else sorted(set(self.k_values) & set(span))
