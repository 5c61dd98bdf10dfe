import numpy as np
import pandas as pd
import pytest
from paths import ROOT

from fourier_control import Control, load_model, simulate
from fourier_control.control.files.controls import parse_controls

CASES = ROOT / "tests" / "data" / "hopping_cases.csv"


@pytest.fixture(scope="module")
def hopping():
    return load_model("hopping_capsule")


def test_it_matches_a_stiff_compliant_floor(hopping, engine):
    found = simulate(hopping, parse_controls(CASES.read_text(), ["u"], "").controls, engine=engine)
    assert list(found.z) == pytest.approx(list(pd.read_csv(CASES).ref_z), abs=1e-3)
    assert found.max_height.between(0.005, 0.04).all() and (found.min_height > -1e-10).all()


def test_it_is_the_papers_capsule_while_the_floor_pushes(hopping, pendulum, engine):
    rng = np.random.default_rng(0)
    controls = [Control(rng.uniform(1.2, 2), rng.normal(0, 1.6, 5)) for _ in range(24)]
    paper, own = (simulate(model, controls, engine=engine) for model in (pendulum, hopping))
    grounded = paper.min_contact >= 0
    assert (grounded & (paper.z.abs() > 0.1)).sum() >= 3
    for column in ("theta", "z", "min_contact"):
        assert list(own[column][grounded]) == pytest.approx(list(paper[column][grounded]), abs=1e-6)
    assert own.max_height[grounded].max() < 1e-12
