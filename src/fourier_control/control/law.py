"""One control, whatever its basis: clip(feedforward + gains · signals)."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..errors import FourierControlError
from ..support.names import by_name
from ..support.numbers import Floats, finite_number
from .feedback import Loop

if TYPE_CHECKING:
    from .basis import Family

Gains = Mapping[Any, float] | Sequence[Mapping[Any, float]]  # by name or symbol


def clip_names(inputs: Sequence[str]) -> list[str]:
    prefixes = [""] if len(inputs) == 1 else [f"{name}_" for name in inputs]
    return [f"{prefix}clip_{side}" for prefix in prefixes for side in ("min", "max")]


def _limits(clip: ArrayLike, inputs: int) -> Floats:
    try:
        limits = np.broadcast_to(np.array(clip, dtype=float, ndmin=2), (inputs, 2)).copy()
    except (TypeError, ValueError):
        limits = np.zeros((inputs, 2))
    if not (limits[:, 0] < limits[:, 1]).all():
        raise FourierControlError(
            f"clip must be a pair (low, high), or one per input, not {clip!r}"
        )
    return limits


def _gains(given: Gains | None, inputs: int) -> list[dict[str, float]] | None:
    rows = [given] if isinstance(given, Mapping) else given
    if not rows:
        return None
    if not isinstance(rows, Sequence) or not all(isinstance(row, Mapping) for row in rows):
        rows = []
    if len(rows) != inputs:
        raise FourierControlError(
            f"gains must be a dict from signals to numbers, or one per input, not {given!r}"
        )
    gains = [
        {str(s): finite_number(g, f"the gain of {s}") for s, g in by_name(r).items()} for r in rows
    ]
    return gains if any(gains) else None


class Law(ABC):
    """Its private members are for the functions below, as users see all others."""

    def __init__(self, coefficients: Floats, clip: ArrayLike | None, gains: Gains | None) -> None:
        if not np.isfinite(coefficients).all():
            raise FourierControlError("a control's coefficients must be finite")
        self.coefficients = coefficients  # a row for each input
        self.clip: Floats | None = None if clip is None else _limits(clip, len(coefficients))
        self.gains = _gains(gains, len(coefficients))

    @abstractmethod
    def _feedforward(self, times: Floats) -> Floats:
        """With the inputs along a new last axis."""

    @property
    @abstractmethod
    def _resolution(self) -> int: ...

    @property
    @abstractmethod
    def _timing(self) -> Any:
        """The first argument of its class."""

    @abstractmethod
    def _slower(self, factor: float) -> Any:
        """`_timing`, with a time that is so many times longer."""

    @abstractmethod
    def _padded(self, resolution: int) -> Self: ...

    @classmethod
    @abstractmethod
    def _batch(cls, controls: Sequence[Self]) -> "Family": ...

    @property
    def limits(self) -> Floats:
        """The clip as one row (low, high) per input; infinite where there is none."""
        return (
            np.tile([-np.inf, np.inf], (len(self.coefficients), 1))
            if self.clip is None
            else self.clip
        )

    def __call__(self, t: ArrayLike, signals: Mapping[Any, ArrayLike] | None = None) -> Floats:
        """Evaluates the control.

        With a clip or gains, an input that would be NaN or infinite is zero, clipped.

        Args:
            t: A time, or an array of times.
            signals: With feedback, the value of each signal at those times.

        Returns:
            An array shaped like t; with several inputs, one such array for each.
        """
        given, loops = by_name({} if signals is None else dict(signals)), loops_of(self)
        for _, signal in loops:
            if signal not in given:
                raise FourierControlError(
                    f"this control feeds back {signal}, so time alone does not give its value; "
                    f"call control(t, {{{signal!r}: ...}}), or read the input from a trajectory"
                )
        with np.errstate(invalid="ignore", over="ignore"):
            sums = self._feedforward(np.asarray(t, dtype=float))
            for (row, signal), gain in loops.items():
                measured = np.asarray(given[signal], dtype=float)[..., None]
                sums = sums + np.where(np.arange(sums.shape[-1]) == row, gain * measured, 0)
        if self.clip is not None or loops:
            sums = sums.clip(*self.limits.T)
            sums = np.where(np.isfinite(sums), sums, np.clip(0, *self.limits.T))
        values: Floats = np.moveaxis(sums, -1, 0)
        return values[0] if len(values) == 1 else values

    def to_c(self, path: str | Path, model: Any, si: Mapping[str, float] | None = None) -> None:
        """Writes the control as one C99 header, clipped to a model's bounds.

        Args:
            path: The file to write. Every name in it starts as the file's name does.
            model: A Model, a BlackBox, the name of a built-in model, or the path of a model's file.
            si: The physical constants that `Model.si_units` names, to convert to SI units.
        """
        from ..api.exporting import export_of

        export_of(self, model).to_c(path, si)

    def __repr__(self) -> str:
        clip = "" if self.clip is None else f", clip={self.clip.tolist()!r}"
        gains = f", gains={self.gains!r}" if self.gains else ""
        own = f"{np.asarray(self._timing).tolist()!r}, {self.coefficients.tolist()!r}"
        return f"{type(self).__name__}({own}{clip}{gains})"


AnyLaw = TypeVar("AnyLaw", bound=Law)


def batch_of(controls: Sequence[Law]) -> "Family":
    if len({len(control.coefficients) for control in controls}) != 1:
        raise FourierControlError("give at least one control, all with the same number of inputs")
    if len({type(control)._batch.__func__ for control in controls}) > 1:  # type: ignore[attr-defined]
        raise FourierControlError("give Fourier series and splines in separate calls")
    return controls[0]._batch(controls)


def laws_of(controls: Sequence[Law]) -> dict[str, Any]:
    """Their clips and gains, as a batch holds them."""
    clipped = any(control.clip is not None for control in controls)
    loops = sorted({loop for control in controls if control.gains for loop in loops_of(control)})
    return {
        "clip": np.array([control.limits for control in controls]) if clipped else None,
        "gains": {loop: np.array([loops_of(c).get(loop, 0.0) for c in controls]) for loop in loops},
    }


def resolution_of(control: Law) -> int:
    """K."""
    return control._resolution


def numbers_of(control: Law) -> Floats:
    """Those of its feedforward, less any zeros at the end."""
    return np.trim_zeros(np.append(control._timing, control.coefficients.T), "b")


def loops_of(control: Law) -> dict[Loop, float]:
    return {
        (row, s): gain for row, own in enumerate(control.gains or ()) for s, gain in own.items()
    }


def stretched(control: AnyLaw, time: float, scales: Floats) -> AnyLaw:
    """The feedforward in other units: so many of time, and of each input, for one of its own."""
    kind: Any = type(control)
    return kind(control._slower(time), control.coefficients * scales[:, None])


def with_law(control: AnyLaw, clip: ArrayLike | None, gains: Gains | None = None) -> AnyLaw:
    """The same feedforward, with this clip and these gains."""
    kind: Any = type(control)
    return kind(control._timing, control.coefficients, clip, gains)


def padded(control: AnyLaw, resolution: int) -> AnyLaw:
    """The same function at a higher K."""
    return control._padded(resolution)
