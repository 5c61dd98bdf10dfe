from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import trapezoid

from fourier_control import Control, simulate, trajectory
from fourier_control.build.processor import runnable_instruction_sets

STATES = ["theta", "theta_dot", "z", "z_dot"]


def assert_matches(found, cases):
    assert (found.status == "ok").all()
    expected = cases[[f"ref_{name}" for name in STATES]].to_numpy()
    assert found[STATES].to_numpy() == pytest.approx(expected, abs=1e-6)
    assert found.min_contact.to_numpy() == pytest.approx(cases.ref_min_contact.to_numpy(), abs=0.03)
    assert (found.cost == -found.z.abs()).all()


def test_both_engines_match_the_reference(pendulum, cases, engine):
    assert_matches(simulate(pendulum, list(cases.control), engine=engine), cases)


def test_every_vector_width_matches_the_reference(pendulum, cases, monkeypatch):
    found = {}
    for name in runnable_instruction_sets():
        monkeypatch.setenv("FOURIER_CONTROL_ISA", name)
        found[name] = simulate(pendulum, list(cases.control))
        assert_matches(found[name], cases)
    if "avx512" in found:
        pd.testing.assert_frame_equal(found["avx512"], found["avx2"], check_exact=True)


@pytest.mark.skipif(not Path("/proc/cpuinfo").exists(), reason="asks Linux")
def test_the_vector_widths_are_those_that_the_system_lists():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    needs = {
        "avx512": {"avx512f", "avx512dq", "avx512vl"},
        "avx2": {"avx2", "fma"},
        "baseline": set(),
    }
    assert runnable_instruction_sets() == [name for name in needs if needs[name] <= flags]


def test_a_result_depends_on_neither_neighbours_nor_threads(pendulum, cases):
    together = simulate(pendulum, list(cases.control))
    order = np.random.default_rng(0).permutation(np.tile(np.arange(len(cases)), 2))
    shuffled = simulate(pendulum, list(cases.control.iloc[order]), threads=3)
    assert shuffled.equals(together.iloc[order].reset_index(drop=True))
    assert simulate(pendulum, cases.control.iloc[12]).iloc[0].equals(together.iloc[12])


def test_the_mirrored_control_gives_the_mirrored_motion(pendulum, cases, engine):
    controls = list(cases.control.filter(like="good"))
    mirrored = [Control(control.omega, -control.coefficients) for control in controls]
    there, back = (simulate(pendulum, batch, engine=engine) for batch in (controls, mirrored))
    assert back[STATES].to_numpy() == pytest.approx(-there[STATES].to_numpy(), abs=1e-9)
    assert back.min_contact.to_numpy() == pytest.approx(there.min_contact.to_numpy(), abs=1e-9)


def test_energy_balances_work(pendulum, cases, engine):
    path = trajectory(pendulum, cases.control["good6"], engine=engine, samples=400_001)
    theta, spin, speed = path.theta, path.theta_dot, path.z_dot
    kinetic = 0.5 * spin**2 - spin * speed * np.cos(theta) + 0.5 * 11 * speed**2
    energy = kinetic + np.cos(theta) + 0.5 * 2.5 * theta**2
    power = path.u * spin - spin**2 - 0.3 * path.contact * speed.abs()
    assert trapezoid(power, path.tau) == pytest.approx(energy.iloc[-1] - energy.iloc[0], abs=1e-5)


def test_a_slip_shorter_than_a_step_is_found(pendulum, cases):
    control = cases.control["graze1.4_1"]
    probing = {"simulation": {"rk45": {"abs_tol": 1e-11, "probes": 16}}}
    taylor = trajectory(pendulum, control)
    rk45 = trajectory(pendulum, control, engine="rk45", **probing)
    times = taylor.attrs["switch_times"]
    assert times == pytest.approx(rk45.attrs["switch_times"], abs=1e-3)
    assert 0 < np.diff(times).min() < 0.05  # taylor's steps here are near 0.3
    assert taylor.z.iloc[-1] == pytest.approx(cases.ref_z["graze1.4_1"], abs=2e-10)


def test_modes_obey_the_friction_law(pendulum, cases, engine):
    path = trajectory(pendulum, cases.control["good6"], engine=engine)
    speeds = path.groupby("friction").z_dot
    assert speeds.get_group("stick").abs().max() < 1e-12
    assert speeds.min()["slip forward"] > -1e-8 and speeds.max()["slip backward"] < 1e-8
    before, after = (path[path.switch == side] for side in ("before", "after"))
    assert list(before.tau) == list(after.tau) == path.attrs["switch_times"]
    assert (before.friction.to_numpy() != after.friction.to_numpy()).all()
    assert path.tau.is_monotonic_increasing


def test_the_least_contact_force_is_exact_not_sampled(pendulum, cases, engine):
    for control in cases.control[["good3", "good6", "random18", "slowest"]]:
        least = simulate(pendulum, control, engine=engine).min_contact[0]
        sampled = trajectory(pendulum, control, engine=engine, samples=1_000_001).contact.min()
        assert -1e-8 < sampled - least < 1e-6


def test_the_error_falls_with_the_tolerance(pendulum, cases):
    good = cases.filter(like="good", axis=0)
    for tolerance in (1e-4, 1e-6, 1e-8, 1e-10):
        found = simulate(pendulum, list(good.control), simulation={"tolerance": tolerance})
        assert np.abs(found.z.to_numpy() - good.ref_z.to_numpy()).max() < 20 * tolerance
