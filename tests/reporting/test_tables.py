"""Tables and figures, and the users' text in them."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from fourier_control import Control, trajectory
from fourier_control.model.info import ModelInfo
from fourier_control.paper import claims
from fourier_control.paper.data import paper_table3
from fourier_control.problem.statement import Statement
from fourier_control.reporting import tables
from fourier_control.reporting.data import StudyData
from fourier_control.reporting.formats import Table
from fourier_control.reporting.style import label, panels, save_whole
from fourier_control.settings.keys import Settings
from fourier_control.simulation.paths import Trajectory


def study_of(rows):
    runs = pd.DataFrame(rows, columns=["method", "K", "trial", "cost", "feasible"]).assign(
        omega=1.0
    )
    study = StudyData(None)
    study.info, study.table = ModelInfo("m", (0, 1), score="distance"), lambda _: runs
    study.problem = Statement.of(study.info, Settings())
    return study


def test_table3_gives_the_papers_relative_changes_from_its_means():
    study = study_of(
        [(row.method, row.K, 1, -row.mean, True) for row in paper_table3().itertuples()]
    )
    rows = tables.table3(study).rows
    assert rows[1] == ["3", "5.663", "↑ 14.50", "5.693", "↑ 14.34"]
    assert rows[5][2] == "↓ 0.16"


def test_an_infeasible_run_is_marked_and_never_best():
    study = study_of(
        [
            ("iterative", 2, 1, -9, False),
            ("iterative", 2, 2, -5, True),
            ("iterative", 2, 3, -4, True),
        ]
    )
    assert tables.table3(study).rows == [["2", "4.500 ± 0.707 (2 of 3 feasible)", "–"]]
    assert list(tables.best_runs(study).data.trial) == [2]


def test_the_advantage_is_welchs_interval_and_hedges_g():
    found = claims.advantage("", pd.Series([2.0, 3, 4]), pd.Series([1.0, 2, 3]))
    half_width = 2.776445 * np.sqrt(2 / 3)  # Student's t with 4 degrees of freedom
    assert (found.estimate, found.low, found.hedges_g) == pytest.approx((1, 1 - half_width, 0.8))
    assert found.verdict == "not supported"
    assert (
        claims.advantage("", pd.Series([12.0, 13, 14]), pd.Series([1.0, 2, 3])).verdict
        == "supported"
    )
    assert "too little data" in claims.advantage("", pd.Series([2.0]), pd.Series([1.0])).verdict


def test_a_decrease_refutes_never_and_supports_sometimes():
    falling = pd.DataFrame({1: [1, 2, 1.9], 2: [1, 2, 3]})
    assert claims.decreases("", falling, expected=False).verdict == "not supported"
    assert claims.decreases("", falling, expected=True).verdict == "supported"
    rising = claims.decreases("", falling.cummax(), expected=False)
    assert (rising.verdict, rising.high) == ("supported", pytest.approx(100 * (1 - 0.025**0.5)))


@pytest.mark.parametrize(
    ("after", "verdict"),
    [
        ([113.9, 114, 114.1], "supported"),
        ([104, 105, 106], "not supported"),
        ([110, 114, 118], "inconclusive"),
    ],
)
def test_the_first_gain_is_judged_by_its_interval(after, verdict):
    assert claims.first_gain(
        "iterative", pd.DataFrame([[100] * 3, after], [2, 3])
    ).verdict.startswith(verdict)


def test_a_users_text_stays_text_in_every_format():
    table = Table.of_text(
        pd.DataFrame({"name": ["=a|<b>", r"[\input{x}_μ%"], "value": [-1.5, 2.0]})
    )
    assert "'=a|<b>,-1.5" in table.render("csv", "")
    assert r"=a\|\<b\>" in table.render("md", "")
    assert "&lt;b&gt;" in table.render("html", "")
    assert r"{}[{\textbackslash}input\{x\}\_\ensuremath{\mu}\%" in table.render("tex", "")


def test_any_name_or_label_can_be_drawn(tmp_path):
    info = ModelInfo("m", (0, 1), labels={"good": r"$\theta$", "bad": r"$\nonsense$"})
    figure, ((axes,),) = panels()
    axes.set(xlabel=label(info, "$x^$"), ylabel=label(info, "bad"), title=label(info, "good"))
    figure.savefig(tmp_path / "labels.png")
    assert (axes.get_xlabel(), axes.get_title()) == (r"\$x^\$", r"$\theta$")


@pytest.mark.parametrize("words", [1, 12])
def test_a_figure_grows_only_for_a_label_that_would_be_cut_off(tmp_path, words):
    figure, ((axes,),) = panels(height=2)
    axes.set_ylabel("distance " * words)
    save_whole(figure, tmp_path / "figure.png", dpi=100)
    pixels = imread(tmp_path / "figure.png")
    assert (pixels[[0, -1]] == 1).all()
    assert (pixels.shape[:2] == (200, 650)) == (words == 1)


def test_an_open_range_is_shown_as_infinite():
    table = Table.of_text(pd.DataFrame({"name": ["inflow"], "lower": [-np.inf]}))
    assert r"inflow & -\ensuremath{\infty}" in table.render("tex", "")
    assert "inflow,-inf" in table.render("csv", "")


def test_the_negative_share_of_a_sine_below_a_half():
    t = np.linspace(0, 2 * np.pi, 2001)
    path = Trajectory(t, 0 * t, None, np.sin(t)[:, None] + 0.5, None, None, None, None)
    assert path.negative_share(0) == pytest.approx(1 / 3, abs=1e-5)


def test_a_trajectory_has_the_models_names(pendulum):
    frame = trajectory(pendulum, Control(1, [0, 0, 1]), samples=11)
    assert list(frame.columns) == [
        "tau",
        "theta",
        "theta_dot",
        "z",
        "z_dot",
        "u",
        "contact",
        "friction",
        "switch",
    ]
    assert list(frame.u) == pytest.approx(np.sin(np.linspace(0, 100, 11)))
