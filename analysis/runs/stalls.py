"""Runs in which a vehicle stood for minutes with nothing to explain it. Their measures are not of traffic."""

import math
from collections.abc import Mapping

import pandas as pd

from giveway._base.errors import InputError
from giveway.analysis.runs.table import swept_keys

# Only a run that stalled has these measures.
STALL = ("stall_from_s", "stall_at_m", "stall_lane")
ADVICE = (
    "Check for drivers who cannot start, or a ring that is too full for its sections. If there is no such "
    "cause, this is a fault of giveway's: please report it with the scenario."
)


def has_stalled(runs: pd.DataFrame) -> pd.Series:
    """For each run, whether it stalled."""
    return runs.filter(STALL).notna().any(axis=1)


def without_stalled(runs: pd.DataFrame) -> pd.DataFrame:
    """A sweep's table in which a run that stalled has no values, but for where and when it did."""
    stalled = has_stalled(runs)
    if not stalled.any():
        return runs
    kept = {*swept_keys(runs), "replicate", *STALL}
    return runs.assign(**{name: runs[name].mask(stalled) for name in runs if name not in kept})


def describe_stall(measures: Mapping[str, float]) -> str:
    """Where and when, as a clause."""
    since, position, lane = (measures.get(name, math.nan) for name in STALL)
    if math.isnan(since + position + lane):  # a table that was edited may have lost a column
        return "a vehicle stood for five minutes or more, with nothing ahead to explain it"
    place = f"in lane {lane:.0f}" if lane >= 0 else "on a ramp or an exit"
    time = f"{since:,.0f} s" if since >= 0 else f"{-since:,.0f} s before the end of the warm-up"
    return (
        f"a vehicle stood {place} at {position:,.0f} m from {time} on, for five minutes or more, with "
        "nothing ahead to explain it"
    )


def describe_stalls(runs: pd.DataFrame) -> str:
    """A sentence about those of one scenario's runs that stalled, or nothing if none did."""
    stalled = runs[has_stalled(runs)]
    if stalled.empty:
        return ""
    first = stalled.iloc[0]
    return (
        f"The road stalled in {len(stalled):,} of {len(runs):,} runs. In replicate {first['replicate']:.0f}, "
        f"{describe_stall(first.to_dict())}."
    )


def refuse_stall(measures: Mapping[str, float], which_run: str, consequence: str) -> None:
    """Stop a job that would otherwise go on to use this run."""
    if STALL[0] in measures:
        raise InputError(
            f"In {which_run}, {describe_stall(measures)}. That is not traffic, so {consequence}. {ADVICE}"
        )
