"""The paper's tables, and those that go with them."""

import json
from typing import Any

import numpy as np
import pandas as pd

from ..runs.series import SHAPE_SIGNS
from .data import StudyData, measure_title
from .formats import METHOD_NAMES, Table, number, spread


def _digits(study: StudyData) -> str:
    """The paper's three decimals where they suit the size of the values."""
    return ".3f" if 1 <= study.runs.value.abs().median() < 1000 else ".5g"


def table1(study: StudyData) -> Table:
    problem, time = study.problem, study.info.time
    free = {(value.kind, value.name) for value in problem.free}
    rows: list[tuple[str, str, float]] = [
        ("parameter", *item)
        for item in problem.parameters.items()
        if ("parameter", item[0]) not in free
    ]
    for name, (low, high) in problem.bounds.items():
        ends = [("lower bound", name, low), ("upper bound", name, high)]
        rows += [end for end in ends if np.isfinite(end[2])]
    rows += [("mean", name, 0.0) for name in problem.zero_mean]
    if problem.clips and problem.basis == "fourier":
        rows += [("overdrive", name, problem.overdrive) for name in problem.bounds]
    rows += [("start", time, problem.horizon[0])]
    rows += [] if ("final_time", "") in free else [("end", time, problem.horizon[1])]
    rows += [
        ("initial value", x, at) for x, at in problem.initial.items() if ("initial", x) not in free
    ]
    for value in problem.free:
        rows += [("free from", value.column, value.low), ("free up to", value.column, value.high)]
    for name, (low, high) in problem.uncertain.items():
        rows += [("uncertain from", name, low), ("uncertain up to", name, high)]
    sides = {"min": "minimum", "max": "maximum", "equal": "value"}
    for c in problem.conditions:
        when = "" if c.time is None else f" at {c.time:g}"
        rows.append((f"{c.when} {sides[c.side]}{when}", c.quantity, c.value))
    return Table.of_text(pd.DataFrame(rows, columns=["quantity", "name", "value"]))


def table2(study: StudyData) -> Table:
    lifted = "iterative, after K becomes K+1"
    rows = [
        ("ω", *study.problem.omega, "both"),
        ("p", 0.0, 1.0, "both"),
        ("q", 0.0, 1.0, "both"),
        ("φ(1), ..., φ(2K−2)", 0.0, np.pi, "both"),
        ("φ(2K−1)", 0.0, 2 * np.pi, "both"),
        ("φ(1), ..., φ(2K)", 0.0, np.pi, lifted),
        ("φ(2K+1)", 0.0, 2 * np.pi, lifted),
    ]
    if study.stored("problem")["strategy"] == "multistart":
        rows[3:] = [("a(k), b(k) times k, in a restart", -1.0, 1.0, "both")]
    if study.stored("problem")["strategy"] == "auto":
        reach = zip(study.problem.bounds, study.problem.admissible.reach, strict=False)
        rows[not study.problem.chooses_omega :] = [
            (f"series of {u}", a, b, "both") for u, (a, b) in reach
        ]
    if study.problem.basis == "spline":
        rows = [(f"values of {u}", *pair, "both") for u, pair in study.problem.bounds.items()]
    rows += [(value.column, value.low, value.high, "both") for value in study.problem.free]
    table = Table.of_text(pd.DataFrame(rows, columns=["variable", "lower", "upper", "method"]))
    angles = {f"{np.pi:.6g}": "π", f"{2 * np.pi:.6g}": "2π"}
    return Table(table.data, table.header, [[angles.get(c, c) for c in row] for row in table.rows])


def table3(study: StudyData) -> Table:
    summary, spec = study.summary, _digits(study)
    header, title = ["K"], measure_title(study.info, study.problem)
    rows = {k: [str(k)] for k in sorted(summary.K.unique())}
    for method in study.methods:
        header += [f"{METHOD_NAMES[method]}: {title} ± SD", "Change [%]"]
        cells = {row.K: row for row in summary[summary.method == method].itertuples()}
        for k, row in rows.items():
            row += _result_cells(cells[k], spec) if k in cells else ["stopped", "–"]
    return Table(summary, header, list(rows.values()))


