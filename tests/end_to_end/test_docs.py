"""The documentation's code is run as it stands."""

import collections
import re
import subprocess
import sys
import typing

import pandas as pd
import pytest
from jupyter_client import KernelManager
from paths import ROOT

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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("page", ["models", "problems", "fitting", "library"])
def test_each_feature_has_lines_that_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(f"docs/{page}.md", "python"):
        exec(block, names)
    printed = capsys.readouterr().out
    assert printed and not re.search("infeasible|disagree|diverged|chattering", printed), printed


def test_the_readmes_model_reaches_its_optimum(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    exec(blocks("README.md", "python")[0], names)
    assert names["result"].cost == pytest.approx((8 / 3) ** 0.5, rel=1e-5)
    assert (tmp_path / "block.png").exists()


def place_of(key, text):
    """The rows that it heads, with any table, paragraph or section that it is the title of."""
    title = rf"`{key}[`:]"
    patterns = [
        rf"^\| (?:`\w+`, )*{title}.*\n(?:\|---.*\n(?:\|.*\n)*)?",
        rf"^## {title}\n(?:(?!## ).*\n)*",
        rf"(?<=\n\n){title}(?:.+\n)+",
    ]
    return "".join(found for one in patterns for found in re.findall(one, text, re.MULTILINE))


def undocumented(section, text, is_one_row=False):
    """A key needs a place of its own, or a mention in that of its section, with its default."""
    for key, field in section.model_fields.items():
        place = (
            text * bool(re.search(rf"[`{{]{key}[`:]", text)) if is_one_row else place_of(key, text)
        )
        numbers = re.findall(r"\d[\d,]*\.?\d*(?:e-?\d+)?", place)
        shown = [float(number.replace(",", "")) for number in numbers]
        if not place or (type(field.default) in (int, float) and field.default not in shown):
            yield key
        for kind in (field.annotation, *typing.get_args(field.annotation)):
            if hasattr(kind, "model_fields"):
                missing = undocumented(kind, place, "|---" not in place)
                yield from (f"{key}.{inner}" for inner in missing)


def test_every_config_key_is_documented_in_its_own_place():
    page = (ROOT / "config/README.md").read_text()
    assert list(undocumented(Config, page)) == []
    wrong = page.replace("| `seed` |", "| `sed` |").replace("| 0.003 |", "| 0.03 |")
    assert list(undocumented(Config, wrong)) == ["seed", "search.differential_evolution.tol"]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_leads_to_a_file_and_its_heading():
    for page in [ROOT / "README.md", ROOT / "config" / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (
                page,
                name,
                anchor,
            )


def test_the_developers_page_names_real_files():
    page, package = (ROOT / "docs/development.md").read_text(), ROOT / "src" / "fourier_control"
    for name in re.findall(r"`([\w/]+\.(?:py|hpp))`", page):
        assert (ROOT / name).exists() or list(package.rglob(name)), name
