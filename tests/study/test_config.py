"""Config files, as people write them."""

import pandas as pd
import pytest
from paths import ROOT

from fourier_control import FourierControlError
from fourier_control.study import resources
from fourier_control.study.config import Config, load_config
from fourier_control.study.plan import Plan


@pytest.mark.parametrize(
    ("typed", "name"),
    [("1.10", "1.10"), ("2026-12-20", "2026-12-20"), ("cafe\u0301", "caf\xe9"), ("हिन्दी", "हिन्दी")],
)
def test_a_studys_name_is_text(tmp_path, typed, name):
    assert config_of(tmp_path, f"study: {typed}").study == name


def config_of(tmp_path, text, encoding="utf-8", **overrides):
    (tmp_path / "mine.yaml").write_text(text, encoding=encoding, newline="")
    return load_config([tmp_path / "mine.yaml"], overrides)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_states_only_what_differs(tmp_path, encoding):
    text = "#\r\n\r\ntrials: 010\r\nsimulation:\r\n tolerance: 1e-10\r\nparameters:\r\n  on: 1\r\n"
    strings = {"search": {"differential_evolution": {"polish": "false", "maxiter": "1e2"}}}
    config = config_of(tmp_path, text, encoding, methods="iterative", **strings)
    assert (config.study, config.trials, config.methods) == ("mine", 10, ["iterative"])
    assert (config.simulation.tolerance, config.parameters) == (1e-10, {"on": 1})
    evolution = config.search.differential_evolution
    assert (evolution.polish, evolution.maxiter, evolution.popsize) == (False, 100, 8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trails: 3", "unknown key 'trails'; did you mean 'trials'"),
        ("K_MAX: 3", "did you mean 'k_max'"),
        (
            "search: {differential_evolution: {popsiz: 3}}",
            "search.differential_evolution: .*'popsize'",
        ),
        ("max_steps: 3", "belongs in the section 'simulation'"),
        ("bounds: {u: [4, -4]}", "bounds.u: the lower bound 4 is not below"),
        ("bounds: {u: 4}", r"bounds.u: expected a pair"),
        ("bounds: {v: [0, 1]}", "unknown input 'v'"),
        ("omega: [3, 1]", "omega: the lower bound"),
        ("k_min: 5\nk_max: 3", r"k_min \(5\) is above k_max \(3\)"),
        ("k_values: [20]\nk_max: 10", "no entry of k_values"),
        ("parameters: {mu: .nan}", "parameters.mu: .*finite"),
        ("parameters:\n  mu: 0,3", "decimal point"),
        ("parameters: {Mu: 0.2}", "did you mean 'mu'"),
        ("constraints: {contakt: {min: 0}}", "did you mean 'contact'"),
        ("constraints: {contact: {}}", "give min, max or both"),
        ("zero_mean: [u]\nbounds: {u: [0, 1]}", "enclose zero"),
        ("trials: yes", "expected a number"),
        ("trials: 2.5", "trials: .*integer"),
        ("trials: 1001", "trials: .*1000"),
        ("k_max: 1000000000", "k_max: .*1000"),
        ("horizon: [0, 1e9]", "over the limit"),
        ("study: ../elsewhere", "one folder inside results"),
        ("study: /tmp", "one folder inside results"),
        ("study: reference", "snapshot"),
        ("methods: [iterativ]", "'noniterative' or 'iterative'"),
        ("model: nothing.py", "does not exist"),
        ("seed: 1\nseed: 2", "line 2: 'seed' is given twice"),
        ("My study\nseed: 1", "line 2: .*title"),
        ("search:\n\tstrategy: paper", "line 2: a tab"),
        ("- 1", "key: value"),
    ],
)
def test_a_bad_config_gets_one_line(tmp_path, text, message):
    with pytest.raises(FourierControlError, match=message) as failure:
        Plan(config_of(tmp_path, text))
    assert "\n" not in str(failure.value)


def test_the_papers_config_is_the_defaults():
    assert load_config([ROOT / "config" / "config.yaml"], {}) == Config()


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.stem)
def test_each_shipped_study_plans_and_only_the_papers_problem_is_compared(path):
    names = {item.name for item in Plan(load_config([path], {})).items}
    assert names == {"sweep"} if path.stem == "effort" else {"table3", "fig3"} <= names
    paper = ("config", "record", "harmonics", "contact", "clipped", "clipped_contact", "free_ends")
    assert ("comparison" in names) == (path.stem in paper)
    assert ("fig2" in names) == (path.stem not in ("crane", "vibro_impact", "effort"))


def test_a_long_chain_is_cut_into_cluster_jobs_of_bounded_time():
    cell = Plan(Config.parse({"k_max": 40, "trials": 50})).first
    minutes = pd.Series({k: resources.minutes(cell, k) for k in cell.config.ladder})
    by_job = minutes.groupby(lambda k: resources.group(cell, "iterative", k)).sum()
    assert by_job.max() <= 120 < minutes.sum() and len(by_job) < len(minutes) / 3
