"""The stages of `auto` that add starts: at random, at what a relay does, or near an optimum."""

import functools
from collections.abc import Callable

import numpy as np

from ...control.fourier import basis, fitting_matrix
from ...problem.candidates import Candidates
from ...solvers.evaluation import TOLERANCE, Evaluation, penalized
from ...support.numbers import Floats
from ..basins import varied
from ..coordinates import coordinates_for
from ..evolution import Evolutions
from ..fourier.coordinates import allowed_cycles
from ..objective import Optimum
from ..tuning import TUNING
from .context import Context, Pool, origins_of


def _single_cycles(search: Context) -> float:
    """The rest of the period is room to get from the last value back to the first."""
    return float(np.clip(TUNING.single_cycles, *allowed_cycles(search.statement)))


def _random(search: Context, cycles: Floats, rng: np.random.Generator) -> Candidates:
    """Smooth series of many sizes, from a small part of the bounds to well past them."""
    coordinates, count = search.coordinates, len(cycles)
    free = coordinates.free.random(count, rng)
    points = np.column_stack([np.zeros((count, coordinates.series_size)), cycles, free])
    falloff = (np.arange(1, coordinates.shape[1] + 1) // 2).clip(1) ** -rng.uniform(
        0, 2, (count, 1, 1)
    )
    units = coordinates.unit_series(points[:1])[0]
    series = rng.normal(size=(count, *coordinates.shape)) * falloff * units.any(axis=2)
    heights = np.linalg.norm(np.linalg.pinv(units) @ series[..., None], axis=2).clip(1e-300)
    lowest, highest = TUNING.heights
    series *= lowest * (highest / lowest) ** rng.random((count, 1, 1)) / heights
    points[:, : coordinates.series_size] = series.reshape(count, -1)
    return coordinates.decode(coordinates.inside(points, coordinates.limits(points)))


def random_singles(search: Context, count: int, rng: np.random.Generator) -> Candidates:
    return _random(search, np.full(count, _single_cycles(search)), rng)


def ranked(search: Context, sample: Candidates, count: int, leniency: float = 1) -> Pool:
    """The best that finish, under penalties by which a typical violation outweighs the costs."""
    found = search.objective.measure(sample, precise=False)
    costs, scale = found.cost[np.isfinite(found.cost)], search.objective.typical_scale
    if not len(costs) or scale is None:
        return []
    spread = np.ptp(np.quantile(costs, [0.02, 0.6])) or np.abs(costs).max() or 1
    merits = penalized(found, penalty_weights := 10 * leniency * spread / scale)
    rows = merits.argsort(kind="stable")[: min(count, len(costs))]
    return [
        Optimum(sample[row], rank=(0, merits[row]), penalty_weights=penalty_weights) for row in rows
    ]


def input_scales(search: Context, pool: Pool) -> Pool:
    """For an input that lacks a bound: the size of the best so far, or else a power of ten."""
    objective, statement = search.objective, search.statement
    for i in np.flatnonzero(np.isinf(np.ptp(statement.admissible.usual, axis=1))):
        size = 0.0
        if pool and objective.best[True].cost < np.inf:
            best = objective.best[True].candidate
            times = statement.horizon[0] + statement.lengths(best.free[None]) * np.linspace(
                0, 1, 200
            )
            values = np.atleast_2d(best.control(times))[i] - statement.admissible.centre[i]
            size = 2 * np.sqrt(np.mean(values**2))
        objective.scales[i] = size or 10.0 ** _exponent(search, int(i))
    return pool


def _exponent(search: Context, index: int) -> int:
    """The least that can mend a condition broken without input, or else the cheapest.

    It walks out from 1, so that a black box is not given absurd inputs.
    """
    probe, seed = search.objective.variant(search.objective.problem), search.rng.integers(2**32)

    @functools.cache
    def at(exponent: int) -> Evaluation:
        probe.scales[index] = 10.0**exponent
        sample = random_singles(search, search.sized(32, 4), np.random.default_rng(seed))
        return probe.measure(sample, precise=True)

    def can_mend(exponent: int) -> bool:
        return bool((~(np.abs(at(exponent).worst - idle.worst) < idle.worst) & broken).any())

    idle = at(-30)
    if (broken := idle.worst > np.maximum(TOLERANCE * idle.scale, 1e-20)).any():
        walk = range(-1, -13, -1) if can_mend(0) else range(1, 13)
        return next((max(e, e - walk.step) for e in walk if can_mend(e) != can_mend(0)), 0)
    costs: dict[int, float] = {}
    for walk in (range(13), range(-1, -13, -1)):
        for exponent in walk:
            costs[exponent] = float(f"{at(exponent).cost.min():.4g}")
            if costs[exponent] > min(costs.values()):
                break
    return min(costs, key=lambda exponent: (costs[exponent], abs(exponent)))