def _result_cells(cell: Any, spec: str) -> list[str]:
    result = spread(cell.mean, cell.sd, spec)
    if cell.feasible < cell.trials:
        result += f" ({cell.feasible} of {cell.trials} feasible)"
    arrow = "↑ " if cell.relative_change > 0 else "↓ " if cell.relative_change < 0 else ""
    return [result, arrow + number(abs(cell.relative_change), ".2f")]


def best_runs(study: StudyData) -> Table:
    info = study.info
    best = study.ranked().drop_duplicates(["method", "K"]).sort_index()
    first = best.groupby("method").value.transform("first")
    shape = {name: (sign, ".4f") for name, sign in SHAPE_SIGNS.items() if name in best}
    data = best[["method", "K", "trial", *shape]].copy()
    data[info.measure] = best.value
    data["gain_percent"] = -100 * info.sign * (best.value - first) / first.abs() + 0.0
    shown = {
        **shape,
        info.measure: (measure_title(info, study.problem), _digits(study)),
        "gain_percent": ("Gain [%]", ".1f"),
    }
    for side, output in info.extremes:
        data[f"{side}_{output}"] = best[f"{side}_{output}"]
        shown[f"{side}_{output}"] = (f"{side} {output}", ".3f")
    for negative in filter(None, info.outputs.values()):
        data[f"{negative}_share"] = best[f"{negative}_share"]
        shown[f"{negative}_share"] = (f"Time in {negative.replace('_', '-')}", ".1%")
    further = {f"largest_rate_{name}": (f"Largest rate of {name}", ".3g") for name in info.bounds}
    further["largest_multiplier"] = ("Largest multiplier", ".3g")
    further |= {f"sample_{s}": (f"Samples: {s}", _digits(study)) for s in ("min", "mean", "max")}
    further |= {value.column: (value.column, ".6g") for value in study.problem.free}
    for column in filter(best.__contains__, further):
        data[column], shown[column] = best[column], further[column]
    header = ["Method", "K", "Trial", *(title for title, _ in shown.values())]
    rows = [
        [METHOD_NAMES[run["method"]], str(run["K"]), str(run["trial"])]
        + [number(run[column], spec) for column, (_, spec) in shown.items()]
        for run in data.to_dict("records")
    ]
    checks = {"stable": "Stable", "reached": "Reached", "confirmed": "Engines agree"}
    for column in filter(best.__contains__, checks):
        data[column] = best[column]
        header.append(checks[column])
        rows = [
            [*row, "yes" if true else "NO"] for row, true in zip(rows, best[column], strict=True)
        ]
    return Table(data, header, rows)


def provenance(study: StudyData) -> Table:
    runs, timings = study.runs, study.table("timings")
    settings = study.run_of(next(runs[::-1].itertuples())).settings.model_dump(mode="json")
    rows = [
        ("model", study.info.name),
        ("runs", len(runs)),
        ("infeasible or failed runs", int((~runs.feasible).sum())),
        ("evaluations", int(runs.evaluations.sum())),
    ]
    if "confirmed" in runs:
        rows.append(("runs on which the engines disagree", int((~runs.confirmed).sum())))
        rows.append(
            ("largest difference of their costs", f"{(runs.cost - runs.cost_rk45).abs().max():.1e}")
        )
    chosen = {key: settings[key] for key in ("seed", "search", "simulation", "stopping")}
    search = settings["search"]
    used = {"paper": ["differential_evolution"], "auto": ["auto"]}
    sections = used.get(search["strategy"], ["multistart", "differential_evolution"])
    chosen["search"] = {key: search[key] for key in ("strategy", *sections)}
    chosen |= {"budget": settings["budget"]} if any(settings["budget"].values()) else {}
    rows += [
        (key, json.dumps(value))
        for key, value in pd.json_normalize(chosen).to_dict("records")[0].items()
    ]
    for column in timings.loc[:, "instruction_set":]:
        rows.append((column, ", ".join(sorted(timings[column].astype(str).unique()))))
    for method in study.methods:
        if study.files.settings(method).exists():
            rows.append((f"fingerprint, {method}", study.stored(method)["fingerprint"]))
    return Table.of_text(pd.DataFrame(rows, columns=["item", "value"]))
