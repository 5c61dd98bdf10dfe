"""A small study is run once. Each test then starts from a copy of its finished folder."""

import io
import json
import os
import shutil
import time

import pandas as pd
import pytest
from paths import ROOT
from project import Project

from fourier_control.cli import main
from fourier_control.support.files import digest, exclusively

REPLAYS = {"fig5", "fig6", "outputs", "phase_portrait", "sensitivity"}
PLOTS = {"fig1", "fig2", "fig3", "fig4", "versus_paper", "convergence", "studies", *REPLAYS}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("workflow") / "Mes études")
    project.run()
    return project.backed_up()


@pytest.fixture
def project(finished):
    return finished.restored()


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
        (("src/fourier_control/solvers/boxed.py", "150", "151"), 4, False),
        (("src/fourier_control/solvers/boxed.py", "stands in for", "replaces"), 0, False),
        (("native/taylor/stepper.hpp", "0.0113", "0.0114"), 4, True),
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


def test_a_record_in_the_wrong_place_gives_way_to_the_right_one(project):
    runs, tables, searches = project.results / "runs", project.tables(), project.searches()
    shutil.copy(runs / "iterative" / "K3" / "trial1.json", runs / "noniterative" / "K3")
    project.run("gather")
    assert (project.tables(), project.searches()) == (tables, searches)


def edit_a_coefficient(path):
    stored = json.loads(path.read_text())
    stored["coefficients"][0][1] += 0.5
    path.write_text(json.dumps(stored))
    return path.read_bytes()


def test_damaged_runs_are_restored_and_the_edit_is_kept(project):
    runs = sorted(project.results.glob("runs/*/*/*"))
    originals, tables = [path.read_bytes() for path in runs], project.tables()
    edited = edit_a_coefficient(runs[0])
    runs[2].write_bytes(originals[2][:200])
    runs[3].unlink()
    assert project.planned("gather")["optimize"] == 4
    printed = project.run("gather")
    assert "K2/trial1.json is not as its job wrote it" in printed
    assert [path.read_bytes() for path in runs] == originals and project.tables() == tables
    assert edited in {path.read_bytes() for path in project.results.glob("kept/*.json")}
    assert project.planned("gather") == {}


def test_pruning_spares_the_original_of_a_damaged_run(project):
    runs, searches = sorted(project.results.glob("runs/*/*/*")), project.searches()
    edit_a_coefficient(runs[0])
    runs[3].unlink()
    assert main(["kept", str(project.results), "--prune"]) == 0
    project.run("gather")
    assert project.searches() == searches


def test_without_an_original_only_a_run_that_replays_stays(project):
    runs, tables = sorted(project.results.glob("runs/*/*/*")), project.tables()
    for path in project.results.glob("kept/*"):  # its name no longer tells its content
        edit_a_coefficient(path)
    edit_a_coefficient(runs[3])
    searches = project.searches()
    project.run("gather")
    assert project.tables() == tables and len(project.searches() - searches) == 1
    assert project.planned("gather") == {}


def test_damaged_tables_and_figures_are_remade_and_the_edits_are_kept(project, capsys):
    names = ["tables/table3.tex", "figures/fig1.pdf", "tables/runs.csv"]
    paths = [project.results / name for name in names]
    originals = [path.read_bytes() for path in paths]
    for path, original in zip(paths[:2], originals, strict=False):
        path.write_bytes(original[:150])
    (project.results / "tables" / "table1.md").unlink()
    assert project.planned() == {"table1": 1, "table3": 1, "fig1": 1}
    paths[2].write_bytes(originals[2][:150])
    words = [str(project.results / "tables" / "controls.csv"), str(project.folder / "law.h")]
    assert main(["export", *words]) == 1 and "has been changed" in capsys.readouterr().err
    project.run("table3", "fig1")
    assert [path.read_bytes() for path in paths] == originals
    copies = {path.read_bytes() for path in project.results.glob("kept/edited/*")}
    assert copies == {original[:150] for original in originals}


def test_the_same_seed_gives_the_same_tables_on_any_cores_and_in_any_order(project):
    expected = project.tables()
    for folder in ("runs", "kept"):
        shutil.rmtree(project.results / folder)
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
    front = page[page.index("Pendulum capsule: the best of 4 run(s)") :]
    assert front.index("data:image/png") < front.index("controls, optimized as")


