"""The step of a local search, against a closed form."""

import numpy as np
import pytest

from fourier_control.solvers.evaluation import Columns
from fourier_control.solvers.quadratic import Linearized, best_steps


def test_a_step_follows_the_kink_between_two_scenarios():
    # max(1 + 3a - b, 0.4 - 3a - b) + (a² + b²) / 2 is least where the two meet.
    none, no_rows = np.zeros((1, 0)), np.zeros((1, 0, 2))
    costs, gradients = np.array([[0.4, 1.0]]), np.array([[[-3.0, -1], [3, -1]]])
    near = Linearized(Columns([], [], []), costs, gradients, none, no_rows, no_rows, none)
    steps = best_steps(np.eye(2)[None], near, np.array([10.0]))
    assert steps.directions[0] == pytest.approx([-0.1, 1])
    assert steps.shares[0] == pytest.approx([29 / 60, 31 / 60])
