"""What is stored of a periodic orbit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Orbit:
    multipliers: list[tuple[float, float]]  # real and imaginary parts, the largest first
    stable: bool
    reached: bool  # by the motion from the model's start
    periods: int  # for which that was followed
    cost_from_start: float | None  # per unit time, over the last of those

    @property
    def radius(self) -> float:
        return abs(complex(*self.multipliers[0])) if self.multipliers else 0.0