def test_the_snapshot_is_a_copy_that_never_stands_in_for_a_run(project):
    project.run("reference")
    snapshot = project.folder / "results" / "reference" / project.results.name
    assert (snapshot / "runs.csv").read_text() == project.tables()[0]
    shutil.rmtree(project.results)
    assert project.planned()["optimize"] == 4


@pytest.mark.slow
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


def test_a_chain_of_a_thousand_harmonics_plans(project):
    project.configure(k_max=1000, methods=["iterative"])
    last = f"results/{project.results.name}/runs/iterative/K1000/trial1.json"
    assert project.planned(last)["optimize"] == 997


def test_no_search_is_repeated_after_a_clone_another_seed_or_an_upgrade(project):
    tables, searches = project.tables(), project.searches()
    shutil.rmtree(project.folder / ".snakemake")
    for path in sorted(project.results.rglob("*")):
        path.unlink() if path.suffix == ".so" else path.touch()
    project.edit("src/fourier_control/solvers/boxed.py", "150", "151")
    printed = project.cli("run", "fig5", "--configfile", "study.yaml")
    assert (project.tables(), project.searches()) == (tables, searches)
    assert "4 run(s) were found by another version" in printed

    project.configure(seed=1, k_max=2)
    project.run("gather")
    project.configure()
    project.run("gather")
    assert project.tables() == tables and len(project.searches() - searches) == 2

    assert project.cli("kept").count(" no ") == 2
    assert "deleted 2 file" in project.cli("kept", project.results.name, "--prune")
    assert project.searches() == searches
    project.configure(k_max=2, methods=["iterative"])
    assert "another version" not in project.run("gather", "--forcerun", "optimize")
    assert len(project.searches() - searches) == 1


def test_missing_runs_come_back_for_a_figure(project):
    searches = project.searches()
    shutil.rmtree(project.results / "runs")
    (project.results / "figures" / "fig6.png").unlink()
    project.run("fig6")
    assert (project.results / "figures" / "fig6.png").exists() and project.searches() == searches


def test_time_stamps_in_the_future_hide_no_change(project):
    for path in project.folder.rglob("*"):
        os.utime(path, (path.stat().st_mtime + 8 * 3600,) * 2)
    assert (project.results / "tables" / "runs.csv").stat().st_mtime > time.time() + 3600
    assert project.planned() == {}
    project.edit("src/fourier_control/paper/flowchart.py", "Choose", "Pick")
    assert project.planned() == {"fig1": 1}
    project.configure(horizon=[0, 20], k_max=2)
    project.run("gather")
    assert pd.read_csv(project.results / "tables" / "runs.csv").distance.max() < 2
    # The problem is no longer the paper's.
    left = {path.stem for path in project.results.glob("[tf]*/*")}
    assert "table3" in left and not left & {"comparison", "claims", "versus_paper"}


def test_only_a_study_of_the_same_model_is_a_sibling(project):
    other = project.results.with_name("other")
    shutil.copytree(project.results, other)
    assert project.planned() == {"studies": 1}
    described = json.loads((other / "settings" / "problem.json").read_text()) | {"identity": "else"}
    (other / "settings" / "problem.json").write_text(json.dumps(described))
    (other / "settings" / "made" / "problem").write_text(digest(described))
    assert project.planned() == {}


def test_a_studys_name_stays_as_it_was_typed(project):
    for name in ("1.10", "2026_12_20"):
        assert f"results/{name}/" in project.run("table1", "--dry-run", "--config", f"study={name}")


def test_a_running_study_cannot_be_deleted(project):
    with exclusively(project.results / ".lock"):
        assert "another process" in project.run("--delete-all-output", succeeds=False)
        assert project.planned() == {}
    project.run("--delete-all-output")
    assert not list(project.results.glob("runs/*/*/*")) and len(project.searches()) == 4


