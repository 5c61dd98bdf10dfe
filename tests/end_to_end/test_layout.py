"""What import-linter cannot see of the layout."""

import ast
import re

from paths import ROOT

NATIVE = ["vectors", "model", "control", "lane", "switching", "run", "rk45", "taylor", "binding"]
FOURIER = [
    *("control/fourier", "control/files/controls", "problem/admissible", "problem/frequencies"),
    *("runs/series", "search/fourier/", "reporting/c_fourier", "paper/"),
]
# The key `omega`, where it is defined, where a problem stores it, and in the paper's Table 2.
KEY = [
    "settings/keys",
    "api/keywords",
    "problem/statement",
    "store/fingerprints",
    "reporting/tables",
]


def test_the_includes_of_native_run_one_way():
    assert {folder.name for folder in (ROOT / "native").iterdir()} == set(NATIVE)
    for path in ROOT.glob("native/*/*"):
        included = set(re.findall(r'#include "(\w+)/', path.read_text()))
        assert included <= set(NATIVE[: NATIVE.index(path.parent.name) + 1]), path


def test_only_the_fourier_basis_uses_a_frequency_or_harmonics():
    package, naming = ROOT / "src" / "fourier_control", set()
    for path in package.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text()))
        names = (getattr(node, field, "") for node in nodes for field in ("id", "attr", "arg"))
        if any(re.search("omega|harmonics", name or "") for name in names):
            naming.add(str(path.relative_to(package)))
    assert "control/fourier.py" in naming
    assert {name for name in naming if not name.startswith((*FOURIER, *KEY))} == set()
