"""Run records into the tidy tables that everything else reads."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..control.fourier import Controls, clip_names, coefficient_names
from ..model.info import ModelInfo
from ..problem.admissible import rates
from ..problem.report import Spread
from ..record.record import Record, best_of

KEYS = ["method", "K", "trial"]


def _key(record: Record) -> dict[str, Any]:
    return {name: getattr(record, name) for name in KEYS}


def spread_of(info: ModelInfo, spread: Spread) -> dict[str, float]:
    """Of the quantity that tables show."""
    sign = info.sign
    low, high = sorted([sign * spread.min, sign * spread.max])
    statistics = {"min": low, "mean": sign * spread.mean, "sd": spread.sd, "max": high}
    return statistics | {"count": spread.samples, "failing": spread.failing}


def largest_rates(record: Record) -> dict[str, float]:
    """Of each input as it is applied; under uncertain parameters, in any scenario."""
    series, problem = Controls.of([record.series]), record.problem
    found = {
        name: float(rates(series, row, record.solved.horizon)[0, 0])
        for row, name in enumerate(problem.bounds)
    }
    for name in problem.closed_inputs:
        rate = record.engines["taylor"].largest_rates.get(name, np.nan)
        found[name] = np.inf if rate is None else rate
    return found


def runs_table(info: ModelInfo, records: Sequence[Record]) -> pd.DataFrame:
    rows = []
    for record in records:
        taylor, rk45 = record.engines.get("taylor"), record.engines.get("rk45")
        cost = np.nan if record.cost is None else record.cost
        row = _key(record) | {"cost": cost} | ({info.score: -cost} if info.score else {})
        if taylor:
            row |= {
                f"{side}_{output}": taylor.extreme(side, output) for side, output in info.extremes
            }
        row["evaluations"] = record.evaluations
        for output, negative in info.outputs.items():
            if taylor and negative:
                row[f"{negative}_share"] = taylor.negative_share.get(output)
        row |= {"omega": record.omega, "status": record.status, "feasible": record.feasible}
        if rk45:
            row |= {"cost_rk45": rk45.cost, "confirmed": record.confirmed}
        row |= {f"largest_rate_{name}": rate for name, rate in largest_rates(record).items()}
        if record.starts:
            other = np.nan if record.next_best is None else info.sign * record.next_best
            row |= {"starts": record.starts, "reached_by": len(record.origins), "next_best": other}
        if orbit := record.orbit:
            row["largest_multiplier"] = orbit.radius
            row |= {"stable": orbit.stable, "reached": orbit.reached}
        if record.spread:
            row |= {f"sample_{k}": v for k, v in spread_of(info, record.spread).items()}
        rows.append(row | record.chosen)
    return pd.DataFrame(rows)


def controls_table(info: ModelInfo, records: Sequence[Record]) -> pd.DataFrame:
    """Cells beyond a run's K are empty, as is each clip that a control lacks."""
    inputs = list(info.bounds) or ["u"]
    top = max(record.K for record in records)
    values = np.full((len(records), len(inputs), 2 * top + 1), np.nan)
    for row, record in zip(values, records, strict=True):
        row[:, : 2 * record.K + 1] = record.coefficients
    keys = pd.DataFrame([_key(record) | {"omega": record.omega} for record in records])
    series = pd.DataFrame(values.reshape(len(records), -1), columns=coefficient_names(inputs, top))
    further = pd.DataFrame(
        [
            dict(zip(clip_names(inputs), np.ravel(record.clip or []), strict=False)) | record.chosen
            for record in records
        ]
    )
    further = further.replace([-np.inf, np.inf], np.nan)
    order = [name for name in (*clip_names(inputs), *records[0].chosen) if name in further]
    return pd.concat([keys, series, further[order]], axis=1)


def history_table(records: Sequence[Record]) -> pd.DataFrame:
    rows = [(*_key(record).values(), *point) for record in records for point in record.history]
    return pd.DataFrame(rows, columns=[*KEYS, "evaluations", "cost"])


def environment_table(records: Sequence[Record]) -> pd.DataFrame:
    """What differs from one machine or run to the next, and so stays out of runs.csv."""
    return pd.DataFrame(
        _key(record)
        | record.resources
        | {
            "instruction_set": record.engines["taylor"].instruction_set
            if record.engines
            else "none"
        }
        | record.versions
        | {"code": record.code or "unknown"}
        for record in records
    )


def tidy_tables(info: ModelInfo, records: Sequence[Record]) -> dict[str, pd.DataFrame]:
    ran = [record for record in records if not record.skipped]
    return {
        "runs": runs_table(info, ran),
        "controls": controls_table(info, ran),
        "history": history_table(ran),
        "timings": environment_table(ran),
    }


def sweep_tables(
    cells: Sequence[tuple[Mapping[str, Any], ModelInfo, Sequence[Record]]],
) -> dict[str, pd.DataFrame]:
    """The tidy tables with a column for each key, and `sweep` with each cell's best run."""
    fixed = pd.DataFrame([records[0].problem.values for _, _, records in cells])
    varied = fixed.loc[:, fixed.nunique() > 1].to_dict("records") or [{}] * len(cells)
    parts: dict[str, list[pd.DataFrame]] = {}
    for (columns, info, records), values in zip(cells, varied, strict=True):
        tables = tidy_tables(info, records)
        tables["sweep"] = runs_table(info, [best_of(records)])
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
