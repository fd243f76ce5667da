"""Compare candidates for the motorway preset: python benchmarks/tune_preset.py [KEY=VALUE,VALUE ...]

It varies one key at a time from the preset, on roads that pull in different ways, and prints the flow before
breakdown, the drop after it, the wave speed and the places of merges. Without arguments it varies the keys
that were tuned. Set the scale by the waves and the jam, then P2 by the flow, then p2_queued by the drop.
"""

import json
import sys

import numpy as np
import pandas as pd
from preset import LORRIES, Keys, breakdowns, merge_places, waves

SEED, REPLICATES = 1, 8
ROADS: dict[str, tuple[int, Keys]] = {
    "2 lanes, 130": (2, {"road.speed_limit_kmh": 130}),
    "3 lanes, 100, lorries": (3, {"road.speed_limit_kmh": 100, "classes": LORRIES}),
    "4 lanes": (4, {}),
}
USUAL = [
    "lattice.step_s=1.25,1.4",
    "driving.headway_s=1.5,2.6",
    "driving.p2=0.9,0.99",
    "driving.p3=0.5,0.95",
    "driving.p2_queued=0.5,0.7",
    "ramps.0.speed_limit_kmh=60,90",
    "ramps.0.prepare_s=1,3",
]


def score(candidate: Keys) -> dict[str, float]:
    keys, found = candidate | {"seed": SEED}, {}
    for name, (lanes, own) in ROADS.items():
        found[f"{name}: flow"], found[f"{name}: drop"] = np.nanmean(
            breakdowns(lanes, REPLICATES, keys | own), 0
        )
    early, median = merge_places(3, 1, 2400, keys)[0]
    return found | {"waves": waves(2, 1, keys)[0], "early merges": early, "median merge": median}


def main() -> None:
    rows = {"the preset": score({})}
    for argument in sys.argv[1:] or USUAL:
        key, _, values = argument.partition("=")
        rows |= {f"{key} = {value}": score({key: value}) for value in json.loads(f"[{values}]")}
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    main()
