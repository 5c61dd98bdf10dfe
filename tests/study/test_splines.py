"""A study of splines on a model with friction, through the real workflow."""

import io

import pandas as pd
import pytest
from project import Project

BLOCK = """
from fourier_control import Model
model = Model("Block", horizon=(0, 1))
x, u = model.coordinate("x"), model.input("u", (-9, 9))
model.equation(model.rate(x, 2), u - model.friction(model.rate(x), limit=1))
model.minimize(running=u**2)
"""


def test_a_study_of_splines_gives_tables_that_replay_and_export(tmp_path):
    project = Project(
        tmp_path / "project",
        model="block.py",
        basis="spline",
        search={},
        k_values=[4, 8],
        k_max=8,
        final={"x_dot": 1},
        waypoints={0.5: {"x_dot": 0.5}},
    )
    (project.folder / "block.py").write_text(BLOCK)
    project.run()
    runs = pd.read_csv(project.results / "tables" / "runs.csv")
    assert runs.cost.tolist() == pytest.approx([4] * len(runs), rel=1e-4)  # a force of two
    table = project.results / "tables" / "controls.csv"
    replayed = pd.read_csv(
        io.StringIO(project.cli("simulate", "--configfile", "study.yaml", str(table)))
    )
    assert replayed.cost.tolist() == pytest.approx([4] * len(replayed), rel=1e-4)
    project.cli("export", "--configfile", "study.yaml", str(table), "law.h")
    assert "knots" in (project.folder / "law.h").read_text()
    assert not project.planned()
