"""The values that tune sequential quadratic programming."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SqpTuning:
    radius: float = 3.0  # of a step, in axes
    learned_radius: float = 1e3  # in the axes of CMA-ES, which end far shorter
    elastic: float = 10  # the penalty for leaving a condition unmet, in slopes of the cost
    penalty_rises: int = 4  # the most, each by that factor again
    least_curvature: float = 0.1
    sizing: float = 0.3  # the most that one BFGS update shrinks all curvatures
    nearly_met: float = 1e-2  # as a share of a condition's scale
    far: float = 0.1  # likewise: a start that stays so far from a target is dropped
    near_share: float = 0.25  # of the starts, which must be nearer for that
    kink_gain: float = 1e-5  # a gain, as a share of the cost, that a failed step must have promised
    restoring_iterations: int = 8
    stalls: int = 2  # line searches that may fail
    patience: int = 4  # iterations over which a gain is measured
    catching_up: float = 2  # such gains by which a search may be behind the best
    nearly_converged: float = 2e-2  # such a gain, as a share of the cost


SQP = SqpTuning()
