"""What can be asked, against closed forms. Nearly all of it is asked of one cart."""

import io
import signal
import time

import numpy as np
import pandas as pd
import pytest
from paths import ROOT

from fourier_control import (
    BlackBox,
    Control,
    FourierControlError,
    Model,
    load_model,
    optimize,
    simulate,
    trajectory,
)
from fourier_control.cli import main

REST_TO_REST = {"final": {"x": 1, "x_dot": 0}}
CART = """
from fourier_control import Model
model = Model("cart", horizon=(0, 1))
x, u = model.coordinate("x"), model.input("u", (-20, 20))
gain, haste = model.parameter("gain", 1), model.parameter("haste", 0)
model.equation(model.rate(x, 2), gain * u)
model.minimize(terminal=haste * model.t, running=u**2 + 12 * ((gain - 1) * (gain + 1)))
model.output("reach", x + model.rate(x))
"""


@pytest.fixture(scope="module")
def cart_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("cart") / "cart.py"
    path.write_text(CART)
    return path


@pytest.fixture(scope="module")
def cart(cart_file):
    return load_model(cart_file)


def run(model, **settings):
    return optimize(model, progress=False, **{"k_max": 5} | settings)


def replayed(model, result, engine="rk45"):
    return simulate(model, result.control, engine=engine, **result.chosen).iloc[0]


@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
def test_final_conditions_are_met_on_both_engines_in_any_units(cart, scale):
    result = run(cart, final={"x": scale, "x_dot": 0}, bounds={"u": (-20 * scale, 20 * scale)})
    assert result.feasible and result.cost == pytest.approx(12 * scale**2, rel=1e-3)
    for engine in ("taylor", "rk45"):
        end = replayed(cart, result, engine)
        assert (end.x / scale, end.x_dot / scale) == pytest.approx((1, 0), abs=1.5e-6)


def test_a_final_range_on_an_output_binds_only_at_its_nearer_end(cart):
    # u is proportional to the effect 2 - t, whose square integrates to 7/3.
    assert run(cart, final={"reach": {"min": 1, "max": 5}}).cost == pytest.approx(3 / 7, rel=1e-4)


def test_a_free_final_time_trades_haste_for_effort(cart):
    # 36 T + 12 / T^3 is least at T = 1.
    result = run(cart, **REST_TO_REST, parameters={"haste": 36}, free={"final_time": (0.2, 5)})
    assert result.cost == pytest.approx(48, rel=1e-4)
    assert result.chosen["horizon"] == pytest.approx((0, 1), abs=0.01)
    assert replayed(cart, result).cost == pytest.approx(result.cost)


def test_a_free_parameter_and_a_free_start_combine(cart):
    # A start at the speed 3/2 needs the least effort, 3 / gain^2; the gain is then 1/√2.
    free = {"parameters": {"gain": (0.1, 3)}, "initial": {"x_dot": (0, 4)}}
    result = run(cart, **REST_TO_REST, free=free)
    assert result.cost == pytest.approx(0, abs=2e-3)
    assert result.chosen["parameters"]["gain"] == pytest.approx(0.5**0.5, abs=0.01)
    assert result.chosen["initial"]["x_dot"] == pytest.approx(1.5, abs=0.02)
    assert result.trajectory().x.iloc[-1] == pytest.approx(1, abs=1e-6)
    assert result.runs.confirmed.all()


@pytest.mark.parametrize("strategy", ["auto", "multistart", "paper"])
def test_a_state_constraint_may_be_active_at_the_start(cart, strategy):
    asked = {"constraints": {"x_dot": {"min": 0}}, "final": {"x": 1}}
    older = {} if strategy == "auto" else {"omega": (1, 3), "k_max": 2}
    result = run(cart, **asked, search={"strategy": strategy}, **older)
    assert result.feasible and result.cost == pytest.approx(3, rel=2e-3)


