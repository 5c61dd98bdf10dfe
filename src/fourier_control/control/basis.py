"""What the rest of the library needs of a batch of controls, whatever their basis."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..support.numbers import Floats, Interval
from .feedback import Actuation, Loop
from .law import Law

Rows = slice | NDArray[np.intp]


@dataclass(frozen=True, kw_only=True)
class Controls(ABC):
    """Each input is clip(feedforward + gains · signals). A basis gives the feedforward."""

    clip: Floats | None = None  # [control, input, low high]
    gains: Mapping[Loop, Floats] = field(default_factory=dict)  # each by control

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    @abstractmethod
    def inputs(self) -> int: ...

    @property
    @abstractmethod
    def periods(self) -> Floats:
        """By control; infinite if it does not repeat."""

    @property
    @abstractmethod
    def variables(self) -> Floats:
        """[control, variable]: the numbers that the feedforward is made of."""

    @abstractmethod
    def with_variables(self, variables: Floats) -> Self: ...

    @abstractmethod
    def feedforward(self, times: Floats, before: NDArray[np.bool_] | bool = False) -> Floats:
        """[control, input, time], at times by [control, time]; at a jump, after it or `before`."""

    @abstractmethod
    def sample_count(self, span: Interval) -> int:
        """Of even times, enough to draw any of them."""

    @abstractmethod
    def for_engine(self) -> dict[str, NDArray[Any]]:
        """The arrays of native/control/controls.hpp."""

    @property
    def knot_count(self) -> int:
        """The most that one control has. Each ends a step."""
        return 0

    @abstractmethod
    def _own_part(self, rows: Rows) -> dict[str, Any]:
        """The fields of the basis."""

    def part(self, rows: Rows) -> Self:
        clip = None if self.clip is None else self.clip[rows]
        gains = {loop: gain[rows] for loop, gain in self.gains.items()}
        return replace(self, clip=clip, gains=gains, **self._own_part(rows))

    @property
    def actuation(self) -> Actuation:
        return Actuation(self.clip is not None or bool(self.gains), tuple(sorted(self.gains)))

    def applied(
        self, times: Floats, signals: Mapping[str, Floats], before: NDArray[np.bool_] | bool = False
    ) -> Floats:
        """Like `feedforward`, with the feedback and the clip. Signals are shaped like the times."""
        values = self.feedforward(times, before)
        for (row, signal), gain in self.gains.items():
            values[:, row] += gain[:, None] * signals[signal]
        return values if self.clip is None else values.clip(self.clip[..., :1], self.clip[..., 1:])


class Family(Controls):
    """A batch of the controls that users are given, and that a search can choose among."""

    coefficients: Floats  # [control, input, term]

    @abstractmethod
    def __getitem__(self, index: int) -> Law: ...

    @abstractmethod
    def shifted(self, offsets: Floats, factor: float = 1) -> Self:
        """Each feedforward times a factor, plus an offset by [control, input]."""

    @property
    @abstractmethod
    def sizes(self) -> Floats:
        """[control, input]: about the largest that the feedforward gets."""

    @property
    def inputs(self) -> int:
        return int(self.coefficients.shape[1])

    def _law(self, index: int) -> tuple[Floats | None, list[dict[str, float]] | None]:
        """The clip and the gains of one."""
        gains = self.gains and [
            {signal: gain[index] for (own, signal), gain in self.gains.items() if own == row}
            for row in range(self.inputs)
        ]
        return None if self.clip is None else self.clip[index], gains or None
