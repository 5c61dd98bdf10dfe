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

    # Multiple shooting
    shooting_resolution: int = 7  # a series that still gains at this K gets it in any case
    many_targets: int = (
        8  # equalities; with as many, a smooth model gets it before any local search
    )
    most_refined_terms: int = 100  # of all inputs; more make single shooting too slow
    segments: int = 30  # while it looks for the basin
    most_segments: int = 200
    shooting_iterations: int = 50
    light_penalty: float = 0.3  # on the gaps of a guess, for each segment
    firm_penalty: float = 30  # on those of a motion whose basin is to be kept
    open_gap: float = 1e-3  # as a share of a scale: with a wider one, a cost means nothing
    softness: tuple[float, ...] = (0.1, 0.03, 0.01)  # widths in turn, as shares of their ranges
    finishing_iterations: int = 30
    swings: int = 90  # the most, for a model of four states and one input
    fewest_swings: int = 4  # that end at an optimum, for each one found and one more
    hopeless_guesses: int = 8  # if none of so many has closed its gaps, no more are tried
    unseen_share: float = 0.1  # of the starts: if fewer have an optimum to themselves, they suffice
    unstable_growth: float = 1e3  # of a disturbance; beyond, single shooting finds little
    same_basin: float = 5e-3  # as a share of the cost
    contender: float = 0.1  # likewise: an optimum so far behind may win once it is sharpened
    mesh_precision: float = 2e-4  # likewise: the gain that a finer mesh must promise

    # Breakaways and plateaus
    breakaway_margins: tuple[float, ...] = (2e-2, 2e-3, 2e-4)  # as shares of a static limit
    flat: float = 1e-3  # in half-ranges per radian of the top harmonic
    steep: float = 0.1

    # CMA-ES
    generations: int = 40  # between looks at its progress
    penalty_rise: float = 0.05  # of a weight that is too low, in a generation
    most_looks: int = 75


TUNING = Tuning()
