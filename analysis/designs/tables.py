"""The runs of several designs as means, and as differences between runs that met the same arrivals."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from giveway.analysis.designs.intervals import (
    FEWEST_NEAR_BREAKDOWN,
    Interval,
    change_of_chance,
    mean_interval,
    next_count,
    risk_of_each,
)
from giveway.analysis.designs.likeness import DELAY, TIME

COMPARED = (
    DELAY,
    TIME,
    "ramp_delay_vh",
    "travel_time_s",
    "travel_time_p95_s",
    "congested_length_m",
    "max_congested_length_m",
    "breakdown",
    "forced_share",
    "close_share",
    "queued",
)
BETTER, WORSE, UNCLEAR, UNRANKED = "better", "worse", "cannot tell", "not comparable"


def compared(runs: pd.DataFrame) -> list[str]:
    return [name for name in COMPARED if name in runs]


def values(runs: pd.DataFrame, design: str, measure: str) -> np.ndarray:
    """In the order of the replicates."""
    return runs.loc[runs["name"] == design, measure].to_numpy(float)


def difference(runs: pd.DataFrame, design: str, against: str, measure: str, claims: int = 1) -> Interval:
    """`claims` is the number of measures that share the risk."""
    changes = values(runs, design, measure) - values(runs, against, measure)
    risk = risk_of_each(runs["name"].nunique()) / claims
    return (change_of_chance if measure == "breakdown" else mean_interval)(changes, risk)


def assess(
    runs: pd.DataFrame, ranked_by: str, asked: Mapping[str, float], most: int
) -> tuple[float, float, int]:
    """The reach of the interval that is furthest from precise, what it may be, and the replicates to have."""
    first, *others = runs["name"].unique()
    delays = runs.groupby("name")[DELAY].mean().abs()
    pairs = [
        (
            max(difference(runs, name, first, key).reach for key in {DELAY, ranked_by}),
            asked.get("precision_vh") or asked["precision"] * float(delays[[first, name]].max()),
        )
        for name in others
    ]
    reach, wanted = max(pairs, key=lambda pair: pair[0] / pair[1] if pair[1] else pair[0])
    # Some design has been congested, but has broken down too seldom to show what that costs.
    designs = runs.groupby("name")
    near = ((designs["max_congested_length_m"].max() > 0) & (designs["breakdown"].sum() < 5)).any()
    least = min(FEWEST_NEAR_BREAKDOWN, most) if near else 0
    return reach, wanted, max(next_count(len(runs) // len(delays), reach, wanted, most), least)


def differences(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each pair of designs and each measure: the later design's value less the earlier one's."""
    rows = [
        (design, against, measure, *difference(runs, design, against, measure))
        for against, design in combinations(runs["name"].unique(), 2)
        for measure in compared(runs)
    ]
    return pd.DataFrame(rows, columns=["name", "against", "measure", "difference", "low", "high"])


def summary(runs: pd.DataFrame, ranked_by: str, unranked: set[str]) -> pd.DataFrame:
    """A row for each design: its verdict and difference in total delay against the first, and its means."""
    first, rows = runs["name"].iloc[0], []
    for name, own in runs.groupby("name", sort=False):
        sign = difference(runs, name, first, ranked_by).sign
        verdict = (
            "base" if name == first else UNRANKED if name in unranked else (UNCLEAR, WORSE, BETTER)[sign]
        )
        row = {"name": name, "replicates": len(own), "verdict": verdict}
        row |= zip(("difference", "low", "high"), difference(runs, name, first, DELAY), strict=True)
        for measure in compared(runs):
            row |= {measure: own[measure].mean(), f"{measure}_se": own[measure].sem()}
        rows.append(row)
    return pd.DataFrame(rows)
