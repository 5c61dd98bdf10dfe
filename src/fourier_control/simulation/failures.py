"""Puts into words why a run ended early, and what to try."""

from dataclasses import dataclass

import numpy as np

from ..control.piecewise import PiecewiseControls
from ..model.info import ModelInfo
from ..symbolic.legend import INPUT, Legend
from .lanes import Lanes

# The status of each cause, in the order of native/lane/batch.hpp.
CAUSES = {
    "none": "ok",
    "not_finite": "diverged",
    "unresolved": "diverged",
    "domain": "diverged",
    "singular": "diverged",
    "off_table": "diverged",
    "inside_stop": "diverged",
    "jammed": "diverged",
    "reset": "diverged",
    "cost": "diverged",
    "chatter": "chattering",
    "entangled": "chattering",
    "inconsistent": "chattering",
    "broken_constraint": "diverged",
    "rate_of_jump": "diverged",
    "unbounded_cost": "diverged",
    "passed_in_impact": "diverged",
    "fast_state": "too_many_steps",
    "too_many_steps": "too_many_steps",
    "no_orbit": "no_orbit",  # of orbits/shooting.py
}


@dataclass(frozen=True)
class Failure:
    cause: str
    when: str
    modes: dict[str, str]
    culprit: int
    blamed: list[str]

    def explain(self, legend: Legend) -> str:
        modes = ", ".join(f"{switch}: {mode}" for switch, mode in self.modes.items())
        place = f"at {self.when}" + (f" ({modes})" if modes else "")
        return f"as {CAUSES[self.cause]!r} {place}: {self._reason(legend)}"

    def _reason(self, legend: Legend) -> str:
        def named(names: list[str]) -> str:
            return names[self.culprit] if self.culprit >= 0 else "a state"

        switches = " and ".join(map(repr, self.blamed)) or "the switches"
        match self.cause:
            case "not_finite":
                return (
                    f"{named(legend.quantities)} is not a finite number. Look for an overflow, a "
                    "division by zero, or a function outside its domain, and check the parameters."
                )
            case "unresolved":
                return (
                    f"{named(legend.states)} blows up, or changes faster than any step can follow. "
                    "Check the signs in its equation and whether a mass can reach zero, or narrow "
                    "the bounds of the inputs."
                )
            case "domain":
                return (
                    f"{named(legend.watches)} leaves its domain. Keep its argument inside with Max "
                    "or Piecewise. If it is the direction of a velocity, use friction(), or add a "
                    "small creep speed under the root."
                )
            case "singular":
                return (
                    "the equations are singular in these modes, and do not fix the rates. Check "
                    "that no mass is zero and that each contact force acts on its own motion."
                )
            case "off_table":
                return (
                    f"{named(legend.switches)} is asked for a value outside its points. Add "
                    'points, or give outside="hold" or outside="extend".'
                )
            case "inside_stop":
                return (
                    f"the gap of {named(legend.switches)!r} is negative. Check its sign, the "
                    "initial state, and any reset, change of mode or jump that puts the body "
                    "inside the stop, such as that of a recorded input at a repeated time."
                )
            case "broken_constraint":
                return (
                    f"the positions or speeds break the equation {named(legend.switches)}. They "
                    "must keep it and its rate, to six digits: at the start, after a reset, and on "
                    "entering a mode that has it. An input in it may not jump, and if it gives a "
                    "position it may not have a corner, as a record or a clipped input has."
                )
            case "rate_of_jump" if named(legend.switches).startswith(INPUT):
                return (
                    f"{named(legend.switches)} jumps, and the model takes its rate, which is a "
                    "kick. A record jumps at a repeated time and has a corner at each row, and a "
                    "clip makes corners too. Give a smoother input, or make its highest rate the "
                    "input, and the lower ones states."
                )
            case "rate_of_jump":
                return (
                    f"{named(legend.switches)} jumps, and the model takes its rate, which is a "
                    "kick. Write the equations without that rate, as in absolute coordinates; make "
                    'it smooth, as with kind="cubic", outside="extend"; or give the kick with '
                    "guard(..., reset=)."
                )
            case "unbounded_cost":
                return (
                    "the running cost grows faster than the force of an impact, so a rigid stop "
                    "makes it infinite. Let forces and accelerations enter it linearly or by Abs, "
                    "or write the stop as a spring."
                )
            case "passed_in_impact":
                return (
                    f"a guard on {switches} may come true and false again while the force of an "
                    "impact rises, which takes no time. Give the guard one threshold of force, or "
                    "write the stop as a spring."
                )
            case "jammed":
                return (
                    f"no impulse of {switches} opens its gap. Check the sign of its force, which "
                    "must open the gap, and whether friction or another stop wedges it."
                )
            case "reset":
                return (
                    f"a guard's reset of {named(legend.states)} is not a finite number. Check it "
                    "for a division or a domain."
                )
            case "cost":
                return "the cost is not a finite number. Check it for a division or a domain."
            case "chatter":
                return (
                    f"switching without end on {switches}: a Zeno point, or sliding that cannot "
                    "be followed. Write rebounds with impact(), dry friction with friction() and a "
                    "clamp with Piecewise; give a relay on a position, or two guards, some "
                    "hysteresis."
                )
            case "entangled":
                return (
                    f"the motion slides on {switches} at once, whose jumps multiply, so Filippov's "
                    "rule does not fix it. Write each jump as a term of its own, or smooth one "
                    "with tanh."
                )
            case "inconsistent":
                return (
                    f"no modes of {switches} agree with the forces: sliding that cannot be "
                    "followed, or friction that jams. Write dry friction with friction(), lower "
                    "its coefficient, or smooth the jump with tanh."
                )
            case "no_orbit":
                return (
                    f"{named(legend.states)} does not return after a period. If it should not, "
                    "list it in steady_state.drifting. If the equations depend on time, fix omega "
                    "to their period. Else the motion is chaotic, or has a longer period."
                )
        if self.cause == "fast_state" and (state := named(legend.states)) not in legend.speeds:
            cause = (
                f"the model is stiff or fast in {state}, which settles at once. Make it algebraic: "
                f"drop the term with rate({state}), and if {state} is not linear in what is left, "
                "solve for it. Else write a very steep switch as a jump, with sign or Piecewise"
            )
        elif self.blamed:
            cause = (
                f"most end on {switches}. If the model is stiff in {named(legend.states)}, write "
                "a very hard spring as impact(); else add hysteresis or damping"
            )
        elif self.culprit >= 0:
            cause = (
                f"the model is stiff or fast in {named(legend.states)}. Write a very hard spring "
                "as impact() and a very steep tanh as friction()"
            )
        else:
            cause = "the horizon is long for this motion. Shorten it"
        return f"the steps ran out; {cause}, or raise simulation.max_steps."


