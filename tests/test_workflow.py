"""A small study is run once. Each test then starts from a copy of its finished folder."""

import io
import json
import shutil
import subprocess

import pandas as pd
import pytest
from project import Project

from fourier_control.cli import main

REPLAYS = {"fig5", "fig6", "outputs", "phase_portrait", "sensitivity"}
PLOTS = {"fig1", "fig2", "fig3", "fig4", "versus_paper", "convergence", "studies", *REPLAYS}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("workflow") / "Mes études")
    project.run()
    backup = project.folder.with_name("backup")
    subprocess.run(["cp", "-a", project.folder, backup], check=True)
    return project, backup


@pytest.fixture
def project(finished):
    finished[0].restore(finished[1])
    return finished[0]


def test_a_study_gives_every_table_figure_record_and_log(project, capsys):
    expected = [f"figures/{name}.{kind}" for name in PLOTS for kind in ("pdf", "png")]
    expected += [
        f"tables/{name}.{kind}"
        for name in ("table1", "table2", "table3", "claims")
        for kind in ("csv", "md", "tex")
    ]
    expected += ["logs/runs/iterative/K3/trial1.log"]
    assert all((project.results / name).stat().st_size for name in expected)
    runs = pd.read_csv(project.results / "tables" / "runs.csv")
    assert list(runs.columns[:7]) == [
        "method",
        "K",
        "trial",
        "cost",
        "distance",
        "min_contact",
        "evaluations",
    ]
    assert len(runs) == 4 and runs.confirmed.all() and runs.cost[3] <= runs.cost[2]
    assert main(["simulate", str(project.results / "tables" / "controls.csv")]) == 0
    replayed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert list(replayed.cost) == list(runs.cost)


def test_a_second_run_does_nothing_and_a_deleted_figure_comes_back_alone(project):
    assert "Nothing to be done" in project.run()
    (project.results / "figures" / "fig3.png").unlink()
    before = {path: path.stat().st_mtime_ns for path in project.results.rglob("*.*")}
    project.run("fig3")
    changed = {
        path.stem
        for path in project.results.rglob("*.*")
        if before.get(path) != path.stat().st_mtime_ns
    }
    assert changed - {".lock"} == {"fig3"}


def test_plot_code_and_style_rerun_only_plots(project):
    project.edit("src/fourier_control/reporting/motion.py", "the last periods", "close-up")
    assert set(project.planned()) == REPLAYS
    project.configure(figures={"font_size": 11})
    assert set(project.planned()) == PLOTS


@pytest.mark.parametrize(
    ("change", "searches", "compiles"),
    [
        ({"trials": 2}, 4, False),
        ({"k_max": 4}, 2, False),
        ({"parameters": {"mu": 0.25}}, 4, False),
        ({"simulation": {"tolerance": "1e-10"}}, 4, False),
        ({"stopping": {"patience": 2}}, 2, False),
        (
            {"parameters": {"mu": 0.3}, "threads": 2, "simulation": {"rk45": {"probes": 2}}},
            0,
            False,
        ),
        (("src/fourier_control/models/pendulum_capsule.py", "- nu *", "- 2 * nu *"), 4, True),
        (("src/fourier_control/models/pendulum_capsule.py", "$r_y$", "$N$"), 0, False),
        (("src/fourier_control/search/optimizers.py", "150", "151"), 4, False),
        (("native/taylor.hpp", "0.0113", "0.0114"), 4, True),
    ],
    ids=str,
)
def test_a_change_reruns_exactly_what_depends_on_it(project, change, searches, compiles):
    project.configure(**change) if isinstance(change, dict) else project.edit(*change)
    planned = project.planned()
    assert (planned.get("optimize", 0), "compile" in planned) == (searches, compiles)
    assert "fig1" not in planned


def test_a_dry_run_with_other_settings_loses_nothing(project):
    project.configure(seed=1)
    assert project.planned()["optimize"] == 4
    project.configure()
    assert project.planned() == {}


def test_a_change_is_noticed_without_snakemakes_own_records(project):
    shutil.rmtree(project.folder / ".snakemake")
    assert project.planned() == {}
    project.configure(parameters={"mu": 0.25})
    assert project.planned()["optimize"] == 4


def test_a_binding_that_this_python_cannot_load_is_replaced(project):
    (binding,) = project.results.glob("build/fourier_control_core-*.so")
    binding.write_bytes(b"built elsewhere")
    (project.results / "figures" / "fig5.png").unlink()
    assert "rule optimize" not in project.run("fig5")
    assert (project.results / "figures" / "fig5.png").exists()


def test_a_new_label_redraws_what_it_touches(project):
    project.edit("src/fourier_control/models/pendulum_capsule.py", "$r_y$", "$N$")
    project.edit("src/fourier_control/paper/flowchart.py", "Choose", "Pick")
    assert PLOTS - set(project.planned()) == {"fig2"}


def test_a_record_in_the_wrong_place_is_refused(project):
    runs = project.results / "runs"
    shutil.copy(runs / "iterative" / "K3" / "trial1.json", runs / "noniterative" / "K3")
    assert "was computed for other settings" in project.run("gather", succeeds=False)


def test_the_same_seed_gives_the_same_tables_on_any_cores_and_in_any_order(project):
    expected = project.tables()
    shutil.rmtree(project.results / "runs")
    project.configure(threads=2)
    project.run(f"results/{project.results.name}/runs/iterative/K3/trial1.json", cores=2)
    project.run("gather", cores=1)
    assert project.tables() == expected


def test_a_bad_config_stops_before_any_job_with_one_line(project):
    project.configure(trails=2)
    lines = [line for line in project.run(succeeds=False).splitlines() if "profile" not in line]
    assert lines == ["error: unknown key 'trails'; did you mean 'trials'?"]


def test_the_report_embeds_captioned_results(project):
    project.run("--report", "report.html")
    page = (project.folder / "report.html").read_text()
    assert page.count("data:image/png") >= len(PLOTS)
    assert all(text in page for text in ("The iterative method.", "provenance", "comparison"))


def test_the_snapshot_is_a_copy_that_never_stands_in_for_a_run(project):
    project.run("reference")
    snapshot = project.folder / "results" / "reference" / project.results.name
    assert (snapshot / "runs.csv").read_text() == project.tables()[0]
    shutil.rmtree(project.results)
    assert project.planned()["optimize"] == 4


def test_k_100_and_50_trials_plan_and_a_long_horizon_runs(project):
    project.configure(k_max=100, trials=50, methods=["noniterative"])
    assert project.planned("gather")["optimize"] == 99 * 50 - 2
    search = {"differential_evolution": {"maxiter": 1, "popsize": 1, "polish": False}}
    project.configure(
        k_min=100,
        k_max=100,
        horizon=[0, 1000],
        omega=[0.01, 0.5],
        methods=["iterative"],
        search=search,
    )
    project.run("gather")
    record = json.loads(
        (project.results / "runs" / "iterative" / "K100" / "trial1.json").read_text()
    )
    assert record["status"] == "ok" and len(record["coefficients"][0]) == 201
