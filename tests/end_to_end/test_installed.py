"""The package, installed into a new environment outside the checkout."""

import os
import subprocess
import sys
import tomllib
import venv
import zipfile
from importlib.metadata import distribution

import pandas as pd
import pytest
from packaging.requirements import Requirement
from paths import ROOT
from project import Project

from fourier_control import __version__

pytestmark = pytest.mark.slow
CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def call(*command, folder=None):
    done = subprocess.run(command, cwd=folder, env=CLEAN, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-4000:]
    return done.stdout


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = Project(tmp_path_factory.mktemp("source") / "checkout").folder
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
        call("git", *arguments, folder=folder)
    return folder


def needed(requirements):
    """The installed distributions that these ask for, directly or not."""
    found, pending = {}, [(Requirement(line), [""]) for line in requirements]
    while pending:
        wanted, extras = pending.pop()
        applies = not wanted.marker or any(wanted.marker.evaluate({"extra": e}) for e in extras)
        if applies and (key := (wanted.name, *wanted.extras)) not in found:
            found[key] = distribution(wanted.name)
            own = ["", *wanted.extras]
            pending += [(Requirement(line), own) for line in found[key].requires or ()]
    return found.values()


def install(source, folder):
    """With the declared dependencies and no others. Links to those of this Python save minutes."""
    venv.create(folder)
    python, (packages,) = folder / "bin" / "python", folder.glob("lib/*/site-packages")
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    files = {file.parts[0]: one for one in needed(declared) for file in one.files}
    for name in files.keys() - {"..", "__pycache__"}:
        (packages / name).symlink_to(files[name].locate_file(name))
    call(sys.executable, "-m", "pip", "--python", python, "install", source)
    assert str(folder) in call(
        python, "-c", "import fourier_control.support.files as f; print(f.ROOT)"
    )
    assert not (packages / "pytest").exists()
    return folder / "bin" / "fourier-control"


def test_a_wheel_starts_and_runs_a_new_study_in_a_clean_environment(checkout, tmp_path):
    call(sys.executable, "-m", "build", "--outdir", tmp_path, checkout)
    (wheel,) = tmp_path.glob("*.whl")
    profiles = {
        name.split("/")[-2]
        for name in zipfile.ZipFile(wheel).namelist()
        if "workflow/profiles" in name
    }
    assert profiles == {"default", "slurm", "generic", "sge"}
    command = install(wheel, tmp_path / "my environment")
    assert call(command, "--version") == f"fourier-control {__version__}\n"
    assert "snakemake arguments" in call(command, "run", "--help")
    study = tmp_path / "étude 1"
    call(command, "new", study)
    assert "optimize" in call(command, "run", "--dry-run", "--profile", "slurm", folder=study)
    call(command, "run", "phase_portrait", "--config", "trials=1", "k_max=3", folder=study)
    runs = pd.read_csv(study / "results" / "block" / "tables" / "runs.csv")
    assert runs.reach.max() == pytest.approx(1.5, abs=1e-3)
    assert (study / "results" / "block" / "figures" / "phase_portrait.pdf").exists()


def test_a_git_url_runs_the_papers_study_from_a_windows_config(checkout, tmp_path):
    command = install(f"git+file://{checkout}", tmp_path / "environment")
    (tmp_path / "mine.yaml").write_text(
        "k_max: 2\r\ntrials: 1\r\nmethods: iterative\r\n", encoding="utf-16"
    )
    call(command, "run", "--configfile", "mine.yaml", "gather", folder=tmp_path)
    assert pd.read_csv(tmp_path / "results" / "mine" / "tables" / "runs.csv").distance[0] > 4
    call(command, "export", "results/mine/runs/iterative/K2/trial1.json", "u.csv", folder=tmp_path)
    assert pd.read_csv(tmp_path / "u.csv").u.abs().max() == pytest.approx(4, abs=0.01)
    call(command, "run", "table1", "--configfile", "config/contact.yaml", folder=tmp_path)
    assert "path minimum,contact,0" in (tmp_path / "results/contact/tables/table1.csv").read_text()