def steep_ramp(info: ModelInfo, legend: Legend, lanes: Lanes) -> str | None:
    """Says so if a record moves a stop by what is meant for a step: a brief ramp of a few rows,
    far steeper than those beside it. The stop's speed is then an artefact of the rows' times."""
    controls, (t0, tf) = lanes.controls, (lanes.span.min(), lanes.span.max())
    if not isinstance(controls, PiecewiseControls) or controls.coefficients.shape[3] != 2:
        return None
    for name, stop in legend.moved.items():
        slopes = controls.coefficients[:, :, list(info.bounds).index(name), 1]
        for knots, own in zip(controls.knots.clip(t0, tf), slopes, strict=True):
            lengths = np.diff(knots, append=tf)
            speeds = np.abs(own) * (lengths > 0)
            steepest, gentle = speeds.argmax(), np.flatnonzero(speeds <= speeds.max() / 20)
            first = gentle[gentle < steepest].max(initial=-1) + 1
            last = gentle[gentle >= steepest].min(initial=len(knots))
            duration = lengths[first:last].sum()
            if 0 < last - first <= 3 and duration < (tf - t0) / 20:
                return (
                    f"the recorded {name} steps at {info.time} = {knots[first]:.6g}, and is taken "
                    f"as a ramp that lasts {duration:.3g}. So it moves {stop!r} at a rate of "
                    f"{speeds.max():.3g}, and a body that is struck takes up that speed; give rows "
                    "that show how the stop really moves"
                )
    return None
