"""Finds the best manoeuvre: its basin on a softened copy, and its details on the model itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...problem.manoeuvre import Manoeuvre, interpolated
from ...problem.segments import Segments
from ...solvers.lagrangian import Iterate, closed, minimized
from ...support.numbers import Floats
from ..tuning import TUNING
from .guesses import Guesses
from .mesh import gains_of_halving
from .transcription import InputMap, Scales, Transcription


def rank(found: Manoeuvre) -> tuple[bool, float]:
    is_open = not found.gap < TUNING.open_gap
    return is_open, found.gap if is_open else found.cost


def solved(
    segments: Segments,
    nodes: Manoeuvre,
    scales: Scales,
    penalty: float,
    iterations: int,
    precision: float,
    *,
    earlier: Iterate | None = None,
    to_beat: float = np.inf,
) -> tuple[Manoeuvre, Iterate]:
    """With inputs that are linear between the nodes. `earlier` was on the same mesh."""
    inputs = InputMap.spline(nodes.times, nodes.times, segments.statement.admissible.bounds)
    own = Transcription(segments, nodes, inputs, scales)
    start = own.iterate(nodes.inputs, penalty)
    if earlier and earlier.multipliers is not None:
        missing = len(own.program.floor) - len(earlier.multipliers)
        start = replace(start, multipliers=np.pad(earlier.multipliers, (0, missing)))
    found = minimized(own.program, start, iterations, precision, to_beat / scales.cost)
    return own.manoeuvre(found), found


def _capped(scales: Floats, motion: Manoeuvre) -> Floats:
    """They may be those of a motion that ran away, beside which any gap would seem closed."""
    return np.minimum(scales, 30 * np.abs(motion.states).max() or np.inf)


def scales_of(segments: Segments, found: Manoeuvre, least: Scales, share: float) -> Scales:
    """Those of a motion, but no less than a share of others."""
    states = np.maximum(np.ptp(found.states, axis=0) / 2, _capped(share * least.states, found))
    inputs = np.maximum(np.abs(found.inputs).max(axis=0), share / 3 * least.inputs)
    cost = max(abs(found.cost), 1e-3 * least.cost) if np.isfinite(found.cost) else least.cost
    return Scales(states, inputs, cost)


def first_scales(segments: Segments, line: Manoeuvre, moved: Floats, inputs: Floats) -> Scales:
    """Of the way that the states must go. `moved` stands in where they need go none."""
    names, states = segments.states, np.ptp(line.states, axis=0)
    states = np.where(states > 1e-4 * moved, states, moved)
    for position, speed in segments.simulator.info.velocities.items():
        if position in names and speed in names:
            states[names.index(speed)] = 3 * states[names.index(position)] / np.ptp(line.times)
    scales = Scales(states, inputs, 1.0)
    for effort in (0, 0.3):  # doing nothing may cost nothing
        pushed = replace(line, inputs=line.inputs + effort * inputs)
        own = Transcription(
            segments,
            line,
            InputMap.spline(line.times, line.times, np.zeros((len(inputs), 2))),
            scales,
        )
        costs = own.program.values(own.iterate(pushed.inputs, 0).point[None])[0, :, 0]
        if (cost := abs(costs[np.isfinite(costs)].sum())) > 0:
            return replace(scales, cost=cost)
    return scales


@dataclass(frozen=True)
class Explored:
    best: Manoeuvre
    guesses: int  # those that were tried: the line, the seeds, and the swings, in that order
    reached_by: list[int]


def _alike(found: Sequence[Manoeuvre], scale: float) -> list[list[Manoeuvre]]:
    """By optimum, the best first."""
    groups: list[list[Manoeuvre]] = []
    for one in sorted(found, key=rank):
        tolerance = TUNING.same_basin * max(abs(one.cost), 1e-3 * scale)
        if groups and not rank(one)[0] and one.cost - groups[-1][0].cost < tolerance:
            groups[-1].append(one)
        else:
            groups.append([one])
    return groups


def explored(
    exact: Segments,
    soft: Segments | None,
    seeds: Sequence[Manoeuvre],
    free: Floats,
    input_scales: Floats,
    swings: int,
    rng: np.random.Generator,
) -> Explored:
    """From the `seeds`, a straight line, and up to so many `swings` about that."""
    moved = np.ptp(seeds[0].states, axis=0) if seeds else np.zeros(len(exact.states))
    moved = np.where(moved > 0, moved, 1)
    guesses = Guesses(exact, free, TUNING.segments, moved)
    line = guesses.line()
    moved = _capped(moved, line)
    scales, rough = first_scales(exact, line, moved, input_scales), exact
    if soft:
        rough = soft.softened([line, *seeds[:1]], TUNING.softness[0], input_scales / 2)
    scout = solved(rough, line, scales, 3 * TUNING.light_penalty, 20, 1e-3)[0]
    scales = scales_of(exact, scout, scales, 0.3)
    known = [scout, line]
    if soft:
        rough = soft.softened(known, TUNING.softness[0], input_scales / 2)

    found: list[Manoeuvre] = []
    for number in range(1 + len(seeds) + swings):
        guess = (
            [scout, *seeds][number] if number <= len(seeds) else guesses.swing(scales.states, rng)
        )
        is_open, lowest = min(map(rank, found), default=(True, 0))
        to_beat = np.inf if is_open else lowest + TUNING.contender * abs(lowest)
        penalty = TUNING.light_penalty * (
            10 if 0 < number <= len(seeds) else 10 ** rng.uniform(0, 1)
        )
        found.append(
            solved(
                rough, guess, scales, penalty, TUNING.shooting_iterations, 1e-4, to_beat=to_beat
            )[0]
        )
        groups = _alike(found, scales.cost)
        # By Good and Turing, the share of optima seen once is the chance that the next is new.
        counts = [len(group) for group in groups if not rank(group[0])[0]]
        if not counts and len(found) >= TUNING.hopeless_guesses:
            break
        is_settled = sum(counts) >= TUNING.fewest_swings * (len(counts) + 1)
        if is_settled and counts.count(1) < TUNING.unseen_share * len(found):
            break
    best, *others = groups
    limit = best[0].cost + TUNING.contender * abs(best[0].cost)
    contenders = [best, *(g for g in others if not rank(g[0])[0] and g[0].cost < limit)][
        : TUNING.kept
    ]
    ends = []
    for group in contenders:
        nodes, iterate = group[0], None
        own = scales_of(exact, nodes, scales, 0.3)
        for share in TUNING.softness[1:] if soft else ():
            sharper = (soft or exact).softened([nodes, line], share, input_scales / 2)
            nodes, iterate = solved(
                sharper, nodes, own, TUNING.firm_penalty, 30, 1e-4, earlier=iterate
            )
        ends.append((refined_mesh(exact, nodes, own, 2 * TUNING.segments, iterate), group, own))
    nodes, group, own = min(ends, key=lambda end: rank(end[0]))
    reached_by = [number for number, one in enumerate(found) if any(one is x for x in group)]
    return Explored(refined_mesh(exact, nodes, own, TUNING.most_segments), len(found), reached_by)


def _converged(
    segments: Segments, nodes: Manoeuvre, scales: Scales, earlier: Iterate | None
) -> tuple[Manoeuvre, Iterate]:
    """In rounds, each of which starts again from a light penalty, while they gain."""
    found = solved(segments, nodes, scales, TUNING.firm_penalty, 25, 1e-5, earlier=earlier)
    for _ in range(4):
        if rank(found[0])[0] or not nodes.cost - found[0].cost > 1e-3 * abs(nodes.cost):
            break
        nodes, earlier = found
        again = solved(segments, nodes, scales, TUNING.firm_penalty, 25, 1e-5, earlier=earlier)
        found = min(found, again, key=lambda pair: rank(pair[0]))
    return found


def refined_mesh(
    segments: Segments, nodes: Manoeuvre, scales: Scales, most: int, earlier: Iterate | None = None
) -> Manoeuvre:
    """Solves it, and halves the segments that promise a gain, up to `most` of them."""
    best = nodes = replace(nodes, gap=np.inf)
    while True:
        nodes, found = _converged(segments, nodes, scales, earlier)
        best, room = min(nodes, best, key=rank), most + 1 - len(nodes.times)
        if room <= 0 or found.multipliers is None:
            return best
        gains = gains_of_halving(segments, nodes, scales, found)
        if gains.sum() < TUNING.mesh_precision * max(abs(nodes.cost), 1e-3 * scales.cost):
            return best
        order = np.argsort(-gains)
        count = np.searchsorted(np.cumsum(gains[order]), 0.9 * gains.sum()) + 1
        halved = order[: min(count, room)]
        times = np.sort(np.append(nodes.times, (nodes.times[halved] + nodes.times[halved + 1]) / 2))
        factor = scales.cost
        scales = replace(scales, cost=max(abs(nodes.cost), 1e-3 * scales.cost))
        earlier = _carried(found, nodes.times, times, len(scales.states), factor / scales.cost)
        nodes = segments.subdivided(nodes, times)


def finished(
    segments: Segments,
    nodes: Manoeuvre,
    rough: InputMap,
    exact: InputMap,
    variables: Floats,
    scales: Scales,
) -> tuple[Manoeuvre, Floats]:
    """The best variables of an input map near these, with all gaps closed to rounding."""
    own = Transcription(segments, nodes, rough, scales)
    found = minimized(
        own.program, own.iterate(variables, TUNING.firm_penalty), TUNING.finishing_iterations, 2e-5
    )
    own = Transcription(segments, nodes, exact, scales, exact=True)
    if found.violation < TUNING.open_gap:
        found = closed(own.program, found)
    return own.manoeuvre(found), own.variables(found)


def growth_along(segments: Segments, nodes: Manoeuvre, scales: Scales) -> float:
    """The most that a disturbance of the states grows, from any node to a later one."""
    inputs = np.stack([nodes.inputs[:-1], nodes.inputs[1:]], axis=1)
    spans, free = (
        np.column_stack([nodes.times[:-1], nodes.times[1:]]),
        np.tile(nodes.free, (len(inputs), 1)),
    )
    steps = segments.transitions(
        segments.lanes(nodes.states[:-1], inputs, spans, free), scales.states
    )
    products, most = np.empty((0, *steps.shape[1:])), 1.0
    for step in steps:
        products = (step @ np.concatenate([products, np.eye(len(step))[None]])).clip(-1e100, 1e100)
        most = max(most, np.abs(products).max())
    return float(most)


def _carried(found: Iterate, old: Floats, new: Floats, size: int, factor: float) -> Iterate:
    assert found.multipliers is not None
    costates = found.multipliers[: (len(old) - 1) * size].reshape(-1, size)
    return replace(found, multipliers=factor * interpolated(new[1:], old[1:], costates).ravel())
