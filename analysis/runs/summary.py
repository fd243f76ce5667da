"""Means over replicates, with their standard errors."""

import pandas as pd

from giveway.analysis.runs.measures import MEASURES, in_order

UNITS = {name: measure.unit for name, measure in MEASURES.items()}
# Each lattice measure's physical twin. A run has its own unless its cell is 7.5 m and its step 1 s.
PHYSICAL = {
    "flux": ("flow_vph", 3600.0),
    "density": ("density_vpkm", 1000 / 7.5),
    "speed": ("speed_kmh", 27.0),
}


def summarise(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A row for each point: its keys, the replicates, and each measure followed by `<measure>_se`."""
    measures = runs.drop(columns=[*keys, "replicate", "vehicle_updates"], errors="ignore")
    for key, (name, scale) in PHYSICAL.items():
        if key in measures:
            usual = measures[key] * scale
            measures[name] = measures[name].fillna(usual) if name in measures else usual
    groups = measures.groupby([runs[key] for key in keys] or (lambda _: 0), sort=False)
    mean, error = groups.mean(), groups.sem()
    columns = {"replicates": groups.size()}
    for name in in_order(measures):
        columns |= {name: mean[name], f"{name}_se": error[name]}
    return pd.DataFrame(columns).reset_index(drop=not keys)