def rescaled(search: Context, pool: Pool, factor_for: Callable[[Floats], Floats]) -> Pool:
    """Each series times a factor that follows from its height; only those that change."""
    if not pool:
        return []
    coordinates = search.coordinates
    points = coordinates.encode([one.candidate for one in pool])
    heights = np.abs(coordinates.extents(points)).max(axis=0) * np.isfinite(coordinates.bounds).all(
        axis=1
    )
    factors = factor_for(heights.clip(1e-9))
    points[:, : coordinates.series_size] *= np.repeat(factors, coordinates.shape[1], axis=1)
    found = coordinates.decode(coordinates.inside(points, coordinates.limits(points)))
    return [Optimum(found[i], one.origins) for i, one in enumerate(pool) if (factors[i] != 1).any()]


def perturbed(search: Context, parents: Pool, count: int) -> Pool:
    """Copies of each parent in turn, moved at random by a few of the axes."""
    parents = [parents[i % len(parents)] for i in range(count)]
    coordinates = coordinates_for(search.objective, [one.candidate for one in parents])
    points = coordinates.encode([one.candidate for one in parents])
    axes = coordinates.axes(points, limits := coordinates.limits(points))
    least, most = np.log(TUNING.hop_sizes)
    sizes = np.exp(search.rng.uniform(least, most, (count, 1)))
    moves = np.einsum("sij,sj->si", axes, sizes * search.rng.normal(size=(count, axes.shape[2])))
    found = coordinates.decode(coordinates.inside(points + moves, limits))
    # A hop counts as one start, however many starts have led to its parent.
    return [Optimum(found[i], frozenset(sorted(x.origins)[:1])) for i, x in enumerate(parents)]


def as_single(search: Context, optimum: Optimum) -> Optimum:
    """A control of few cycles as one manoeuvre, whose end need no longer repeat its start."""
    coordinates, shares = search.coordinates, np.linspace(0, 2 * np.pi, 32 * search.resolution)
    points, cycles = coordinates.encode([optimum.candidate]), _single_cycles(search)
    values = (
        coordinates.series(points) @ basis(search.cycles(optimum) * shares, search.resolution).T
    )
    fitting = fitting_matrix(cycles * shares, search.resolution)
    values = values.clip(*TUNING.soft_height * coordinates.bounds.T[..., None])
    points[0, : coordinates.series_size + 1] = np.append(values @ fitting.T, cycles)
    return Optimum(
        coordinates.decode(coordinates.inside(points, coordinates.limits(points)))[0],
        optimum.origins,
    )


def other_gains(search: Context, optimum: Optimum, count: int) -> Pool:
    """Random gains, each with the series that keeps the motion as it is.

    A high gain needs a series that cancels most of it, which no random start has.
    """
    coordinates, shares = search.coordinates, np.linspace(0, 2 * np.pi, 32 * search.resolution)
    if not (signals := search.objective.problem.signals_along(optimum.candidate, len(shares))):
        return []
    points, places = coordinates.encode([optimum.candidate] * count), list(signals)
    points[:, coordinates.series_size + 1 :][:, places] = coordinates.free.random(
        count, search.rng
    )[:, places]
    changes, series = (
        optimum.candidate.free - coordinates.free_values(points),
        coordinates.series(points).copy(),
    )
    fitting = fitting_matrix(search.cycles(optimum) * shares, search.resolution)
    for i, (row, _) in search.statement.loops.items():
        series[:, row] += (
            np.outer(changes[:, i], fitting @ signals[i]) / search.objective.scales[row]
        )
    points[:, : coordinates.series_size] = series.reshape(count, -1)
    found = coordinates.decode(coordinates.inside(points, coordinates.limits(points)))
    return [Optimum(found[i], optimum.origins) for i in range(count)]


