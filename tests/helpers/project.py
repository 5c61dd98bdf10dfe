"""A copy of the checkout in which tests run the real workflow, and may edit any file."""

import json
import os
import shutil
import subprocess
import sys

import forked
import yaml
from paths import ROOT

SMALL = {
    "study": "tiny café",
    "k_max": 3,
    "trials": 1,
    "search": {"differential_evolution": {"maxiter": 3, "polish": False}},
}
SNAPSHOT = "results/reference/paper"
SOURCES = [
    "src",
    "native",
    "workflow",
    "profiles",
    "config",
    "envs",
    "Snakefile",
    "pyproject.toml",
    "README.md",
    "LICENSE",
]


class Project:
    def __init__(self, folder, **config):
        self.folder = folder
        folder.mkdir(parents=True)
        subprocess.run(["cp", "-Rp", *(ROOT / name for name in SOURCES), folder], check=True)
        shutil.copytree(ROOT / SNAPSHOT, folder / SNAPSHOT, ignore=shutil.ignore_patterns("*.png"))
        self.results = folder / "results" / SMALL["study"]
        self.environment = os.environ | {"PYTHONPATH": str(folder / "src")}
        self.configure(**config)

    def configure(self, **changes):
        (self.folder / "study.yaml").write_text(yaml.safe_dump(SMALL | changes))

    def _arguments(self, arguments, cores):
        return [*arguments, "--cores", str(cores), "--configfile", "study.yaml"]

    def command(self, *arguments, cores=2):
        return [sys.executable, "-m", "snakemake", *self._arguments(arguments, cores)]

    def _call(self, command, environment):
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
        )
        return done.returncode, done.stdout

    def run(self, *arguments, cores=2, succeeds=True, wrapper=(), **environment):
        if wrapper:
            command = [*wrapper, *self.command(*arguments, cores=cores)]
            status, printed = self._call(command, environment)
        else:
            words = self._arguments(arguments, cores)
            status, printed = forked.snakemake(words, self.folder, self.environment | environment)
        assert status is not None and (status == 0) == succeeds, printed[-4000:]
        return printed

    def cli(self, *arguments, succeeds=True, **environment):
        command = [sys.executable, "-m", "fourier_control", *arguments]
        status, printed = self._call(command, environment)
        assert (status == 0) == succeeds, printed[-4000:]
        return printed

    def searches(self):
        """Each search that was ever finished here, by the time that it took."""
        files = self.results.glob("kept/*.json")
        return {json.loads(path.read_text())["resources"]["seconds"] for path in files}

    def planned(self, *targets):
        """How many jobs of each rule a run would start."""
        lines = self.run(*targets, "--dry-run", "--quiet", "rules").splitlines()
        rows = [line.split() for line in lines]
        counts = {row[0]: int(row[1]) for row in rows if len(row) == 2 and row[1].isdigit()}
        return {
            rule: count
            for rule, count in counts.items()
            if rule not in ("all", "total", "settings")
        }

    def edit(self, name, old, new):
        path = self.folder / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new, 1))

    def tables(self):
        return [
            (self.results / "tables" / name).read_text() for name in ("runs.csv", "controls.csv")
        ]

    def backed_up(self):
        subprocess.run(["cp", "-a", self.folder, self.folder.with_name("backup")], check=True)
        return self

    def restored(self):
        shutil.rmtree(self.folder)
        subprocess.run(["cp", "-a", self.folder.with_name("backup"), self.folder], check=True)
        return self


BOX = """
import os, pathlib, time
import numpy as np
from threadpoolctl import threadpool_info
from fourier_control import BlackBox
from target import wanted

def cost(control):
    with open("calls", "a") as calls:
        calls.write(str(control.harmonics))
    if control.harmonics == 3 and os.environ.get("TROUBLE") == "kill":
        if pathlib.Path("calls").read_text().count("3") == 150:
            os.kill(os.getpid(), 9)
    elif control.harmonics == 3 and (trouble := os.environ.get("TROUBLE")):
        if trouble == "raise":
            raise ZeroDivisionError("the rig is offline")
        pathlib.Path("reached").write_text(str([pool["num_threads"] for pool in threadpool_info()]))
        time.sleep(300)
    t = np.linspace(0, 1, 20)
    return np.mean((control(t) - wanted(t)) ** 2)

model = BlackBox(cost, bounds=(-1, 1), horizon=(0, 1), files="rig.csv")
"""


def black_box(folder, **config):
    project = Project(folder, model="box.py", **config)
    (folder / "box.py").write_text(BOX)
    (folder / "target.py").write_text("def wanted(t):\n    return t**2\n")
    (folder / "rig.csv").write_text("1")
    return project
