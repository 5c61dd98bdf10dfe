import os

import pandas as pd
import pytest
from paths import CASES

from fourier_control import load_model
from fourier_control.control.files.controls import parse_controls

LONGEST = ["test_workflow", "test_undocumented", "test_cluster", "test_installed", "test_recovery"]

# Hundreds of interpreters start, and should keep their bytecode as they do for users.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_collection_modifyitems(items):
    """The long files start first, so that none is left to finish alone."""
    order = {name: place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: order.get(item.path.stem, len(order)))


@pytest.fixture(params=["taylor", "rk45"])
def engine(request):
    return request.param


@pytest.fixture(scope="session")
def pendulum():
    return load_model("pendulum_capsule")


@pytest.fixture(scope="session")
def cases():
    """The reference rows by name, each with its Control."""
    controls = parse_controls(CASES.read_text(), ["u"], "cases").controls
    return pd.read_csv(CASES).assign(control=controls).set_index("case")
