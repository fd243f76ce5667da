"""What the size of the merge game's payoffs changes on the bundled on-ramp."""

import warnings

import giveway
from giveway._base.display import table
from giveway.scenarios.reading.payoffs import PRESETS

FACTORS = (-50, -1, 0, 1, 5, 50)
REPLICATES = 20
SATURATED = {"traffic.flow_vph": 5000, "ramps.0.flow_vph": 1500}


def row(factor: float) -> list[str]:
    game = {f"ramps.0.game.{key}": [factor * p for p in PRESETS["recommended"][key]] for key in "ab"}
    usual, full = (
        giveway.run("on-ramp", {**game, **demand, "replicates": REPLICATES}, workers=1, progress=False)
        for demand in ({}, SATURATED)
    )
    by_replicate = usual.mergers.groupby("replicate")[["merge_position_m", "delay_s"]].mean()
    measures = full.runs["outflow_vph"], by_replicate["merge_position_m"], by_replicate["delay_s"]
    return [f"{factor:g}", *(f"{values.mean():,.1f} ({values.sem():.2g})" for values in measures)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the saturated road is meant to leave vehicles waiting
    header = ["Payoffs times", "Saturated outflow (veh/h)", "Merge position (m)", "Mergers' delay (s)"]
    print(table(header, map(row, FACTORS)))
