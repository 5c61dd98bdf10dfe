"""Each function's keyword arguments, as `make keywords` writes them from the settings."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict


class ConstraintKeys(TypedDict, total=False):
    min: float | None
    max: float | None


class FreeValuesKeys(TypedDict, total=False):
    final_time: Sequence[float] | None
    parameters: Mapping[Any, Sequence[float]]
    initial: Mapping[Any, Sequence[float]]


class SteadyStateKeys(TypedDict, total=False):
    drifting: Sequence[Any]


class UncertainKeys(TypedDict, total=False):
    parameters: Mapping[Any, Sequence[float]]
    objective: Literal["worst", "mean"]


class BudgetKeys(TypedDict, total=False):
    seconds: float | None
    evaluations: int | None


class StoppingKeys(TypedDict, total=False):
    tolerance: float
    patience: int


class Rk45Keys(TypedDict, total=False):
    abs_tol: float
    rel_tol: float
    probes: int


class ConfirmationKeys(TypedDict, total=False):
    abs_tol: float
    rel_tol: float
    probes: int
    agreement: float


class SimulationKeys(TypedDict, total=False):
    tolerance: float
    search_tolerance: float
    max_steps: int
    rk45: Rk45Keys
    confirmation: ConfirmationKeys


class DifferentialEvolutionKeys(TypedDict, total=False):
    strategy: Literal[
        "best1bin", "best2bin", "rand1bin", "rand2bin", "randtobest1bin", "currenttobest1bin"
    ]
    popsize: int
    mutation: float | Sequence[float]
    recombination: float
    tol: float
    maxiter: int
    polish: bool


class AutoKeys(TypedDict, total=False):
    precision: float


class MultistartKeys(TypedDict, total=False):
    optimizer: Literal["cma_es", "differential_evolution"]
    restarts: int
    warm_restarts: int
    evaluations: int
    basins: int
    iterations: int


class SearchKeys(TypedDict, total=False):
    strategy: Literal["paper", "multistart", "auto"]
    differential_evolution: DifferentialEvolutionKeys
    auto: AutoKeys
    multistart: MultistartKeys


class OptimizeKeys(TypedDict, total=False):
    basis: Literal["fourier", "spline"]
    """Of the control: a Fourier series, or a spline with its knots where they are needed."""
    k_min: int
    """The first K: the number of harmonics, or of a spline's intervals."""
    k_max: int
    """The last K."""
    k_values: Sequence[int] | None
    """Only these values of K."""
    seed: int
    """Of the random numbers; the same seed gives the same result."""
    threads: int
    """How many cores to use. It changes no result."""
    parameters: Mapping[Any, float]
    """Values in place of the model's, by name."""
    initial: Mapping[Any, float]
    """Initial states in place of the model's, by name."""
    bounds: Mapping[Any, Sequence[float | None] | None]
    """(low, high) of each input; None is no bound."""
    zero_mean: Sequence[Any]
    """The inputs whose mean must be zero."""
    horizon: Sequence[float] | None
    """(t0, tf), in place of the model's."""
    omega: float | Sequence[float] | None
    """The range of the fundamental frequency, or one number to fix it."""
    constraints: Mapping[Any, ConstraintKeys]
    """Limits on states and outputs at all times, as in {'x': {'max': 1}}."""
    final: Mapping[Any, Sequence[float] | ConstraintKeys | float]
    """A value or a range at tf, by state, output or input."""
    waypoints: Mapping[Any, Mapping[Any, Sequence[float] | ConstraintKeys | float]]
    """The same at inner times, as in {5.0: {'x': 1, 'y': (0, 2)}}."""
    free: FreeValuesKeys
    """Ranges of what is to be found: final_time, parameters, and initial states."""
    steady_state: bool | SteadyStateKeys | None
    """Takes the periodic orbit in place of the motion from the start."""
    uncertain: UncertainKeys | None
    """Ranges of parameters, over which the worst or the mean cost counts."""
    feedback: Mapping[Any, Sequence[Any] | Mapping[Any, Sequence[float] | None]]
    """By input, the states and outputs that are fed back to it."""
    max_rate: Mapping[Any, float]
    """The largest |du/dt| of each input."""
    overdrive: float | None
    """How many times its bounds a series may span before it is clipped to them."""
    guess: Any | None
    """A Control, a Result, a file or a table of inputs and states to start from."""
    columns: Mapping[Any, Any | int | None]
    """A record's column for each name, as in {'x': 'CH2'}; None leaves one out."""
    scale: Mapping[Any, float]
    """Factors from a record's units to the model's, as in {'x': 0.01}."""
    budget: BudgetKeys
    """A limit on the seconds or the evaluations of each trial."""
    stopping: StoppingKeys | None
    """Ends a trial when a higher K no longer pays."""
    simulation: SimulationKeys
    """Tolerances, and the limit on steps."""
    search: SearchKeys
    """The strategy (auto, paper or multistart), and its options."""


