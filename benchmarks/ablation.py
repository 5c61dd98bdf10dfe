"""What each stage of `auto` is worth: all problems again, without it."""

import pandas as pd

from fourier_control.search.auto import STAGES

from .common import publish
from .solving import CAPSULES, EXAMPLES, HARD, solved

# One seed shows too little of what these stages do for these problems.
_BY_LUCK = {
    "hopper": "relay_starts",
    "f8_aircraft": "further_starts",
    "paddle": "basin_hopping",
    "carriage": "further_gains",
}
_ESSENTIAL = ("input_scales", "single_starts", "local_searches")
_NOTICEABLE = 0.02  # percent of the cost


def run() -> None:
    names = [name for name in (*CAPSULES, "carriage", *HARD, *EXAMPLES) if name != "hypersensitive"]
    whole = solved((name, [*range(5 if name in _BY_LUCK else 1)], "") for name in names).set_index(
        ["problem", "seed"]
    )
    stages = [stage.__name__ for stage in STAGES if stage.__name__ not in _ESSENTIAL]
    # Where a stage does nothing, leaving it out changes nothing.
    cases = [
        (name, [seed], s)
        for s in stages
        for (name, seed), acting in whole.stages.items()
        if s in acting and (seed == 0 or s == _BY_LUCK[name])
    ]
    runs = solved(cases).set_index(["problem", "seed"])
    runs["loss [%]"] = runs["excess [%]"] - whole["excess [%]"].reindex(runs.index)
    runs["doubted"] = runs.warnings > whole.warnings.reindex(runs.index)
    runs["slowing"] = runs["CPU seconds"] / whole["CPU seconds"].reindex(runs.index)
    rows = []
    for stage in stages:
        own = runs[runs.without == stage]
        losses = own.groupby("problem")["loss [%]"].max()
        worse = losses[losses > _NOTICEABLE].sort_values(ascending=False)
        listed = ", ".join(f"{name} {loss:.3g}%" for name, loss in worse.items())
        doubted = own[own.doubted].index.unique("problem")
        slower = own[(own.slowing > 2) & (own["CPU seconds"] > 5)].index.unique("problem")
        rows.append((stage, len(losses), listed, ", ".join(doubted), ", ".join(slower)))
    columns = [
        "stage",
        "problems on which it acts",
        "loss without it",
        "then warns",
        "then takes twice as long",
    ]
    publish("ablation", "Each stage left out in turn.", pd.DataFrame(rows, columns=columns))
