"""Exports a control that no Result stands behind, such as a row of a table."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..control.law import Law, batch_of, loops_of
from ..errors import FourierControlError, require_known
from ..model.access import info_of
from ..model.info import ModelInfo
from ..problem.admissible import ranges
from ..problem.statement import Statement
from ..reporting.c_header import c_header
from ..reporting.export import Units, sampled_control, within_bounds, write_export
from ..reporting.formats import frame_csv
from ..settings.keys import Settings
from ..support.numbers import Interval
from .arguments import ModelLike, model_of
from .replay import checked_samples


@dataclass(frozen=True)
class Export:
    control: Law
    info: ModelInfo
    problem: Statement  # with nothing left free
    notes: Sequence[str] = ()  # where it comes from
    doubts: Sequence[str] = ()
    sources: Iterable[Path] = ()

    def __post_init__(self) -> None:
        if (count := len(self.control.coefficients)) != (len(self.info.bounds) or 1):
            raise FourierControlError(
                f"the control has {count} input(s), and the model {len(self.info.bounds)}"
            )
        signals = [signal for _, signal in loops_of(self.control)]
        if self.info.initial or signals:
            require_known("state or output to feed back", signals, self.info.quantities)

    @property
    def span(self) -> Interval:
        start, end = self.problem.horizon
        period = float(batch_of([self.control]).periods[0])
        return start, start + period if self.problem.is_steady else end

    @property
    def _bounds(self) -> dict[str, Interval]:
        limits = self.problem.admissible.bounds.tolist()
        return dict(zip(self.problem.bounds, limits, strict=False))

    def _warned(self) -> list[str]:
        found = list(self.doubts)
        reach = np.stack(ranges(batch_of([self.control]), self.span), axis=2)[0]
        reach[[row for row, _ in loops_of(self.control)]] = -np.inf, np.inf
        for row, (name, (low, high)) in enumerate(self._bounds.items()):
            least, most = reach[row].clip(*self.control.limits[row])
            slack = 1e-6 * np.nan_to_num(most - least, posinf=0)
            if least < low - slack or most > high + slack:
                found.append(
                    f"the control takes {name} from {least:.6g} to {most:.6g}, but is exported "
                    f"clipped to the bounds [{low:g}, {high:g}], so it will act otherwise"
                )
        for warning in found:
            warnings.warn(warning, stacklevel=4)
        return found

    def to_c(self, path: str | Path, si: Mapping[str, float] | None) -> None:
        control, units = within_bounds(self.control, self._bounds), Units.of(self.info, si)
        notes = [*self.notes, *(f"Warning: {warning}." for warning in self._warned())]
        text = c_header(control, self.span, units, Path(path).stem, notes)
        write_export(path, text, self.sources)

    def to_csv(
        self, path: str | Path, *, samples: int | None, si: Mapping[str, float] | None
    ) -> None:
        control, units = within_bounds(self.control, self._bounds), Units.of(self.info, si)
        count = checked_samples(samples) or batch_of([control]).sample_count(self.span)
        self._warned()
        text = frame_csv(sampled_control(units, self.span, control, count))
        write_export(path, text, self.sources)


def export_of(control: Law, model: ModelLike) -> Export:
    info = info_of(model_of(model))
    return Export(control, info, Statement.fixed(info, Settings()))