class SimulateKeys(TypedDict, total=False):
    parameters: Mapping[Any, float]
    """Values in place of the model's, by name."""
    initial: Mapping[Any, float]
    """Initial states in place of the model's, by name."""
    horizon: Sequence[float] | None
    """(t0, tf), in place of the model's."""
    steady_state: bool | SteadyStateKeys | None
    """Takes the periodic orbit in place of the motion from the start."""
    simulation: SimulationKeys
    """Tolerances, and the limit on steps."""
    feedback: Mapping[Any, Sequence[Any] | Mapping[Any, Sequence[float] | None]]
    """By input, the states and outputs that are fed back to it."""
    threads: int
    """How many cores to use. It changes no result."""
    columns: Mapping[Any, Any | int | None]
    """A record's column for each name, as in {'x': 'CH2'}; None leaves one out."""
    scale: Mapping[Any, float]
    """Factors from a record's units to the model's, as in {'x': 0.01}."""


class TrajectoryKeys(TypedDict, total=False):
    parameters: Mapping[Any, float]
    """Values in place of the model's, by name."""
    initial: Mapping[Any, float]
    """Initial states in place of the model's, by name."""
    horizon: Sequence[float] | None
    """(t0, tf), in place of the model's."""
    steady_state: bool | SteadyStateKeys | None
    """Takes the periodic orbit in place of the motion from the start."""
    simulation: SimulationKeys
    """Tolerances, and the limit on steps."""
    feedback: Mapping[Any, Sequence[Any] | Mapping[Any, Sequence[float] | None]]
    """By input, the states and outputs that are fed back to it."""
    columns: Mapping[Any, Any | int | None]
    """A record's column for each name, as in {'x': 'CH2'}; None leaves one out."""
    scale: Mapping[Any, float]
    """Factors from a record's units to the model's, as in {'x': 0.01}."""


class FitKeys(TypedDict, total=False):
    free: FreeValuesKeys
    """Ranges of what is to be found: final_time, parameters, and initial states."""
    parameters: Mapping[Any, float]
    """Values in place of the model's, by name."""
    initial: Mapping[Any, float]
    """Initial states in place of the model's, by name."""
    seed: int
    """Of the random numbers; the same seed gives the same result."""
    threads: int
    """How many cores to use. It changes no result."""
    simulation: SimulationKeys
    """Tolerances, and the limit on steps."""
    columns: Mapping[Any, Any | int | None]
    """A record's column for each name, as in {'x': 'CH2'}; None leaves one out."""
    scale: Mapping[Any, float]
    """Factors from a record's units to the model's, as in {'x': 0.01}."""


class BifurcationKeys(TypedDict, total=False):
    range: Sequence[float] | None
    """The least and the greatest value; by default 50% either side of the present one."""
    points: int
    """How many values to take from the range."""
    starts: int | Sequence[Mapping[Any, float]]
    """How many initial states to try for each value, or a list of them."""
    transient: int
    """How many periods to wait before sampling."""
    periods: int
    """How many periods to sample."""
    parameters: Mapping[Any, float]
    """Values in place of the model's, by name."""
    initial: Mapping[Any, float]
    """Initial states in place of the model's, by name."""
    horizon: Sequence[float] | None
    """(t0, tf), in place of the model's."""
    steady_state: bool | SteadyStateKeys | None
    """Takes the periodic orbit in place of the motion from the start."""
    simulation: SimulationKeys
    """Tolerances, and the limit on steps."""
    seed: int
    """Of the random numbers; the same seed gives the same result."""
    threads: int
    """How many cores to use. It changes no result."""


MEANINGS = {
    "basis": "Of the control: a Fourier series, or a spline with its knots where they are needed.",
    "k_min": "The first K: the number of harmonics, or of a spline's intervals.",
    "k_max": "The last K.",
    "k_values": "Only these values of K.",
    "seed": "Of the random numbers; the same seed gives the same result.",
    "threads": "How many cores to use. It changes no result.",
    "parameters": "Values in place of the model's, by name.",
    "initial": "Initial states in place of the model's, by name.",
    "bounds": "(low, high) of each input; None is no bound.",
    "zero_mean": "The inputs whose mean must be zero.",
    "horizon": "(t0, tf), in place of the model's.",
    "omega": "The range of the fundamental frequency, or one number to fix it.",
    "constraints": "Limits on states and outputs at all times, as in {'x': {'max': 1}}.",
    "final": "A value or a range at tf, by state, output or input.",
    "waypoints": "The same at inner times, as in {5.0: {'x': 1, 'y': (0, 2)}}.",
    "free": "Ranges of what is to be found: final_time, parameters, and initial states.",
    "steady_state": "Takes the periodic orbit in place of the motion from the start.",
    "uncertain": "Ranges of parameters, over which the worst or the mean cost counts.",
    "feedback": "By input, the states and outputs that are fed back to it.",
    "max_rate": "The largest |du/dt| of each input.",
    "overdrive": "How many times its bounds a series may span before it is clipped to them.",
    "guess": "A Control, a Result, a file or a table of inputs and states to start from.",
    "columns": "A record's column for each name, as in {'x': 'CH2'}; None leaves one out.",
    "scale": "Factors from a record's units to the model's, as in {'x': 0.01}.",
    "budget": "A limit on the seconds or the evaluations of each trial.",
    "stopping": "Ends a trial when a higher K no longer pays.",
    "simulation": "Tolerances, and the limit on steps.",
    "search": "The strategy (auto, paper or multistart), and its options.",
    "range": "The least and the greatest value; by default 50% either side of the present one.",
    "points": "How many values to take from the range.",
    "starts": "How many initial states to try for each value, or a list of them.",
    "transient": "How many periods to wait before sampling.",
    "periods": "How many periods to sample.",
}
