import os
import re
import subprocess
import tempfile
from pathlib import Path

import pytest
import yaml
from paths import ROOT
from project import SMALL, Project, black_box

from fourier_control.build.processor import INSTRUCTION_SETS

pytestmark = pytest.mark.slow
QUICKLY = ["--seconds-between-status-checks", "1", "--latency-wait", "2"]


@pytest.fixture(scope="module")
def local_tables(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("local") / "study")
    project.run("gather")
    return project.tables()


def on_slurm(project, *options, **keywords):
    """The CPUs, minutes and end of each job."""
    options += ("--slurm-status-command", "squeue", "--slurm-no-account", *QUICKLY)
    options += ("--slurm-init-seconds-before-status-checks", "2")
    with tempfile.TemporaryDirectory() as folder:  # short, since it holds a socket
        wrapper = ["bash", ROOT / "tests" / "helpers" / "one_node_slurm.sh", folder]
        profile = ["--profile", "workflow/profiles/slurm"]
        project.run("gather", *profile, *options, cores=4, wrapper=wrapper, **keywords)
        lines = Path(folder, "jobs.txt").read_text().splitlines()
    fields = ("ProcCnt", "TimeLimit", "JobState")
    return sorted(tuple(re.search(rf"{name}=(\w+)", line)[1] for name in fields) for line in lines)


@pytest.mark.slurm
def test_slurm_is_asked_for_what_runs_and_gives_the_same_tables(tmp_path, local_tables):
    project = Project(tmp_path / "study")
    # The chain and the two single searches each take one CPU for two limits of two minutes.
    assert on_slurm(project) == [("1", "4", "COMPLETED")] * 2
    assert project.tables() == local_tables


@pytest.mark.slurm
def test_a_failure_or_a_time_out_on_slurm_loses_no_finished_search(tmp_path):
    asked = {"budget": {"seconds": 600}, "search": SMALL["search"] | {"strategy": "paper"}}
    project = black_box(tmp_path / "study", methods=["iterative"], **asked)
    assert on_slurm(project, succeeds=False, TROUBLE="raise") == [("1", "30", "FAILED")]
    assert len(first := project.searches()) == 1
    limit = ("--set-resources", "optimize:runtime=1")
    jobs = on_slurm(project, *limit, succeeds=False, TROUBLE="hang")
    assert jobs[-1] == ("1", "1", "TIMEOUT") and project.searches() == first
    project.run("gather")
    assert len(project.searches() - first) == 1


def with_stand_ins(tmp_path, **scripts):
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{script}\n")
        (tmp_path / name).chmod(0o755)
    return f"{tmp_path}{os.pathsep}{os.environ['PATH']}"


def submitted(project, profile, *options, **keywords):
    arguments = ["gather", "--profile", f"workflow/profiles/{profile}", *QUICKLY, *options]
    project.run(*arguments, cores=4, **keywords)
    return (project.folder / "submitted").read_text().splitlines()


def test_pbs_is_asked_for_what_runs(tmp_path, local_tables):
    project = Project(tmp_path / "study")
    project.run("compile")
    assert len(list(project.results.glob("build/taylor-*"))) == 1
    path = with_stand_ins(
        tmp_path,
        qsub='echo "$@" >> submitted; bash "${@: -1}" >&2; echo $RANDOM.server',
        qstat='echo "job_state = F"; echo "Exit_status = 0"',
    )
    jobs = submitted(project, "generic", PATH=path)
    assert project.tables() == local_tables and len(jobs) == 2
    assert all("-l select=1:ncpus=1:mem=1000mb -l walltime=240" in job for job in jobs)
    # A node may be of another kind than the machine that built for itself above.
    assert len(list(project.results.glob("build/taylor-*"))) == len(INSTRUCTION_SETS)


@pytest.mark.parametrize(
    ("profile", "options", "qstat", "asked"),
    [
        ("generic", [], "echo job_state = F; echo Exit_status = 271", "walltime=14400"),
        (
            "sge",
            ["--set-resources", "optimize:runtime=600"],
            "echo Following jobs do not exist; exit 1",
            "-pe smp 2 -l h_rt=36000,h_vmem=500M",
        ),
    ],
)
def test_a_job_that_the_scheduler_killed_ends_the_run(tmp_path, profile, options, qstat, asked):
    project = black_box(tmp_path / "study", methods=["iterative"], threads=2)
    path = with_stand_ins(tmp_path, qsub='echo "$@" >> submitted; echo 1', qstat=qstat, qdel="")
    (job,) = submitted(project, profile, *options, succeeds=False, PATH=path)
    assert asked in job


@pytest.mark.parametrize(
    ("profile", "qstat", "status"),
    [
        ("generic", "echo job_state = Q", "running"),
        ("generic", "echo cannot connect to server; exit 1", "running"),
        ("generic", "echo qstat: Unknown Job Id; exit 153", "success"),
        ("sge", "echo job_number: 1", "running"),
        ("sge", "echo error reason 1: cannot chdir", "failed"),
    ],
)
def test_the_status_commands_read_the_schedulers_answers(tmp_path, profile, qstat, status):
    settings = yaml.safe_load((ROOT / "workflow/profiles" / profile / "config.yaml").read_text())
    command = os.path.expandvars(settings["cluster-generic-status-cmd"]) + " '1.server'"
    environment = os.environ | {"PATH": with_stand_ins(tmp_path, qstat=qstat)}
    assert subprocess.check_output(command, shell=True, env=environment, text=True) == status + "\n"
