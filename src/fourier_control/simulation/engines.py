"""Which engine runs, and how exactly."""

from dataclasses import dataclass

from ..errors import unknown
from ..settings.keys import Rk45, Simulation

ENGINES = ("taylor", "rk45")


@dataclass(frozen=True)
class Engine:
    name: str
    abs_tol: float
    rel_tol: float = 0.0
    probes: int = 1
    max_steps: int = 10**9
    instruction_set: str | None = None

    @classmethod
    def taylor(cls, settings: Simulation, *, searching: bool = False) -> "Engine":
        tolerance = max(settings.tolerance, settings.search_tolerance if searching else 0)
        return cls("taylor", tolerance, max_steps=settings.max_steps)

    @classmethod
    def rk45(cls, settings: Simulation, tolerances: Rk45) -> "Engine":
        # Its steps are some ten to fifty times shorter than taylor's.
        steps = 50 * settings.max_steps
        return cls("rk45", tolerances.abs_tol, tolerances.rel_tol, tolerances.probes, steps)

    @classmethod
    def named(cls, name: str, settings: Simulation) -> "Engine":
        if name not in ENGINES:
            raise unknown("engine", name, ENGINES)
        return cls.taylor(settings) if name == "taylor" else cls.rk45(settings, settings.rk45)
