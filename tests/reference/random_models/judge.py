"""Both engines against the reference, each other, the invariants and other units and frames."""

import contextlib
import time
import traceback
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fourier_control import FourierControlError

from . import cuts, invariants
from .description import Description, Units
from .generator import describe, random_units
from .product import build_model
from .reference import TRAP_TIME_ERROR, Reference, solve
from .runs import Run, run_to_end, run_trajectory
from .stepper import SAMPLES

ENGINES = ("taylor", "rk45")
SEARCH_TOLERANCE = 1e-4

# Shares of each state's size. The last two grow for a sensitive model.
BEYOND_REFERENCE_ERROR = 2e-5
LAST_BOUNCES = 1e-4  # the product cuts them off and the reference does not
AGREEMENT = 1e-6
SEARCH_AGREEMENT = 1e-2
START_ERROR = 1e-3  # the reference's first sample is two steps late


class RunFailed(Exception):
    """The product's status is not the right one."""


@dataclass
class Verdict:
    seed: int
    ingredients: tuple[str, ...] = ()
    decided: bool = False  # if not, only the status, the invariants and early samples were judged
    findings: list[str] = field(default_factory=list)
    details: list[str] = field(default_factory=list)
    seconds: float = 0.0

    @contextlib.contextmanager
    def attempt(self, label: str) -> Iterator[None]:
        """Makes any failure a finding, so that the other runs still happen."""
        try:
            yield
        except RunFailed as failure:
            self.findings.append(f"{label}: {failure}")
        except Exception as error:
            self.findings.append(f"{label}: raised {type(error).__name__}: {error}")
            self.details.append(traceback.format_exc())


