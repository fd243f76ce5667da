"""Means over replicates, with their standard errors."""

import pandas as pd

from giveway.scenarios.reading.units import KMH, VPH, VPKM

# Every measure of a run, in the order of the tables
UNITS = {
    "flux": "vehicles/step per lane",
    "density": "vehicles/cell",
    **dict.fromkeys(("speed", "speed_c", "speed_d"), "cells/step"),
    "lane_changes_per_step": "1/step",
    "vehicle_updates": "count",
    **dict.fromkeys(("queue_length_m", "max_queue_length_m"), "m"),
    "entry_queue": "vehicles",
    "outflow_vph": "veh/h",
    **dict.fromkeys(("travel_time_s", "delay_s"), "s"),
    **dict.fromkeys(("generated", "queued", "on_road", "exited", "merged"), "count"),
    "forced_share": "1",
    "merge_delay_s": "s",
}
PHYSICAL = {"flux": ("flow_vph", VPH), "density": ("density_vpkm", VPKM), "speed": ("speed_kmh", KMH)}


def summarise(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A row for each point: its keys, the replicates, and each measure followed by `<measure>_se`."""
    measures = runs.drop(columns=[*keys, "replicate", "vehicle_updates"], errors="ignore")
    measures = measures.assign(
        **{name: measures[key] * scale for key, (name, scale) in PHYSICAL.items() if key in measures}
    )
    groups = measures.groupby([runs[key] for key in keys] or (lambda _: 0), sort=False)
    mean, error = groups.mean(), groups.sem()
    columns = {"replicates": groups.size()}
    for name in measures:
        columns |= {name: mean[name], f"{name}_se": error[name]}
    return pd.DataFrame(columns).reset_index(drop=not keys)
