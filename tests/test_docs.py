"""The documentation's code is run as it stands."""

import re
import subprocess
import sys

import pandas as pd
import pytest
from conftest import ROOT

from fourier_control.study.config import Config


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_tutorial_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    model, *scripts = blocks("docs/tutorial.md", "python")
    (tmp_path / "hammer.py").write_text(model)
    (tmp_path / "hammer.yaml").write_text(blocks("docs/tutorial.md", "yaml")[0])
    names = {}
    for script in scripts:
        exec(script, names)
    assert names["result"].feasible and -names["result"].cost > 0.5
    assert names["fitted"].cost == pytest.approx(0, abs=1e-4)
    assert list(pd.read_csv("drive.csv").columns) == ["t", "u"]

    command = [
        sys.executable,
        "-m",
        "fourier_control",
        "run",
        "gather",
        "--configfile",
        "hammer.yaml",
    ]
    subprocess.run([*command, "--config", "trials=1"], check=True, capture_output=True)
    runs = pd.read_csv("results/hammer/tables/runs.csv")
    assert runs.cost.min() == names["result"].cost and runs.confirmed.all()


def test_the_readmes_model_reaches_its_optimum(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    exec(blocks("README.md", "python")[0], names)
    assert names["result"].cost == pytest.approx((8 / 3) ** 0.5, rel=1e-5)
    assert (tmp_path / "block.png").exists()


def test_every_config_key_is_documented():
    schema = Config.model_json_schema()
    keys = {key for section in (schema, *schema["$defs"].values()) for key in section["properties"]}
    words = set(
        re.findall(
            r"\w+", " ".join(re.findall(r"`[^`\n]+`", (ROOT / "config/README.md").read_text()))
        )
    )
    assert keys - words == set()


def test_every_link_leads_to_a_file():
    for page in [ROOT / "README.md", ROOT / "config" / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
