"""Both engines against the reference, each other, the invariants and a change of units."""

import contextlib
import time
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from . import invariants
from .description import Description, Units
from .generator import describe, random_units
from .product import build_model
from .reference import Reference, solve
from .runs import RunFailed, run_to_end, run_trajectory
from .stepper import SAMPLES

ENGINES = ("taylor", "rk45")
SEARCH_TOLERANCE = 1e-4

# Shares of each state's size. The last two grow for a sensitive model.
BEYOND_REFERENCE_ERROR = 2e-5
LAST_BOUNCES = 1e-4  # the product cuts them off and the reference does not
AGREEMENT = 1e-6
SEARCH_AGREEMENT = 1e-2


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
        """`found` has all the samples, or only the last."""
        found = np.atleast_2d(found)
        samples = [k for k in range(-len(found), 0) if self.reference.decided[k]]
        if not samples:
            return
        found, expected = found[samples], expected[samples]
        error = np.nan_to_num(np.abs(found - expected) / self.reference.size, nan=np.inf)
        allowed = np.broadcast_to(allowed[samples], error.shape)
        ratio = error / allowed
        worst = np.unravel_index(ratio.argmax(), ratio.shape)
        times = self.description.horizon * (1 + (np.array(samples) + 1) / SAMPLES)
        text = (
            f"{label}: {self.description.names[worst[1]]} is {found[worst]:.9g} against "
            f"{expected[worst]:.9g} at t = {times[worst[0]]:.4g}, "
            f"off by {error[worst]:.1e} of its size ({allowed[worst]:.1e} allowed)"
        )
        if ratio.max() > 1:
            text += f", first at t = {times[(ratio > 1).any(axis=1)][0]:.4g}"
            self.verdict.findings.append(text)
        self.verdict.details.append(text)

    def trajectory(self, engine: str, units: Units) -> np.ndarray | None:
        label = f"{engine} [{units}]"
        with self.verdict.attempt(label):
            run = run_trajectory(self.model, self.description, engine, units)
            broken = invariants.violations(self.description, run.frame)
            self.verdict.findings += [f"{label}: {text}" for text in broken]
            self.verdict.details.append(f"{label} ends at {run.path[-1].tolist()}")
            self.compare(f"{label} vs reference", run.path, self.reference.path, self.accuracy)
            return run.path
        return None

    def simulation(self, engine: str, path: np.ndarray) -> None:
        label = f"{engine} simulate"
        with self.verdict.attempt(label):
            end = run_to_end(self.model, self.description, engine, Units())
            broken = invariants.penetrations(self.description, end)
            self.verdict.findings += [f"{label}: {text}" for text in broken]
            state = end[self.description.names].to_numpy()
            self.compare(f"{label} vs trajectory", state, path, self.agreement)

    def search(self, units: Units) -> None:
        label = f"taylor at the search tolerance [{units}]"
        with self.verdict.attempt(label):
            end = run_to_end(
                self.model, self.description, "taylor", units, tolerance=SEARCH_TOLERANCE
            )
            state = end[self.description.names].to_numpy()
            self.compare(label, state, self.reference.path, self.search_agreement)

    def run(self, other_units: list[Units]) -> None:
        # A model that is refused or does not compile is one finding, not one for each run.
        with contextlib.suppress(RunFailed):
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
        ]
        _Trial(verdict, description, reference).run(random_units(seed))
        verdict.decided = bool(reference.decided[-1])
    verdict.seconds = time.perf_counter() - started
    return verdict