def softened_copies(search: Context, pool: Pool) -> Pool:
    """Far into its clip, a series cannot find by small steps that another stroke would pay."""
    soft, own = TUNING.soft_height, pool if search.novelty else pool[:1]
    return pool + rescaled(
        search, own, lambda heights: np.where(heights > 1.4 * soft, soft / heights, 1)
    )


def single_starts(search: Context, pool: Pool, wanted: float | None = None) -> Pool:
    if not pool:  # this shows how long a simulation takes
        search.objective.measure(
            random_singles(search, search.sized(16, 1), search.rng), precise=True
        )
    elif search.earlier.searched and search.cycles(pool[0]) >= TUNING.few_cycles:
        return pool
    wanted = (wanted or TUNING.single_starts) * search.novelty
    if not (count := search.sized(1 if search.statement.is_steady else wanted, not pool)):
        return pool
    sample = random_singles(search, TUNING.single_sample * count, search.rng)
    found = search.independent(ranked(search, sample, count) or [Optimum(sample[0])])
    search.single_origins |= origins_of(found)
    return pool + found


def repeating_starts(search: Context, pool: Pool) -> Pool:
    """The best of a sample over all frequencies, from many regions, each evolved briefly."""
    statement, objective = search.statement, search.objective
    fewest, most = allowed_cycles(statement)
    if most == np.inf:
        fewest, most = 1, max(TUNING.most_cycles, objective.typical_steps / 4)
    if most < 1 or not statement.bounds or search.earlier.searched:
        return pool
    # Half evenly and half by ratio: a resonance is narrow, and slow strokes are few.
    half = search.sized(TUNING.repeating_sample / 2, 8)
    cycles = np.concatenate([f(max(fewest, 1), most, half) for f in (np.linspace, np.geomspace)])
    sample = ranked(search, _random(search, cycles, search.rng), half, TUNING.leniency)
    chosen = varied(sample, statement, search.sized(TUNING.repeating_starts, 1))
    if chosen and (generations := search.sized(TUNING.repeating_generations)):
        runs = Evolutions(objective, chosen, 1.0, search.rng)
        runs.run(objective, generations, precise=False, settled=TUNING.rough_precision)
        chosen = runs.optima
    return pool + search.independent(chosen)


def relay_starts(search: Context, pool: Pool) -> Pool:
    """Series fitted to what relay feedback does. Pumping has optima that only these lead to."""
    statement, scales, coordinates = search.statement, search.objective.scales, search.coordinates
    count = search.sized(TUNING.relay_starts * search.novelty**0.5)
    if not (count and statement.bounds) or statement.is_steady:
        return pool
    low, high = coordinates.centre + scales * coordinates.bounds.clip(-1, 1).T
    if not len(inputs := search.objective.problem.relay_inputs(low, high)):
        return pool
    inputs = np.unique(inputs, axis=0)
    points = np.zeros(
        (TUNING.relay_ends if statement.has_free_end else 1, coordinates.series_size + 1)
    )
    points[:, -1] = cycles = _single_cycles(search)
    points = np.pad(points, [(0, 0), (0, len(statement.free))], constant_values=0.5)
    if statement.has_free_end:
        points[:, coordinates.series_size + 1] = np.linspace(0, 1, len(points))
    ends = statement.lengths(coordinates.free_values(points)) / np.ptp(statement.horizon)
    shares = np.linspace(0, 1, 257)[1::2]
    fitting = fitting_matrix(2 * np.pi * cycles * shares, search.resolution)
    samples = inputs[:, (np.outer(ends, shares) * inputs.shape[1]).astype(int)]
    series = (fitting @ ((samples - coordinates.centre) / scales)).mT * TUNING.soft_height
    series[..., statement.admissible.zero_mean, 0] = 0
    points = np.tile(points, (len(inputs), 1))
    points[:, : coordinates.series_size] = series.reshape(len(points), -1)
    sample = coordinates.decode(coordinates.inside(points, coordinates.limits(points)))
    return pool + search.independent(ranked(search, sample, count))
