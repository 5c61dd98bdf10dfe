"""The documentation's code is run as it stands."""

import collections
import re
import subprocess
import sys

import pandas as pd
import pytest
from conftest import ROOT
from jupyter_client import KernelManager

from fourier_control.study.config import Config


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.fixture
def notebook(tmp_path):
    """Runs a cell in a Jupyter kernel of this Python. Returns what it shows, by kind."""
    manager = KernelManager(transport="ipc", ip=str(tmp_path / "kernel"))
    manager.start_kernel(cwd=tmp_path)
    client = manager.client()

    def run(cell):
        shown = collections.defaultdict(list)

        def collect(message):
            content = message["content"]
            if message["msg_type"] == "stream":
                shown[content["name"]].append(content["text"])
            for kind, data in content.get("data", {}).items():
                shown[kind].append(data)

        reply = client.execute_interactive(cell, output_hook=collect)["content"]
        assert reply["status"] == "ok", "\n".join(reply["traceback"])
        return shown

    try:
        client.start_channels()
        client.wait_for_ready(120)
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_the_tutorial_runs_in_jupyter_and_as_a_study(tmp_path, monkeypatch, notebook):
    monkeypatch.chdir(tmp_path)
    model, *cells = blocks("docs/tutorial.md", "python")
    (tmp_path / "hammer.py").write_text(model)
    (tmp_path / "hammer.yaml").write_text(blocks("docs/tutorial.md", "yaml")[0])
    search, plot, *_ = map(notebook, cells)
    printed = "".join(search["stderr"] + search["stdout"])
    assert "evaluations" in printed and "Warning" not in printed
    assert "Hammer drive: progress" in search["text/html"][0] and len(plot["image/png"]) == 1
    numbers = notebook("print(result.cost, fitted.cost)")["stdout"]
    cost, mismatch = map(float, "".join(numbers).split())
    assert -cost > 0.5 and mismatch == pytest.approx(0, abs=1e-4)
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
    assert runs.cost.min() == cost and runs.confirmed.all()


def test_the_device_tutorial_leads_from_a_record_to_a_controller(tmp_path, notebook):
    shown = list(map(notebook, blocks("docs/device.md", "python")))
    said = "".join(text for cell in shown for text in cell["stderr"])
    assert "Warning" not in "".join(shown[2]["stderr"]) and "no control was found" not in said
    assert sum(len(cell["image/png"]) for cell in shown) == 2
    check = "print(found.values.mass, fc.simulate(model, result.control, parameters=truth).x[0])"
    mass, end = map(float, "".join(notebook(check)["stdout"]).split())
    assert mass == pytest.approx(6, rel=0.01) and end == pytest.approx(0.2, abs=1e-3)
    (tmp_path / "loop.c").write_text(blocks("docs/device.md", "c")[0])
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "-c", "loop.c"], cwd=tmp_path, check=True)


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
