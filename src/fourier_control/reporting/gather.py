"""Gathers runs into the tidy tables that everything else reads."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..control.law import batch_of, clip_names
from ..model.info import ModelInfo
from ..problem.admissible import rates
from ..problem.report import Spread
from ..runs.run import SearchRun, best_of

KEYS = ["method", "K", "trial"]


def _key(run: SearchRun) -> dict[str, Any]:
    return {name: getattr(run, name) for name in KEYS}


def spread_of(info: ModelInfo, spread: Spread) -> dict[str, float]:
    """Of the quantity that tables show."""
    sign = info.sign
    low, high = sorted([sign * spread.min, sign * spread.max])
    statistics = {"min": low, "mean": sign * spread.mean, "sd": spread.sd, "max": high}
    return statistics | {"count": spread.samples, "failing": spread.failing}


def largest_rates(run: SearchRun) -> dict[str, float]:
    """Of each input as it is applied; under uncertain parameters, in any scenario."""
    series, problem = batch_of([run.series]), run.problem
    found = {
        name: float(rates(series, row, run.solved.horizon)[0, 0])
        for row, name in enumerate(problem.bounds)
    }
    for name in problem.closed_inputs:
        rate = run.engines["taylor"].largest_rates.get(name, np.nan)
        found[name] = np.inf if rate is None else rate
    return found


def runs_table(info: ModelInfo, runs: Sequence[SearchRun]) -> pd.DataFrame:
    rows = []
    for run in runs:
        taylor, rk45 = run.engines.get("taylor"), run.engines.get("rk45")
        cost = np.nan if run.cost is None else run.cost
        row = _key(run) | {"cost": cost} | ({info.score: -cost} if info.score else {})
        if taylor:
            row |= {
                f"{side}_{output}": taylor.extreme(side, output) for side, output in info.extremes
            }
        row["evaluations"] = run.evaluations
        for output, negative in info.outputs.items():
            if taylor and negative:
                row[f"{negative}_share"] = taylor.negative_share.get(output)
        row |= run.shape | {"status": run.status, "feasible": run.feasible}
        if rk45:
            row |= {"cost_rk45": rk45.cost, "confirmed": run.confirmed}
        row |= {f"largest_rate_{name}": rate for name, rate in largest_rates(run).items()}
        if run.starts:
            other = np.nan if run.next_best is None else info.sign * run.next_best
            row |= {"starts": run.starts, "reached_by": len(run.origins), "next_best": other}
        if orbit := run.orbit:
            row["largest_multiplier"] = orbit.radius
            row |= {"stable": orbit.stable, "reached": orbit.reached}
        if run.spread:
            row |= {f"sample_{k}": v for k, v in spread_of(info, run.spread).items()}
        rows.append(row | run.chosen)
    return pd.DataFrame(rows)


def controls_table(info: ModelInfo, runs: Sequence[SearchRun]) -> pd.DataFrame:
    """Cells beyond a run's K are empty, as is each clip that a control lacks."""
    inputs = list(info.bounds) or ["u"]
    top = max(run.K for run in runs)
    numbers = pd.DataFrame([_key(run) | run.numbers(inputs, top) for run in runs])
    further = pd.DataFrame(
        [
            dict(zip(clip_names(inputs), np.ravel(run.clip or []), strict=False)) | run.chosen
            for run in runs
        ]
    )
    further = further.replace([-np.inf, np.inf], np.nan)
    order = [name for name in (*clip_names(inputs), *runs[0].chosen) if name in further]
    return pd.concat([numbers, further[order]], axis=1)


def history_table(runs: Sequence[SearchRun]) -> pd.DataFrame:
    rows = [(*_key(run).values(), *point) for run in runs for point in run.history]
    return pd.DataFrame(rows, columns=[*KEYS, "evaluations", "cost"])


def environment_table(runs: Sequence[SearchRun]) -> pd.DataFrame:
    """What differs from one machine or run to the next, and so stays out of runs.csv."""
    return pd.DataFrame(
        _key(run)
        | run.resources
        | {"instruction_set": run.engines["taylor"].instruction_set if run.engines else "none"}
        | run.versions
        | {"code": run.code or "unknown"}
        for run in runs
    )


def tidy_tables(info: ModelInfo, runs: Sequence[SearchRun]) -> dict[str, pd.DataFrame]:
    ran = [run for run in runs if not run.skipped]
    return {
        "runs": runs_table(info, ran),
        "controls": controls_table(info, ran),
        "history": history_table(ran),
        "timings": environment_table(ran),
    }


def sweep_tables(
    cells: Sequence[tuple[Mapping[str, Any], ModelInfo, Sequence[SearchRun]]],
) -> dict[str, pd.DataFrame]:
    """The tidy tables with a column for each key, and `sweep` with each cell's best run."""
    fixed = pd.DataFrame([runs[0].problem.values for _, _, runs in cells])
    varied = fixed.loc[:, fixed.nunique() > 1].to_dict("records") or [{}] * len(cells)
    parts: dict[str, list[pd.DataFrame]] = {}
    for (columns, info, runs), values in zip(cells, varied, strict=True):
        tables = tidy_tables(info, runs)
        tables["sweep"] = runs_table(info, [best_of(runs)])
        # So that a row replays with the parameters and the start of its own cell.
        controls = tables["controls"]
        tables["controls"] = controls.assign(**{k: values[k] for k in values if k not in controls})
        for name, table in tables.items():
            table = table.rename(columns={k: f"{k}_found" for k in columns if name != "controls"})
            keys = {k: v for k, v in columns.items() if k not in table}
            parts.setdefault(name, []).append(
                pd.concat([pd.DataFrame(keys, table.index), table], axis=1)
            )
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}
