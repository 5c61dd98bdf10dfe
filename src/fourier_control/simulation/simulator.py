"""Runs lanes through a compiled model."""

import contextlib
import functools
import os
import shutil
from collections.abc import Collection, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..build.cxx import machine
from ..build.processor import INSTRUCTION_SETS, chosen_instruction_set
from ..build.toolchain import CORE, core, core_library, unloadable
from ..errors import FourierControlError
from ..model.info import ModelInfo
from ..support.files import read_json, replacing, write_json
from ..support.numbers import Floats
from ..symbolic.legend import Legend
from .engines import Engine
from .failures import CAUSES, Failure
from .lanes import Lanes
from .outcomes import SIDES, Outcomes
from .quantities import QuantityOrder

_STARTS = ("given", "guessed", "resumed")  # in the order of native/lane/batch.hpp


@functools.cache
def _symbol(library: Path, name: str) -> int:
    try:
        return int(core().load_symbol(os.fsencode(library.resolve()), name))
    except RuntimeError as error:
        raise unloadable(error) from None


class Simulator:
    def __init__(self, info: ModelInfo, legend: Legend, libraries: Mapping[str, Path]) -> None:
        self.info, self.legend, self.libraries = info, legend, libraries
        self._order = QuantityOrder(info, legend)

    def save(self, manifest: Path) -> None:
        """Copies the build beside `manifest`, where a cluster's nodes can reach it."""
        for path in self.libraries.values():
            with replacing(manifest.with_name(path.name)) as scratch:
                shutil.copy(path, scratch)
        names = {name: path.name for name, path in self.libraries.items()}
        described = {"info": asdict(self.info), "legend": asdict(self.legend), "libraries": names}
        write_json(manifest, described | {"binding": core_library().content, "on": machine()[0]})
        for path in manifest.parent.glob("*.so"):
            if path.name not in names.values():
                path.unlink()

    @staticmethod
    def is_whole(manifest: Path, *, portable: bool = False) -> bool:
        """Whether a saved build has all its files, and this version can call them here.

        A `portable` one serves any processor of this architecture, and not only this one.
        """
        with contextlib.suppress(FourierControlError, KeyError, TypeError):
            saved = read_json(manifest)
            files = {name: manifest.with_name(file) for name, file in saved["libraries"].items()}
            fits = [saved["binding"], saved["on"]] == [core_library().content, machine()[0]]
            if fits and all(map(Path.exists, files.values())):
                wanted = INSTRUCTION_SETS if portable else [chosen_instruction_set()]
                return "model" not in files or all(f"taylor-{name}" in files for name in wanted)
        return False

    @classmethod
    def load(cls, manifest: Path) -> "Simulator":
        saved = read_json(manifest)
        libraries = {name: manifest.with_name(file) for name, file in saved["libraries"].items()}
        core(libraries[CORE].resolve())
        return cls(ModelInfo(**saved["info"]), Legend(**saved["legend"]), libraries)

    def index(self, side: str, quantity: str) -> tuple[int, int]:
        """Where an extreme lies along the last two axes of `Outcomes.extremes`."""
        return self.info.quantities.index(quantity), SIDES.index(side)

    def failure(self, outcomes: Outcomes, row: int) -> str | None:
        """When and why a run ended early, and what to try."""
        if not outcomes.cause[row]:
            return None
        names = self.legend.switches
        shown = dict(zip(names, outcomes.modes[row], strict=True))
        cause = list(CAUSES)[outcomes.cause[row]]
        # An orbit is sought among all states, the algebraic ones too.
        states = list(self.info.initial) if cause == "no_orbit" else self.legend.states
        return Failure(
            cause,
            f"{self.info.time} = {outcomes.end_time[row]:.6g}",
            {name: modes[shown[name]] for name, modes in self.info.modes.items()},
            int(outcomes.culprit[row]),
            [name for name, blamed in zip(names, outcomes.blamed[row], strict=True) if blamed],
        ).explain(replace(self.legend, states=states))

    def negative_limit(self, outcomes: Outcomes) -> str | None:
        """Says so if a friction drove its slip in any of the runs."""
        if not len(rows := np.flatnonzero(outcomes.driving_friction >= 0)):
            return None
        name, when = (
            self.legend.switches[outcomes.driving_friction[rows[0]]],
            outcomes.driving_time[rows[0]],
        )
        return (
            f"the limit of {name!r} went negative at {self.info.time} = {when:.5g}, so the "
            "friction drives the slip; if it should vanish there, write Max(limit, 0)"
        )

    def check_start(self, lanes: Lanes, outcomes: Outcomes) -> None:
        """A start that breaks a constraint under every control is a mistake in the question."""
        broken = outcomes.cause == list(CAUSES).index("broken_constraint")
        if len(lanes) and (broken & (outcomes.end_time == lanes.span[:, 0])).all():
            raise FourierControlError(f"the start is refused {self.failure(outcomes, 0)}")

    @functools.cached_property
    def _memory_size(self) -> int:
        return int(core().memory_size(_symbol(self.libraries["model"], "fc_equations")))

    def _observations(self, lanes: Lanes) -> dict[str, NDArray[Any]]:
        if (observed := lanes.observed) is None:
            return {"observations": np.empty((len(lanes), 0, 0))}
        shape = len(lanes), observed.times.shape[1], len(observed.names)
        return {
            "observed_quantities": np.array([*map(self._order.position, observed.names)], np.int32),
            "observation_times": np.ascontiguousarray(observed.times, dtype=float),
            "observation_rows": np.ascontiguousarray(observed.rows, dtype=np.int64),
            "observations": np.full(shape, np.nan),
        }

    def _parameters(self, lanes: Lanes, origin: Floats) -> Floats:
        clip, count = lanes.controls.clip, len(lanes)
        loops = [(row, signal) for row, signal in self.legend.loops]
        assert loops == sorted(lanes.controls.gains), "this build has other feedback"
        starts = origin[:, self.legend.starts]
        if not self.legend.clips:
            assert clip is None or not self.info.bounds, "this build cannot clip"
            return np.hstack([lanes.parameters, starts])
        limits = (
            np.tile([-np.inf, np.inf], (count, len(self.info.bounds))) if clip is None else clip
        )
        limits = limits.reshape(count, -1).clip(-1e100, 1e100)
        gains = [lanes.controls.gains[loop] for loop in loops]
        return np.column_stack([lanes.parameters, limits, *gains, starts])

    def run(
        self,
        lanes: Lanes,
        engine: Engine,
        *,
        track: Collection[tuple[str, str]] = (),
        windows: int = 1,
        threads: int = 1,
        sample_times: Floats | None = None,
    ) -> Outcomes:
        """`track` lists the (side, quantity) extremes to find; `sample_times` needs one control.

        Of an input with feedback, it is the rate that is tracked.
        """
        controls, count, inputs = lanes.controls, len(lanes), lanes.controls.inputs
        if self.info.bounds and inputs != len(self.info.bounds):
            raise FourierControlError(
                f"the control has {inputs} input(s), the model has {len(self.info.bounds)}"
            )
        order = self._order
        tracked = order.for_engine([(SIDES.index(s), y) for s, y in track], reserves=windows > 1)
        origin = lanes.initial if lanes.origin is None else lanes.origin
        own_origin, noted = order.integrated(origin), self._observations(lanes)
        given: dict[str, ArrayLike] = {
            "parameters": self._parameters(lanes, own_origin),
            "initial": order.integrated(lanes.initial),
            "origin": own_origin,
            "span": lanes.span,
            "past": () if lanes.memory is None else lanes.memory,
            "sample_times": () if sample_times is None else sample_times,
        }
        results = {
            "state": np.empty((count, len(self.info.initial) - len(self.legend.algebraic))),
            "memory": np.empty((count, self._memory_size)),
            "strayed": np.empty(count, dtype=bool),
            "final": np.empty((count, len(tracked))),
            "cost": np.empty(count),
            "end_time": np.empty(count),
            "cause": np.empty(count, dtype=np.int32),
            "culprit": np.empty(count, dtype=np.int32),
            "modes": np.empty((count, len(self.legend.switches)), dtype=np.int32),
            "blamed": np.empty((count, len(self.legend.switches)), dtype=bool),
            "driving_friction": np.empty(count, dtype=np.int32),
            "driving_time": np.empty(count),
            "steps": np.empty(count, dtype=np.int64),
            "switches": np.empty(count, dtype=np.int64),
            "extremes": np.full((count, windows, *tracked.shape), [np.inf, -np.inf]),
            "unbounded": np.zeros((count, windows, *tracked.shape), dtype=bool),
            "observations": noted["observations"],
        }
        arrays = {name: np.ascontiguousarray(value, dtype=float) for name, value in given.items()}
        arrays |= {"tracked": tracked, "is_last": np.full(count, lanes.is_last)}
        start = (
            "resumed" if lanes.memory is not None else "guessed" if lanes.is_guessed else "given"
        )
        library = "runtime"
        if engine.name == "taylor":
            library = f"taylor-{engine.instruction_set or chosen_instruction_set()}"
        rows = core().simulate(
            _symbol(self.libraries[library], "fc_simulate"),
            _symbol(self.libraries["model"], "fc_equations"),
            _symbol(self.libraries["runtime"], "fc_new_run"),
            {**arrays, **controls.for_engine(), **noted, **results},
            _STARTS.index(start),
            engine.abs_tol,
            engine.rel_tol,
            engine.probes,
            engine.max_steps + lanes.breakpoints,
            threads,
        )
        return Outcomes(origin=origin, **order.for_model(results, rows))
