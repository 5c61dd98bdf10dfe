"""Single moves of the auto search, where the right answer is known."""

import numpy as np
import pytest

from fourier_control import Control
from fourier_control.model.access import info_of
from fourier_control.problem.candidates import Candidate
from fourier_control.problem.statement import Statement
from fourier_control.search.chart import Chart
from fourier_control.search.leads import varied
from fourier_control.search.objective import Ranked
from fourier_control.search.subproblem import Linearized, best_step
from fourier_control.settings import Settings


def test_a_step_follows_the_crease_between_two_scenarios():
    # max(1 + 3a - b, 0.4 - 3a - b) + (a² + b²) / 2 is least where the two meet.
    none = np.zeros(0)
    near = Linearized(
        costs=np.array([0.4, 1.0]),
        gradients=np.array([[-3.0, -1], [3, -1]]),
        slack=none,
        slopes=np.zeros((0, 2)),
        owner=none.astype(int),
        equal=none.astype(bool),
        rows=np.zeros((0, 2)),
        room=none,
    )
    step = best_step(np.eye(2), near, radius=10)
    assert step.direction == pytest.approx([-0.1, 1])
    assert step.shares == pytest.approx([29 / 60, 31 / 60])


def test_one_broad_hill_does_not_take_every_start(pendulum):
    statement = Statement.of(info_of(pendulum), Settings.parse({}))
    merits = {omega: -3 + abs(omega - 2.8) for omega in np.linspace(2.5, 3.1, 13)}
    merits |= {1.5: -1, 0.8: -0.5}
    entries = [Ranked(Candidate(Control(w, [0, 1, 0]), np.zeros(0)), m) for w, m in merits.items()]
    best, near, *far = (entry.candidate.control.omega for entry in varied(entries, statement, 4))
    assert best == pytest.approx(2.8) and abs(near - best) == pytest.approx(0.05)
    assert far == [1.5, 0.8]


@pytest.mark.filterwarnings("error")
def test_a_free_value_far_outside_its_range_is_its_limit(pendulum):
    settings = Settings.parse({"free": {"final_time": (1, 100)}})
    chart = Chart(Statement.of(info_of(pendulum), settings), 1, 0.7)
    points = np.zeros((3, len(chart.limits)))
    points[:, -1] = [-1e4, 0.5, 1e4]
    assert chart.free_values(points)[:, 0] == pytest.approx([1, 10, 100])
