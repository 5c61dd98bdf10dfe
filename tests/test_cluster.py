import os
import tempfile
from pathlib import Path

import pytest
from conftest import ROOT
from project import Project


@pytest.fixture(scope="module")
def local_tables(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("local") / "study")
    project.run("gather")
    return project.tables()


@pytest.mark.slurm
def test_slurm_gives_the_same_tables_in_one_grouped_job(tmp_path, local_tables):
    project = Project(tmp_path / "study")
    without_accounting = ["--slurm-status-command", "squeue", "--slurm-no-account"]
    quickly = [
        "--slurm-init-seconds-before-status-checks",
        "2",
        "--seconds-between-status-checks",
        "2",
    ]
    with tempfile.TemporaryDirectory() as folder:  # short, since it holds a socket
        wrapper = ["bash", ROOT / "tests" / "one_node_slurm.sh", folder]
        options = ["--profile", "workflow/profiles/slurm", *without_accounting, *quickly]
        project.run("gather", *options, cores=4, wrapper=wrapper)
        jobs = Path(folder, "jobs.txt").read_text().splitlines()
    assert project.tables() == local_tables
    assert len(jobs) == 1 and "JobState=COMPLETED" in jobs[0]


def test_the_generic_profile_submits_with_resources(tmp_path, local_tables):
    project = Project(tmp_path / "study")
    qsub = tmp_path / "qsub"  # stands in for PBS: notes its arguments and runs the script
    qsub.write_text('#!/bin/bash\necho "$@" >> submitted\nbash "${@: -1}" >&2\necho 1.server\n')
    qsub.chmod(0o755)
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    project.run(
        "gather",
        "--profile",
        "workflow/profiles/generic",
        "--seconds-between-status-checks",
        "1",
        cores=4,
        PATH=path,
    )
    assert project.tables() == local_tables
    assert (
        "-l select=1:ncpus=3:mem=3000mb -l walltime=240"
        in (project.folder / "submitted").read_text()
    )