def test_a_speed_limit_costs_what_theory_says(cart):
    # The speed rises for s = 3 (v - 1) / (2 v) = 0.3, and the effort is 8 v^2 / (3 s).
    result = run(cart, **REST_TO_REST, constraints={"x_dot": {"max": 1.25}}, k_max=10)
    assert result.cost == pytest.approx(8 * 1.25**2 / 0.9, rel=3e-3)
    assert result.trajectory(engine="rk45").x_dot.max() < 1.25 + 2e-6


def test_an_infeasible_result_names_the_condition_and_the_miss(cart):
    with pytest.warns(UserWarning, match="final condition x = 12 is missed by 2"):
        assert not run(cart, final={"x": 12}, k_max=3).feasible


def test_a_value_that_ends_on_its_limit_is_reported(cart):
    with pytest.warns(UserWarning, match="final_time ended on its upper limit, 2"):
        run(cart, **REST_TO_REST, free={"final_time": (1, 2)}, k_max=3)
    with pytest.warns(UserWarning, match="omega ended on its lower limit"):
        run(cart, **REST_TO_REST, search={"strategy": "multistart"}, k_max=2)


def test_a_clipped_sine_is_integrated_exactly(cart, engine):
    control, corner = Control(np.pi, [0, 0, 2], clip=(-1, 1)), 1 / 6
    speed = 4 / np.pi * (1 - np.cos(np.pi * corner)) + 1 - 2 * corner
    assert simulate(cart, control, engine=engine).x_dot[0] == pytest.approx(speed, abs=1e-8)
    assert trajectory(cart, control, engine=engine).u.max() == 1


def test_a_clip_and_free_values_replay_from_every_export(cart, cart_file, tmp_path, capsys):
    fastest = {"parameters": {"haste": 1e6}, "free": {"final_time": (0.1, 3)}}
    result = run(cart, **REST_TO_REST, **fastest)
    assert result.control.clip.tolist() == [[-20, 20]] and "clipped" in repr(result)
    assert result.chosen["horizon"][1] == pytest.approx(2 / 20**0.5, rel=1e-3)
    assert result.runs.largest_rate_u.iloc[-1] > 1000

    result.to_csv(tmp_path / "u.csv")
    assert pd.read_csv(tmp_path / "u.csv").u.abs().max() == 20
    result.coefficients.to_frame().T.to_csv(tmp_path / "controls.csv", index=False)
    assert main(["simulate", str(tmp_path / "controls.csv"), "--model", str(cart_file)]) == 0
    end = pd.read_csv(io.StringIO(capsys.readouterr().out)).iloc[0]
    assert (end.x, end.x_dot) == pytest.approx((1, 0), abs=1e-5)


def test_an_overdrive_of_one_forbids_clipping(cart):
    result = run(cart, final={"x": 9}, overdrive=1)
    assert result.feasible and result.control.clip is None
    assert np.abs(result.control(np.linspace(0, 1, 10_001))).max() <= 20 + 1e-9


def test_zero_mean_holds_after_clipping(cart):
    control = run(cart, final={"x": 4.5}, zero_mean=["u"], omega=2 * np.pi).control
    assert control.clip is not None
    assert control(np.linspace(0, 1, 100_000, endpoint=False)).mean() == pytest.approx(0, abs=1e-4)


def test_every_kind_of_guess_is_the_start_of_the_search(cart, tmp_path):
    best = run(cart, **REST_TO_REST)
    t = np.linspace(0, 1, 50)
    samples = pd.DataFrame({"t": t, "u": 6 - 12 * t})
    samples.to_csv(tmp_path / "samples.csv", index=False)
    best._best.save(tmp_path / "run.json")
    for guess in (best, best.control, tmp_path / "run.json"):
        found = run(cart, **REST_TO_REST, guess=guess, budget={"evaluations": 1})
        assert found.feasible and found.cost == pytest.approx(best.cost, rel=1e-6)
    for guess in (samples, tmp_path / "samples.csv", (t, 6 - 12 * t)):
        with pytest.warns(UserWarning, match="is missed by"):
            found = run(cart, **REST_TO_REST, guess=guess, budget={"evaluations": 1})
        assert found.control(t) == pytest.approx(6 - 12 * t, abs=0.4)


