"""What a search has found, from which the search of the next K starts."""

from dataclasses import dataclass, field, replace

from ..problem.candidates import Candidate
from ..problem.manoeuvre import Manoeuvre
from ..problem.report import Scenario
from ..problem.statement import Statement
from ..settings.keys import Guess
from ..support.numbers import Floats
from .fourier.spaces import Angles
from .objective import Optimum


@dataclass(frozen=True)
class Findings:
    optima: list[Optimum] = field(default_factory=list)  # the best first, then other basins
    vector: Floats | None = None  # the best in the paper's coordinates
    searched: bool = False  # else they are only the user's guess
    manoeuvre: Manoeuvre | None = None  # of multiple shooting; its cost is infinite if that failed
    scenarios: list[Scenario] = field(default_factory=list)
    preliminary: bool = False  # a search of a higher K is sure to go on from this one
    starts: int = 0  # the independent ones so far, which number the origins
    typical_cost: float = 0.0  # of random controls, if known
    guess: Guess | None = None  # if it holds states
    next_best: float | None = None  # the cost of the best optimum to which other starts have led

    @property
    def best(self) -> Candidate:
        return self.optima[0].candidate

    def lifted(self, resolution: int, statement: Statement) -> "Findings":
        vector = None if self.vector is None else Angles(resolution, statement).lift(self.vector)
        optima = [Optimum(one.candidate.padded(resolution), one.origins) for one in self.optima]
        return replace(self, optima=optima, vector=vector)
