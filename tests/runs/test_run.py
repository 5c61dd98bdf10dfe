"""Stored runs."""

import json

import numpy as np
import pandas as pd
import pytest
from paths import ROOT

from fourier_control import FourierControlError, load_result

STORED = ROOT / "tests" / "data" / "record_format1.json"


def test_a_stored_record_opens_replays_and_exports_in_si_units(tmp_path):
    result = load_result(STORED)
    assert -abs(result.trajectory().z.iloc[-1]) == pytest.approx(result.cost, abs=1e-7)
    assert list(result.coefficients.index[:4]) == ["omega", "a0", "a1", "b1"]
    result.to_csv(tmp_path / "u.csv", samples=5, si={"mass": 0.2, "length": 0.1})
    exported = pd.read_csv(tmp_path / "u.csv")
    tau = np.linspace(0, 100, 5)
    assert list(exported.time_s) == pytest.approx(tau / np.sqrt(9.81 / 0.1))
    assert list(exported.torque_Nm) == pytest.approx(result.control(tau) * 0.2 * 9.81 * 0.1)
    with pytest.raises(FourierControlError, match="positive value for length"):
        result.to_csv(tmp_path / "u.csv", si={"mass": 1})


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"format": 5}), "upgrade"),
        (lambda text: '{"format": 1}', "not a whole run record"),
    ],
)
def test_a_damaged_or_newer_record_is_refused(tmp_path, damage, message):
    (tmp_path / "run.json").write_text(damage(STORED.read_text()))
    with pytest.raises(FourierControlError, match=message):
        load_result(tmp_path / "run.json")