def test_a_stopping_rule_takes_nothing_from_a_single_k():
    asked = {"k_values": [3], "budget": {"evaluations": 20_000}, "horizon": (0, 30)}
    plain, ruled = (run("pendulum_capsule", **asked, **rule) for rule in ({}, {"stopping": {}}))
    assert ruled.cost == plain.cost


@pytest.mark.parametrize(
    ("omega", "asked", "advised"),
    [(1.5, {}, True), (4, {}, False), (1.5, {"search": {"strategy": "paper"}}, False)],
)
def test_a_bare_call_points_to_auto_if_its_control_hardly_repeats(omega, asked, advised, recwarn):
    box = BlackBox(lambda u: 1e3 + np.log(u.omega / omega) ** 2, bounds=(-1, 1), horizon=(0, 10))
    assert optimize(box, progress=False, **asked).control.omega == pytest.approx(omega, rel=0.02)
    assert any("repeats only 2.4 times" in str(one.message) for one in recwarn) == advised


def test_a_budget_of_evaluations_is_kept_over_all_k(cart):
    result = run(cart, **REST_TO_REST, budget={"evaluations": 700}, k_max=40)
    assert result.runs.evaluations.sum() <= 700 and result.cost == pytest.approx(12, rel=0.02)


def test_a_budget_of_seconds_ends_the_search(cart, monkeypatch):
    ticks = iter(range(10**9))
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    result = run(cart, final={"x": {"min": 1}}, budget={"seconds": 40}, k_max=40)
    assert list(result.runs.K) == [3] and result._best.cut_short == "budget"


def test_ctrl_c_within_the_first_k_returns_the_best_so_far(cart, monkeypatch):
    from fourier_control.search import auto

    def interrupted(*_, **__):
        signal.default_int_handler(signal.SIGINT, None)

    monkeypatch.setattr(auto, "STAGES", [*auto.STAGES[:-1], interrupted])
    with pytest.warns(UserWarning, match="interrupted"):
        assert run(cart, **REST_TO_REST).cost == pytest.approx(12, rel=0.01)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"final": {"xx": 1}}, "unknown state or output 'xx'"),
        ({"final": {"x": "far"}}, "must be a finite number"),
        ({"constraints": {"u": {"max": 1}}}, "limit it with `bounds`"),
        ({"free": {"final_time": (0, 1)}}, "not after t0"),
        ({"free": {"parameters": {"gian": (0, 1)}}}, "did you mean 'gain'"),
        ({"final_time": (1, 2)}, "belongs in the section 'free'"),
        ({"bounds": {"u": (0, None)}, "search": {"strategy": "paper"}}, "needs both bounds of u"),
        ({"bounds": {"u": (np.inf, None)}}, "inf is not below"),
        ({"bounds": {"u": (np.nan, 1)}}, "nan is not below"),
        ({"trials": 0}, "trials"),
        ({"overdrive": 0.5}, "overdrive"),
        ({"guess": 3}, "guess: give a Control"),
        ({"guess": Control(1, np.ones((2, 3)))}, "the guess has 2 input"),
    ],
)
def test_a_mistaken_statement_gets_one_line(cart, asked, message):
    with pytest.raises(FourierControlError, match=message):
        run(cart, **asked)


def test_a_model_with_nothing_to_choose_says_so():
    model = Model("idle", horizon=(0, 1))
    model.equation(model.rate(x := model.state("x")), 1)
    model.minimize(x)
    with pytest.raises(FourierControlError, match="nothing to optimize"):
        run(model)


@pytest.mark.parametrize(
    "name",
    ["double_integrator", "driessen_friction", "stewart_anitescu", "bryson_denham"],
)
def test_a_quick_example_meets_its_closed_form(name, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"__name__": "__main__"}
    exec((ROOT / "examples" / f"{name}.py").read_text(), names)
    result = names["result"]
    assert result.feasible and -1e-5 < result.cost / names["optimum"] - 1 < 0.01
    assert (np.diff(result.runs.cost[result.runs.feasible]) <= 0).all()
    assert result.runs.confirmed.all()
