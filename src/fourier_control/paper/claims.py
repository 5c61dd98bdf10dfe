"""The paper's claims, tested on a study. The independent unit is a trial."""

from dataclasses import astuple, dataclass, fields

import numpy as np
import pandas as pd
from scipy import stats

from ..reporting.data import StudyData, relative_change
from ..reporting.formats import METHOD_NAMES, Table, number

ABOUT_14_PERCENT = (12.0, 16.0)


@dataclass(frozen=True)
class Finding:
    claim: str
    statistic: str
    estimate: float
    low: float
    high: float
    hedges_g: float
    verdict: str


def _verdict(supported: bool, *needed: float) -> str:
    if np.isnan(needed).any():
        return "not supported (too little data)"
    return "supported" if supported else "not supported"


def decreases(claim: str, by_trial: pd.DataFrame, expected: bool) -> Finding:
    """The share of trials with a decrease, with its exact binomial interval."""
    steps = by_trial.diff().iloc[1:]
    fell, trials = int((steps < 0).any().sum()), int(steps.notna().any().sum())
    share = low = high = np.nan
    if trials:
        share, (low, high) = fell / trials, stats.binomtest(fell, trials).proportion_ci()
    count = f"{(steps < 0).sum().sum()} of {steps.count().sum()} steps"
    statistic = f"trials with a decrease [%] ({count})"
    verdict = _verdict((fell > 0) == expected, share)
    return Finding(claim, statistic, 100 * share, 100 * low, 100 * high, np.nan, verdict)


def first_gain(method: str, by_trial: pd.DataFrame) -> Finding:
    gains = relative_change(by_trial.reindex([2, 3])).loc[3].dropna()
    half_width = stats.t.ppf(0.975, len(gains) - 1) * gains.sem() if len(gains) > 1 else np.nan
    low, high = gains.mean() - half_width, gains.mean() + half_width
    least, most = ABOUT_14_PERCENT
    verdict = _verdict(least <= low and high <= most, low)
    if verdict != "supported" and low <= most and least <= high:
        verdict = "inconclusive (interval too wide)"
    return Finding(
        f"{METHOD_NAMES[method]}: about 14% is gained from K = 2 to 3",
        f"mean gain [%]; the interval must lie in {least:g} to {most:g}",
        gains.mean(),
        low,
        high,
        np.nan,
        verdict,
    )


def advantage(where: str, iterative: pd.Series, noniterative: pd.Series) -> Finding:
    """Welch's interval for the difference of the means, and Hedges' g."""
    a, b = iterative.dropna(), noniterative.dropna()
    difference = a.mean() - b.mean()
    low = high = g = np.nan
    if min(len(a), len(b)) > 1 and a.var() + b.var() > 0:
        low, high = stats.ttest_ind(a, b, equal_var=False).confidence_interval()
        freedom = len(a) + len(b) - 2
        pooled = np.sqrt(((len(a) - 1) * a.var() + (len(b) - 1) * b.var()) / freedom)
        g = difference / pooled * (1 - 3 / (4 * freedom - 1))
    claim = f"Iterative is the better method {where}"
    return Finding(
        claim,
        "iterative minus non-iterative distance",
        difference,
        low,
        high,
        g,
        _verdict(low > 0, low),
    )


def claims(study: StudyData) -> Table:
    iterative, noniterative = study.by_trial("iterative"), study.by_trial("noniterative")
    # A trial that the stopping rule ended keeps its last result.
    carried = iterative.reindex(noniterative.index).ffill()
    findings = [
        decreases("Iterative results never decrease with K", iterative, expected=False),
        decreases("Non-iterative results sometimes decrease", noniterative, expected=True),
        first_gain("noniterative", noniterative),
        first_gain("iterative", iterative),
        advantage(f"at K = {carried.index[-1]}", carried.iloc[-1], noniterative.iloc[-1]),
        advantage(
            "on average after the first K", carried.iloc[1:].mean(), noniterative.iloc[1:].mean()
        ),
    ]
    data = pd.DataFrame(map(astuple, findings), columns=[field.name for field in fields(Finding)])
    rows = [
        [
            found.claim,
            found.statistic,
            number(found.estimate, ".3g"),
            "–"
            if np.isnan(found.low)
            else f"{number(found.low, '.3g')} to {number(found.high, '.3g')}",
            number(found.hedges_g, ".2f"),
            found.verdict,
        ]
        for found in findings
    ]
    return Table(
        data, ["Claim", "Statistic", "Estimate", "95% interval", "Hedges' g", "Verdict"], rows
    )
