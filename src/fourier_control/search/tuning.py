"""The values that tune a search. `python -m benchmarks problems` shows what a change does."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Runaway simulations are cut off.
    least_step_limit: int = 2000
    step_allowance: int = 20  # times the steps of a typical run, or of the best

    # Every count below shrinks with a smaller budget, or with longer simulations.
    full_effort: int = 60_000  # evaluations
    full_steps: int = 1000

    # Starts
    explored_resolution: int = 3  # enough to find a frequency and a rough shape
    most_started_resolution: int = 10  # beyond, only the optima so far go on
    single_cycles: float = 0.7  # the share of its period that a single manoeuvre spans
    few_cycles: float = 4  # fewer may as well be one manoeuvre
    heights: tuple[float, float] = (0.1, 3)  # of random series, in half-ranges
    single_starts: int = 24
    single_sample: int = 3  # times as many
    further_starts: int = 96
    common_share: float = 0.6  # of the starts; if fewer reach the best, further ones are made
    repeating_starts: int = 10
    repeating_sample: int = 768
    repeating_generations: int = 10
    most_cycles: int = 48  # unless the system itself swings faster
    leniency: float = 0.3  # at full penalties, a rough control finds safety in doing little
    relay_starts: int = 8
    relay_ends: int = 16  # final times, if that is free
    soft_height: float = 2  # of a series in which brief strokes can still form, in half-ranges
    ramp: tuple[float, ...] = (1.5, 3)  # limits of that height, in turn, when frequencies compete
    scanned: int = 3  # the best optima, whose neighbouring frequencies are tried
    neighbours: int = 4  # such frequencies, for each
    most_scans: int = 8
    further_rounds: int = 2  # of repeating starts
    further_gains: int = 16
    hops: int = 24  # in a round of basin hopping
    hop_sizes: tuple[float, float] = (0.4, 2.7)  # in axes
    hop_patience: int = 2  # rounds, which together must gain
    hop_gain: float = 0.005  # this share of the cost

    # Local searches
    windows: int = 16  # of a path constraint, and two more for each step of K
    rough_iterations: int = 30
    rough_precision: float = 1e-3
    kept: int = 3  # other optima that are followed
    close: float = 0.02  # behind the best, as a share of its cost, and so worth a polish

    # Breakaways and plateaus
    breakaway_margins: tuple[float, ...] = (2e-2, 2e-3, 2e-4)  # as shares of a static limit
    flat: float = 1e-3  # in half-ranges per radian of the top harmonic
    steep: float = 0.1

    # CMA-ES
    generations: int = 40  # between looks at its progress
    penalty_rise: float = 0.05  # of a weight that is too low, in a generation
    most_looks: int = 75
    rare_share: float = 0.05  # of the starts; if fewer reach the best, instability is suspected
    unstable_growth: float = 40  # of a disturbance, from the first half of a motion to the second
    horizons: int = 31  # from a quarter to the whole
    growing_runs: int = 4
    growing_generations: int = 3  # for each horizon and axis


TUNING = Tuning()
