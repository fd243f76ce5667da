"""Means over replicates, with their standard errors."""

import pandas as pd

from giveway._base.words import listed
from giveway.analysis.runs.measures import FINISHERS_ONLY, MEASURES, in_order
from giveway.analysis.runs.stalls import STALL, has_stalled
from giveway.analysis.runs.table import swept_keys
from giveway.scenarios.reading.units import PAPER

UNITS = {name: measure.unit for name, measure in MEASURES.items()}
# Each lattice measure's physical twin. A run has its own unless its cell is 7.5 m and its step 1 s.
PHYSICAL = {
    "flux": ("flow_vph", PAPER.vph),
    "density": ("density_vpkm", PAPER.vpkm),
    "speed": ("speed_kmh", PAPER.kmh),
}


def physical_factor(runs: pd.DataFrame, quantity: str) -> pd.Series:
    """For each run, what turns a flux, a density or a speed on its lattice into physical units."""
    name, usual = PHYSICAL[quantity]
    if name not in runs or quantity not in runs:
        return pd.Series(usual, runs.index)
    return (runs[name] / runs[quantity]).fillna(usual)


def with_physical(runs: pd.DataFrame) -> pd.DataFrame:
    twins = {name: runs[key] * usual for key, (name, usual) in PHYSICAL.items() if key in runs}
    return runs.assign(**{name: runs.get(name, twin).fillna(twin) for name, twin in twins.items()})


def summarise(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A row for each point: its keys, the replicates, and each measure followed by `<measure>_se`.

    A measure that only some of a point's runs have is also followed by `<measure>_n`, their number.
    """
    no_means = [*keys, "replicate", "vehicle_updates", *STALL]
    measures = with_physical(runs.drop(columns=no_means, errors="ignore"))
    points = [runs[key] for key in keys] or (lambda _: 0)
    groups = measures.groupby(points, sort=False)
    mean, error, count = groups.mean(), groups.sem(), groups.count()
    columns = {"replicates": groups.size()}
    if (stalled := has_stalled(runs)).any():
        columns["stalled_runs"] = stalled.groupby(points, sort=False).sum()
    for name in in_order(measures):
        columns |= {name: mean[name], f"{name}_se": error[name]}
        if ((count[name] > 0) & (count[name] < columns["replicates"])).any():
            columns[f"{name}_n"] = count[name]
    return pd.DataFrame(columns).reset_index(drop=not keys)


def missing_runs(runs: pd.DataFrame) -> list[str]:
    """A caution if some runs are in no mean of a measure because nobody got through in them."""
    keys, names = swept_keys(runs), [name for name in (*FINISHERS_ONLY, "pace_spkm") if name in runs]
    known = runs[names].notna().groupby([runs[key] for key in keys] or (lambda _: 0)).mean()
    partly = (known > 0) & (known < 1)
    if not partly.any(axis=None):
        return []
    return [
        f"At {partly.any(axis=1).sum():,} of {len(known):,} points nobody got through in some runs, so the "
        f"means of {listed(list(partly.columns[partly.any()]))} leave those runs out, and they may be the "
        "worst. The summary's columns ending in _n count the rest. Read total_delay_vh."
    ]
