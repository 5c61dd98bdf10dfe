"""Every key of one optimization, for config files and keyword arguments alike.

After a change here, `make keywords` renews the types of the keyword arguments from it.
"""

import itertools
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..errors import FourierControlError
from ..model.info import ModelInfo
from ..support.numbers import are_finite, finite_number
from .section import Section
from .values import (
    MAX_HARMONICS,
    Bounds,
    Count,
    Factor,
    Harmonics,
    Number,
    NumberOrRange,
    Positive,
    Range,
    Tolerance,
    Whole,
    listed,
    not_a_switch,
    ordered,
    switched,
)

MAX_TRIALS = 1000
MAX_PHASE = 1e7  # of the first harmonic over the horizon
Method = Literal["noniterative", "iterative"]


class Constraint(Section):
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None:
            ordered((self.min, self.max))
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

    @property
    def own_step_limit(self) -> int | None:
        """None if it is the default, which a search or a fit lowers to suit its runs."""
        return None if self.max_steps == Simulation().max_steps else self.max_steps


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

    @property
    def keys_in_use(self) -> set[str]:
        restarts_so = self.strategy == "multistart" and self.multistart.optimizer != "cma_es"
        evolves = self.strategy == "paper" or restarts_so
        return {"strategy", self.strategy, *["differential_evolution"] * evolves}


class Stopping(Section):
    tolerance: Annotated[Number, Field(ge=0)] = 1e-3
    patience: Count = 1


class FreeValues(Section):
    final_time: Range | None = None
    parameters: dict[str, Range] = {}
    initial: dict[str, Range] = {}


class SteadyState(Section):
    drifting: Annotated[list[str], BeforeValidator(listed)] = []


class Uncertain(Section):
    parameters: Annotated[dict[str, Range], Field(min_length=1)]
    objective: Literal["worst", "mean"] = "worst"


class Budget(Section):
    seconds: Positive | None = None
    evaluations: Count | None = None


class Guess(Section):
    """A series, or the values of inputs and states at some times. It may come from a file."""

    omega: Positive | None = None
    coefficients: list[list[Number]] = []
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

    def resolution(self, basis: str) -> int:
        """The K that holds it as it is; zero if none does."""
        if basis == "spline":
            intervals = len(self.times or ()) - 1
            return intervals if 0 < intervals <= MAX_HARMONICS else 0
        return len(self.coefficients[0]) // 2 if self.omega else 0


class Trials(Section):
    trials: Annotated[Count, Field(le=MAX_TRIALS)] = 5


class Scan(Section):
    """Of a bifurcation diagram."""

    parameter: str = "omega"
    values: Annotated[list[Number], Field(min_length=1, max_length=10_000)] | None = None
    range: Range | None = None
    """The least and the greatest value; by default 50% either side of the present one."""
    points: Annotated[Count, Field(le=10_000)] = 200
    """How many values to take from the range."""
    starts: Annotated[Count, Field(le=1000)] | list[dict[str, Number]] = 8
    """How many initial states to try for each value, or a list of them."""
    transient: Annotated[Count, Field(le=100_000)] = 300
    """How many periods to wait before sampling."""
    periods: Annotated[Count, Field(ge=4, le=1000)] = 32
    """How many periods to sample."""


def _target_or_range(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) == 2:
        value = {"min": value[0], "max": value[1]}
    if isinstance(value, Mapping | Constraint):
        return Constraint.parse(value)  # type: ignore[arg-type]
    return finite_number(not_a_switch(value), "a final value")


Targets = dict[str, Annotated[Constraint | float, BeforeValidator(_target_or_range)]]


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
SPLINE_LADDER = (20, 40, 80, 160, 320)
AUTO_OVERDRIVE = 100.0