def test_run_ends_with_the_results_and_keeps_the_long_log(project):
    (project.results / "figures" / "fig1.png").unlink()
    (project.folder / "profiles").unlink()
    (project.folder / "profiles" / "default").mkdir(parents=True)
    (project.folder / "profiles" / "default" / "config.yaml").write_text("keep-going: true\n")
    (project.folder / ".snakemake" / "locks").mkdir(exist_ok=True)
    for kind in ("input", "output"):  # as after a kill, had Snakemake's own lock been on
        lock = project.folder / ".snakemake" / "locks" / f"0.{kind}.lock"
        lock.write_text(f"results/{project.results.name}/figures/fig1.png\n")
    printed = project.cli("run", "--configfile", "study.yaml")
    best = pd.read_csv(project.results / "tables" / "runs.csv").distance.max()
    assert f"distance {best:.6g}" in printed and "1 of 1 jobs" in printed
    assert str(project.results.relative_to(project.folder) / "figures") in printed
    assert len(printed.splitlines()) < 15
    assert "rule fig1" in (project.results / "logs" / "snakemake.log").read_text()


def test_a_study_of_format_1_is_redrawn_and_then_taken_in(project):
    shutil.rmtree(project.results)
    shutil.copytree(ROOT / "tests" / "data" / "study_format1", project.results)
    records = {path.read_bytes() for path in project.results.glob("runs/*/*/*")}
    costs = sorted(json.loads(record)["cost"] for record in records)
    project.cli("redraw", project.results.name)
    assert all((project.results / "figures" / f"{name}.png").exists() for name in PLOTS)
    assert {path.read_bytes() for path in project.results.glob("runs/*/*/*")} == records
    project.run("gather")
    assert records < {path.read_bytes() for path in project.results.glob("kept/*")}
    table = pd.read_csv(project.results / "tables" / "runs.csv")
    assert sorted(table.cost) == costs and len(project.searches()) == 4


@pytest.mark.parametrize("version", [2, 3])
def test_a_study_of_a_later_format_opens_with_no_new_search(project, version):
    stored = ROOT / "tests" / "data" / f"study_format{version}"
    shutil.rmtree(project.results)
    shutil.copytree(stored, project.results)
    searched = project.searches()
    project.run("table3", "fig5")
    assert project.searches() == searched and len(searched) == 4
    assert project.tables()[1] == (stored / "tables" / "controls.csv").read_text()


def test_a_kept_run_that_no_longer_replays_is_searched_again(project):
    shutil.rmtree(project.results)
    shutil.copytree(ROOT / "tests" / "data" / "study_format1", project.results)
    project.edit("src/fourier_control/models/pendulum_capsule.py", "- nu *", "- 2 * nu *")
    project.configure(k_max=2, methods=["iterative"])
    project.run("gather")
    assert "replays as" in (project.results / "logs/runs/iterative/K2/trial1.log").read_text()
    assert len(project.searches()) == 5


def test_a_sweep_grows_without_a_rerun_and_its_rows_replay(project):
    project.configure(k_max=2, methods=["iterative"], sweep={"parameters.mu": [0.2, 0.4]})
    project.run("gather")
    project.configure(k_max=2, methods=["iterative"], sweep={"parameters": {"mu": [0.1, 0.2, 0.4]}})
    assert project.planned() == {"optimize": 1, "gather": 1, "sweep": 1}
    project.run()
    table = pd.read_csv(project.results / "tables" / "sweep.csv")
    assert list(table["parameters.mu"]) == [0.1, 0.2, 0.4]
    assert {path.stem for path in project.results.glob("figures/*")} == {"sweep"}
    printed = project.cli("simulate", str(project.results / "tables" / "controls.csv"))
    assert list(pd.read_csv(io.StringIO(printed)).cost) == list(table.cost)


def test_orbits_uncertainty_and_a_diagram_have_their_figures(project):
    project.configure(
        k_values=[2],
        methods=["iterative"],
        omega=[1, 2],
        steady_state={"drifting": ["z"]},
        uncertain={"parameters": {"mu": [0.29, 0.31]}},
        bifurcation={"parameter": "mu", "points": 3, "starts": 2, "transient": 20},
    )
    project.run("orbit", "uncertainty", "bifurcation", "best_runs", "fig5")
    best = pd.read_csv(project.results / "tables" / "best_runs.csv").iloc[0]
    assert best.reached and 0.02 < best.distance <= best.sample_min < 0.08
    diagram = pd.read_csv(project.results / "figures" / "bifurcation.csv")
    diagram = diagram[diagram.mu.between(0.29, 0.31)]
    assert diagram.cost_rate.between(-best.sample_max, -best.sample_min).all() and len(diagram)
