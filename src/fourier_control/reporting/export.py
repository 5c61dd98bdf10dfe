"""A control as it leaves for a device: in SI units if asked, and as samples in time."""

import contextlib
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..control.law import Law, loops_of, stretched, with_law
from ..errors import FourierControlError, unknown
from ..model.info import ModelInfo
from ..runs.run import SearchRun
from ..support.files import check_outputs, write_text
from ..support.numbers import Interval, finite_number
from .formats import distinct


@dataclass(frozen=True)
class Units:
    """The model's own, or SI if there are `constants`."""

    info: ModelInfo
    constants: dict[str, float] | None

    @classmethod
    def of(cls, info: ModelInfo, si: Mapping[str, float] | None) -> "Units":
        if si is None:
            return cls(info, None)
        if not info.si_scales:
            raise FourierControlError(f"the model {info.name!r} declares no SI units")
        constants = {}
        for name, value in {**info.si_constants, **si}.items():
            if name not in info.si_constants:
                raise unknown("SI constant", name, info.si_constants)
            if value is None or finite_number(value, name) <= 0:
                raise FourierControlError(f"SI units need a positive value for {name}")
            constants[name] = float(value)
        return cls(info, constants)

    def named(self, name: str) -> tuple[str, float]:
        """A quantity's name in these units, and how many of them one of the model's is."""
        if self.constants is None:
            return name, 1.0
        positions = {velocity: x for x, velocity in self.info.velocities.items()}
        if name in self.info.si_scales:
            column, powers = self.info.si_scales[name]
            return column, float(np.prod([self.constants[k] ** p for k, p in powers.items()]))
        if name in positions:
            column, scale = self.named(positions[name])
            return f"{column}_per_s", scale / self.named(self.info.time)[1]
        if name in self.info.quantities:
            warnings.warn(
                f"si_units gives {name} no unit, so it is taken as a pure number", stacklevel=2
            )
        return name, 1.0

    def converted(self, control: Law) -> Law:
        """Its gains keep the model's names of their signals."""
        scales = np.array([[self.named(name)[1]] for name in self.info.bounds] or [[1]])
        gains = control.gains and [
            {signal: gain * scale / self.named(signal)[1] for signal, gain in own.items()}
            for own, (scale,) in zip(control.gains, scales, strict=True)
        ]
        clip = None if control.clip is None else control.clip * scales
        return with_law(
            stretched(control, self.named(self.info.time)[1], scales[:, 0]), clip, gains
        )


def within_bounds(control: Law, bounds: Mapping[str, Interval]) -> Law:
    """Past its horizon, even a series that needed no clip may leave the bounds."""
    if not bounds:
        return control
    limits = np.array(list(bounds.values()), dtype=float)
    clip = control.limits.clip(limits[:, :1], limits[:, 1:])
    for name, (low, high) in zip(bounds, clip, strict=True):
        if low >= high:
            raise FourierControlError(f"the control's clip of {name} lies outside its bounds")
    return with_law(control, clip, control.gains)


def header_control(run: SearchRun) -> Law:
    """An angle has no bounds there, since it may wind past them."""
    bounds = zip(run.problem.bounds, run.problem.admissible.bounds.tolist(), strict=False)
    return within_bounds(run.control, dict(bounds))


def write_export(path: str | Path, text: str, sources: Iterable[str | Path]) -> None:
    """Never in the place of what it was made from, or of any run."""
    check_outputs([path], sources)
    with contextlib.suppress(OSError), Path(os.path.realpath(path)).open("rb") as file:
        if re.match(rb'\W*format":\s*\d', file.read(100)):
            raise FourierControlError(
                f"{path} holds a run, which would be lost; choose another name"
            )
    write_text(path, text)


def sampled_control(units: Units, span: Interval, control: Law, samples: int) -> pd.DataFrame:
    """At even times. An input with feedback has no column of its own, but the parts of its law."""
    info, control = units.info, units.converted(control)
    time, scale = units.named(info.time)
    times = np.linspace(*span, samples) * scale
    columns = [(time, times)]
    feedforward = np.atleast_2d(with_law(control, None)(times))
    for row, name in enumerate(units.named(u)[0] for u in info.bounds):
        series = feedforward[row]
        low, high = control.limits[row]
        if not (gains := {s: g for (own, s), g in loops_of(control).items() if own == row}):
            columns.append((name, series.clip(low, high)))
            continue
        law = {f"gain_{units.named(signal)[0]}": gain for signal, gain in gains.items()}
        law |= {"clip_min": low, "clip_max": high}
        columns.append((f"{name}_feedforward", series))
        columns += [(f"{name}_{k}", np.full(samples, v)) for k, v in law.items() if np.isfinite(v)]
    names, values = zip(*columns, strict=True)
    return pd.DataFrame(np.transpose(values), columns=distinct(names, [], "_input"))