class Settings(Section):
    """A value left out is the model's own."""

    basis: Literal["fourier", "spline"] = "fourier"
    """Of the control: a Fourier series, or a spline with its knots where they are needed."""
    k_min: Harmonics = 2
    """The first K: the number of harmonics, or of a spline's intervals."""
    k_max: Harmonics = 10
    """The last K."""
    k_values: list[Harmonics] | None = None
    """Only these values of K."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """Of the random numbers; the same seed gives the same result."""
    threads: Annotated[Count, Field(le=1024)] = 1
    """How many cores to use. It changes no result."""
    parameters: dict[str, Number] = {}
    """Values in place of the model's, by name."""
    initial: dict[str, Number] = {}
    """Initial states in place of the model's, by name."""
    bounds: dict[str, Bounds] = {}
    """(low, high) of each input; None is no bound."""
    zero_mean: list[str] = []
    """The inputs whose mean must be zero."""
    horizon: Range | None = None
    """(t0, tf), in place of the model's."""
    omega: NumberOrRange | None = None
    """The range of the fundamental frequency, or one number to fix it."""
    constraints: dict[str, Constraint] = {}
    """Limits on states and outputs at all times, as in {'x': {'max': 1}}."""
    final: Targets = {}
    """A value or a range at tf, by state, output or input."""
    waypoints: dict[Number, Targets] = {}
    """The same at inner times, as in {5.0: {'x': 1, 'y': (0, 2)}}."""
    free: FreeValues = Field(default_factory=FreeValues)
    """Ranges of what is to be found: final_time, parameters, and initial states."""
    steady_state: Annotated[SteadyState | None, BeforeValidator(switched)] = None
    """Takes the periodic orbit in place of the motion from the start."""
    uncertain: Uncertain | None = None
    """Ranges of parameters, over which the worst or the mean cost counts."""
    feedback: dict[str, Annotated[dict[str, Range | None], BeforeValidator(_by_signal)]] = {}
    """By input, the states and outputs that are fed back to it."""
    max_rate: dict[str, Positive] = {}
    """The largest |du/dt| of each input."""
    overdrive: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    """How many times its bounds a series may span before it is clipped to them."""
    guess: Guess | None = None
    """A Control, a Result, a file or a table of inputs and states to start from."""
    columns: dict[str, str | int | None] = {}
    """A record's column for each name, as in {'x': 'CH2'}; None leaves one out."""
    scale: dict[str, Factor] = {}
    """Factors from a record's units to the model's, as in {'x': 0.01}."""
    budget: Budget = Field(default_factory=Budget)
    """A limit on the seconds or the evaluations of each trial."""
    stopping: Stopping | None = None
    """Ends a trial when a higher K no longer pays."""
    simulation: Simulation = Field(default_factory=Simulation)
    """Tolerances, and the limit on steps."""
    search: Search = Field(default_factory=Search)
    """The strategy (auto, paper or multistart), and its options."""

    @model_validator(mode="after")
    def _some_harmonics(self) -> Self:
        if self.ladder or (self._is_auto() and self._open_ended):
            return self
        first, last = self._k_range
        if first > last and self.k_values is None:
            raise ValueError(f"k_min ({first}) is above k_max ({last})")
        raise ValueError(f"no entry of k_values lies between k_min and k_max, {first} and {last}")

    @property
    def _k_range(self) -> tuple[int, int]:
        """A default gives way to the values that were asked for."""
        given, values = self.model_fields_set, self.k_values or []
        last = self.k_max if "k_max" in given else max([self.k_max, *values])
        return self.k_min if "k_min" in given else min([self.k_min, last, *values]), last

    @model_validator(mode="after")
    def _suits_the_basis(self) -> Self:
        if self.basis == "spline":
            if "strategy" in self.search.model_fields_set and self.search.strategy != "auto":
                raise ValueError(f"a spline needs the strategy auto, not {self.search.strategy}")
            for key in ("steady_state", "omega"):
                if getattr(self, key) is not None:
                    raise ValueError(
                        f"`{key}` needs a control that repeats, which a spline does not"
                    )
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
        if self.waypoints or self.basis == "spline":
            return True
        sections = self.steady_state or self.uncertain or self.free != FreeValues()
        return bool(asked or sections or self.feedback or self.max_rate) or self.budget != Budget()

    def resolved(self, info: ModelInfo) -> Self:
        """With the strategy, and with what `auto` chooses unless it is given."""
        if not self._is_auto(info):
            limits = zip(("k_min", "k_max"), self._k_range, strict=True)
            return self.model_copy(update={k: v for k, v in limits if v != getattr(self, k)})
        given = self.model_fields_set
        chosen: dict[str, Any] = {
            "search": self.search.model_copy(update={"strategy": "auto"}),
            "overdrive": self.overdrive or (AUTO_OVERDRIVE if info.bounds else 1.0),
        }
        if not info.bounds:
            chosen |= {"k_min": 1, "k_max": 1, "k_values": None}
        elif self._open_ended:
            steps = self.k_values or (SPLINE_LADDER if self.basis == "spline" else AUTO_LADDER)
            guessed = self.guess.resolution(self.basis) if self.guess else 0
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
        span = range(self._k_range[0], self._k_range[1] + 1)
        return list(span) if self.k_values is None else sorted(set(self.k_values) & set(span))


# Which keys each function has a use for. `optimize` takes them all.
_OF_A_RUN = ("parameters", "initial", "horizon", "steady_state", "simulation")
_OF_A_RECORD = ("columns", "scale")
USED_BY: dict[str, tuple[str, ...]] = {
    "optimize": tuple(Settings.model_fields),
    "simulate": (*_OF_A_RUN, "feedback", "threads", *_OF_A_RECORD),
    "trajectory": (*_OF_A_RUN, "feedback", *_OF_A_RECORD),
    "fit": ("free", "parameters", "initial", "seed", "threads", "simulation", *_OF_A_RECORD),
    "bifurcation": (
        "range",
        "points",
        "starts",
        "transient",
        "periods",
        *_OF_A_RUN,
        "seed",
        "threads",
    ),
}
