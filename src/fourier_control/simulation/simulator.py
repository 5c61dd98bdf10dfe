"""Runs lanes through a compiled model."""

import contextlib
import functools
import os
import shutil
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..build.cxx import machine
from ..build.processor import INSTRUCTION_SETS, chosen_instruction_set
from ..build.toolchain import CORE, core, core_library, unloadable
from ..errors import FourierControlError, unknown
from ..model.info import ModelInfo
from ..settings.keys import Rk45, Simulation
from ..support.files import read_json, replacing, write_json
from ..support.numbers import Floats
from ..symbolic.legend import Legend
from .failures import CAUSES, Failure
from .lanes import Knots, Lanes
from .quantities import QuantityOrder

ENGINES = ("taylor", "rk45")
SIDES = ("min", "max")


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


@dataclass(frozen=True)
class Outcomes:
    """One row per control. A control that failed has an infinite cost."""

    state: Floats
    cost: Floats
    end_time: Floats
    steps: NDArray[np.int64]
    switches: NDArray[np.int64]
    extremes: Floats  # [control, window, quantity, min max], leaving out what is unbounded
    unbounded: NDArray[np.bool_]  # likewise: an impact takes it past any bound
    final: Floats  # [control, quantity]
    reserves: Floats  # [control, window, reserve]: the least of each that `Legend` describes
    rates: Floats  # [control, window, input with feedback]: the largest, in either direction
    observations: Floats  # [control, knot, quantity], as the lanes' knots ask
    rows: Floats  # of the trajectory, as in native/binding/batch.hpp
    cause: NDArray[np.int32]
    culprit: NDArray[np.int32]
    modes: NDArray[np.int32]  # [control, switch], at the end
    blamed: NDArray[np.bool_]  # [control, switch]
    driving_friction: NDArray[np.int32]  # the first switch to slip under a negative limit, or -1
    driving_time: Floats
    unstable: NDArray[np.bool_] | None = None  # of periodic orbits

    @property
    def status(self) -> NDArray[np.str_]:
        return np.array(list(CAUSES.values()))[self.cause]

    @property
    def true_extremes(self) -> Floats:
        return np.where(self.unbounded, [-np.inf, np.inf], self.extremes)

    @property
    def mode(self) -> NDArray[np.int32]:
        """The user's own mode at the end. Of a model that has none, nothing reads it."""
        return self.modes[:, 0] if self.modes.size else np.zeros(len(self.cost), np.int32)

    def continuing(self, lanes: Lanes) -> Lanes:
        """`lanes`, started where these runs ended."""
        return replace(lanes, initial=self.state, resumed=self.mode)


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

    def _parameters(self, lanes: Lanes) -> Floats:
        clip, count = lanes.controls.clip, len(lanes)
        loops = [(row, signal) for row, signal in self.legend.loops]
        assert loops == sorted(lanes.controls.gains), "this build has other feedback"
        starts = self._order.integrated(lanes.initial)[:, self.legend.starts]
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
        controls = lanes.controls
        count, inputs = controls.coefficients.shape[:2]
        if self.info.bounds and inputs != len(self.info.bounds):
            raise FourierControlError(
                f"the control has {inputs} input(s), the model has {len(self.info.bounds)}"
            )
        order = self._order
        tracked = order.for_engine([(SIDES.index(s), y) for s, y in track], reserves=windows > 1)
        knots = lanes.knots or Knots(np.empty(0), np.empty((0, len(self.info.bounds))))
        observed = np.array([order.position(name) for name in knots.observed], dtype=np.int32)
        given: dict[str, ArrayLike] = {
            "omega": controls.omega,
            "coefficients": controls.coefficients,
            "parameters": self._parameters(lanes),
            "initial": order.integrated(lanes.initial),
            "span": lanes.span,
            "sample_times": [] if sample_times is None else sample_times,
            "knot_times": knots.times,
            "knot_inputs": knots.inputs,
        }
        results = {
            "state": np.empty((count, len(self.info.initial) - len(self.legend.algebraic))),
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
            "observations": np.full((count, len(knots.times), len(observed)), np.nan),
        }
        arrays = {name: np.ascontiguousarray(value, dtype=float) for name, value in given.items()}
        resumed = np.full(count, -1 if lanes.resumed is None else lanes.resumed, dtype=np.int32)
        library = "runtime"
        if engine.name == "taylor":
            library = f"taylor-{engine.instruction_set or chosen_instruction_set()}"
        rows = core().simulate(
            _symbol(self.libraries[library], "fc_simulate"),
            _symbol(self.libraries["model"], "fc_equations"),
            _symbol(self.libraries["runtime"], "fc_new_run"),
            {
                **arrays,
                **results,
                "tracked": tracked,
                "resumed": resumed,
                "observed_quantities": observed,
            },
            engine.abs_tol,
            engine.rel_tol,
            engine.probes,
            engine.max_steps + len(knots.times),  # each knot ends a step
            threads,
        )
        return Outcomes(**order.for_model(results, rows))