class _Trial:
    def __init__(self, verdict: Verdict, description: Description, reference: Reference) -> None:
        self.verdict, self.description, self.reference = verdict, description, reference
        self.model = build_model(description)
        floor = LAST_BOUNCES if description.stops else BEYOND_REFERENCE_ERROR
        self.accuracy = 2 * reference.error + floor
        sensitivity = np.maximum(1, reference.amplification / 20)[:, None]
        self.agreement = AGREEMENT * sensitivity
        self.search_agreement = SEARCH_AGREEMENT * sensitivity

    def compare(self, label: str, found: np.ndarray, expected: np.ndarray, allowed) -> None:
        """`found` has all the samples, or only the last; and may lack the cost."""
        found = np.atleast_2d(found)
        samples = [k for k in range(-len(found), 0) if self.reference.decided[k]]
        if not samples:
            return
        width = found.shape[1]
        found, expected = found[samples], expected[samples, :width]
        error = np.nan_to_num(np.abs(found - expected) / self.reference.size[:width], nan=np.inf)
        allowed = np.broadcast_to(allowed[samples, :width], error.shape)
        ratio = error / allowed
        worst = np.unravel_index(ratio.argmax(), ratio.shape)
        times = self.description.horizon * (1 + (np.array(samples) + 1) / SAMPLES)
        text = (
            f"{label}: {self.description.columns[worst[1]]} is {found[worst]:.9g} against "
            f"{expected[worst]:.9g} at t = {times[worst[0]]:.4g}, "
            f"off by {error[worst]:.1e} of its size ({allowed[worst]:.1e} allowed)"
        )
        if ratio.max() > 1:
            text += f", first at t = {times[(ratio > 1).any(axis=1)][0]:.4g}"
            self.verdict.findings.append(text)
        self.verdict.details.append(text)

    def report(self, label: str, findings: Iterable[str]) -> None:
        self.verdict.findings += [f"{label}: {text}" for text in findings]

    def check_status(self, failure: str | None, end_time: float | None = None) -> None:
        """The only right failure is that of a stop which appears with a body inside it."""
        expected = self.reference.trap_time
        trapped = failure and failure.startswith("diverged") and "is negative" in failure
        if expected is None:
            passing = any(stop.comes_and_goes for stop in self.description.stops)
            if failure and not (trapped and passing and not self.reference.decides_the_end):
                raise RunFailed(failure)
        elif not trapped or (end_time is not None and abs(end_time - expected) > TRAP_TIME_ERROR):
            raise RunFailed(f"a stop traps a body at t = {expected:.6g}, but {failure or 'ok'}")

    def wrong_starts(self, run: Run) -> Iterator[str]:
        starts = run.frame[run.frame["t"] == 0]  # both sides, if there is a switch
        for name in map(str, self.description.algebraic if len(starts) else ()):
            column = self.description.columns.index(name)
            expected = self.reference.start[column]
            if (
                not (starts[name] - expected).abs().min()
                <= START_ERROR * self.reference.size[column]
            ):
                yield f"{name} starts at {starts[name].iloc[-1]:.9g} against {expected:.9g}"

    def missed_impacts(self, end: pd.Series) -> Iterator[str]:
        for index, struck in enumerate(self.reference.struck if self.reference.decided[-1] else ()):
            largest = end[f"max_normal{index}"]
            if struck is not None and not (largest == np.inf if struck else np.isfinite(largest)):
                yield f"max_normal{index} is {largest:.6g} with {'a' if struck else 'no'} impact"

    def judge_run(self, label: str, run: Run) -> np.ndarray:
        self.check_status(run.failure, run.end_time)
        self.report(label, invariants.violations(self.description, run.frame))
        self.report(label, self.wrong_starts(run))
        self.verdict.details.append(f"{label} ends at {run.path[-1].tolist()}")
        self.compare(f"{label} vs reference", run.path, self.reference.path, self.accuracy)
        return run.path

    def trajectory(self, engine: str, units: Units) -> np.ndarray | None:
        label = f"{engine} [{units}]"
        with self.verdict.attempt(label):
            run = run_trajectory(self.model, self.description, engine, units)
            return self.judge_run(label, run)
        return None

    def simulation(self, engine: str, path: np.ndarray) -> None:
        label, description = f"{engine} simulate", self.description
        with self.verdict.attempt(label):
            failure, end = run_to_end(self.model, description, engine, Units())
            self.check_status(failure)
            if failure:
                return
            self.report(label, invariants.final_violations(description, end))
            self.report(label, self.missed_impacts(end))
            state = end[description.names].to_numpy()
            self.compare(f"{label} vs trajectory", state, path, self.agreement)
            if description.cost:
                with_cost = end[description.columns].to_numpy()
                self.compare(f"{label} vs reference", with_cost, self.reference.path, self.accuracy)

    def search(self, units: Units) -> None:
        label = f"taylor at the search tolerance [{units}]"
        with self.verdict.attempt(label):
            failure, end = run_to_end(
                self.model, self.description, "taylor", units, tolerance=SEARCH_TOLERANCE
            )
            self.check_status(failure)
            state = end[self.description.columns].to_numpy()
            self.compare(label, state, self.reference.path, self.search_agreement)

    def segments(self) -> None:
        with self.verdict.attempt("segments"):
            for label, error in cuts.differences(self.model, self.description, self.verdict.seed):
                if self.reference.decides_the_end and not error < self.agreement.max():
                    self.verdict.findings.append(f"{label} is off by {error:.1e} of a size")

    def relative(self, absolute: dict[str, np.ndarray]) -> None:
        """A base with corners may be refused or fail, but must not give another motion."""
        is_smooth = self.description.base.is_smooth
        refusals = () if is_smooth else (FourierControlError,)
        with self.verdict.attempt("relative"), contextlib.suppress(*refusals):
            model = build_model(self.description, relative=True)
            for engine, path in absolute.items():
                label = f"{engine} relative"
                run = run_trajectory(model, self.description, engine, Units(), relative=True)
                if is_smooth or not run.failure:
                    with self.verdict.attempt(label):
                        found = self.judge_run(label, run)
                        self.compare(f"{label} vs absolute", found, path, self.agreement)

    def run(self, other_units: list[Units]) -> None:
        # A model that is refused or does not compile is one finding, not one for each run.
        run_to_end(self.model, self.description, "taylor", Units(), max_steps=1)
        plain = {}
        for engine in ENGINES:
            if (path := self.trajectory(engine, Units())) is None:
                continue
            plain[engine] = path
            self.simulation(engine, path)
            for units in other_units:
                if (scaled := self.trajectory(engine, units)) is not None:
                    self.compare(f"{engine} [{units}] vs unit scales", scaled, path, self.agreement)
        if len(plain) == len(ENGINES):
            self.compare("taylor vs rk45", plain["taylor"], plain["rk45"], self.agreement)
        if "taylor" in plain:
            for units in (Units(), *other_units):
                self.search(units)
        self.segments()
        if self.description.base:
            self.relative(plain)


def judge(seed: int) -> Verdict:
    verdict, started = Verdict(seed), time.perf_counter()
    with verdict.attempt("setting up"):
        description = describe(seed)
        verdict.ingredients = description.ingredients
        verdict.details.append(str(description))
        reference = solve(description)
        verdict.details += [
            f"variables: {description.names}",
            f"reference ends at {reference.path[-1].tolist()}",
            f"its error is {reference.error.max():.1e}, a nudge grows "
            f"{reference.amplification[-1]:.3g} times, "
            f"and {reference.decided.sum()} of {SAMPLES} samples are decided",
            f"a stop traps a body at: {reference.trap_time}; stops struck: {reference.struck}",
        ]
        _Trial(verdict, description, reference).run(random_units(seed))
        verdict.decided = reference.decides_the_end
    verdict.seconds = time.perf_counter() - started
    return verdict
