"""What a search proposes: a control, and the values that the user left free."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..control.basis import Family
from ..control.law import Law, batch_of, padded, resolution_of
from ..support.numbers import Floats


@dataclass(frozen=True, eq=False)
class Candidate:
    control: Law
    free: Floats  # in the order of Statement.free

    @property
    def resolution(self) -> int:
        """K, the number of terms in its basis."""
        return resolution_of(self.control)

    def padded(self, resolution: int) -> "Candidate":
        return replace(self, control=padded(self.control, resolution))


@dataclass(frozen=True)
class Candidates:
    controls: Family
    free: Floats  # [candidate, value]

    @classmethod
    def of(cls, candidates: Sequence[Candidate]) -> "Candidates":
        controls = batch_of([candidate.control for candidate in candidates])
        return cls(controls, np.array([candidate.free for candidate in candidates]))

    def __len__(self) -> int:
        return len(self.free)

    def __getitem__(self, index: int) -> Candidate:
        return Candidate(self.controls[index], self.free[index].copy())

    def part(self, rows: slice | NDArray[np.intp]) -> "Candidates":
        return Candidates(self.controls.part(rows), self.free[rows])
