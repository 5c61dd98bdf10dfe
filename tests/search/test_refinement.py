"""Single moves of the auto search, where the right answer is known."""

import numpy as np
import pytest

from fourier_control import BlackBox, Control
from fourier_control.api.optimizing import _problem
from fourier_control.model.access import info_of
from fourier_control.problem.candidates import Candidate
from fourier_control.problem.statement import Statement
from fourier_control.search.basins import varied
from fourier_control.search.evolution import Evolutions
from fourier_control.search.fourier.coordinates import Coordinates
from fourier_control.search.objective import Allowance, Objective, Optimum
from fourier_control.search.refinement import Effort, refined
from fourier_control.settings.keys import Settings


def test_one_broad_hill_does_not_take_every_start(pendulum):
    statement = Statement.of(info_of(pendulum), Settings.parse({}))
    merits = {omega: -3 + abs(omega - 2.8) for omega in np.linspace(2.5, 3.1, 13)}
    merits |= {1.5: -1, 0.8: -0.5}
    entries = [
        Optimum(Candidate(Control(omega, [0, 1, 0]), np.zeros(0)), rank=(0, merit))
        for omega, merit in merits.items()
    ]
    best, near, *far = (entry.candidate.control.omega for entry in varied(entries, statement, 4))
    assert best == pytest.approx(2.8) and abs(near - best) == pytest.approx(0.05)
    assert far == [1.5, 0.8]


@pytest.mark.filterwarnings("error")
def test_a_free_value_far_outside_its_range_is_its_limit(pendulum):
    settings = Settings.parse({"free": {"final_time": (1, 100)}})
    coordinates = Coordinates(Statement.of(info_of(pendulum), settings), 1, np.ones(1))
    points = np.zeros((3, coordinates.series_size + 2))
    points[:, -1] = [-1e4, 0.5, 1e4]
    assert coordinates.free_values(points)[:, 0] == pytest.approx([1, 10, 100])


def objective_of(function, batches, **settings):
    """Of a function of the five coefficients of K = 2."""

    def cost(controls):
        batches.append(len(controls))
        return function(np.array([control.coefficients[0] for control in controls]))

    box = BlackBox(cost, bounds=(-20, 20), horizon=(0, 2 * np.pi), vectorized=True)
    return Objective(
        _problem(box, Settings.parse({"omega": 1, **settings})), Allowance(), np.ones(1)
    )


def starts_at(rows, penalty_weights=None):
    return [
        Optimum(Candidate(Control(1, row), np.zeros(0)), penalty_weights=penalty_weights)
        for row in rows
    ]


def test_many_local_searches_share_their_batches_and_end_at_their_own_optima():
    def nearest_on_the_sphere(c):
        return np.cos(6 * np.arctan2(c[:, 1], c[:, 0])), {"size": (c**2).sum(axis=1)}

    batches, rows = [], np.random.default_rng(0).normal(size=(40, 5))
    objective = objective_of(nearest_on_the_sphere, batches, final={"size": 1})
    found = refined(objective, starts_at(rows), Effort(40, 1e-8))
    assert [one.cost for one in found] == pytest.approx([-1] * 40, abs=1e-6)
    ends = np.array([one.candidate.control.coefficients[0] for one in found])
    assert np.linalg.norm(ends, axis=1) == pytest.approx(1, abs=1e-6)
    assert len(set(np.arctan2(ends[:, 1], ends[:, 0]).round(2))) == 6
    assert np.mean(batches) > 30


def test_evolutions_learn_a_narrow_valley_and_the_penalty_weight_of_a_condition():
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(5, 5)))[0]

    def at_kink(c):
        turned = c @ turn
        return 1 + np.abs(turned) @ [1, 10, 100, 1000, 3], {"last": turned[:, -1]}

    objective = objective_of(at_kink, [], final={"last": {"min": 1}})
    runs = Evolutions(
        objective, starts_at(np.eye(5)[:3], np.array([0.1])), 1, np.random.default_rng(0)
    )
    runs.run(objective, 400, precise=True, settled=1e-9)
    assert runs.merits == pytest.approx([4] * 3, abs=1e-6)
