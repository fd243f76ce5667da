"""Does a tuned ALINEA lower total delay, at a peak that just breaks the road down?

The peak is found and the meters are tuned on one seed. They are scored on another.
"""

import argparse
import warnings
from typing import Any

import giveway

TUNING, SCORING = 101, 202
METER = "ramps.0.meter"
# Each key is tuned in turn, with those before it at their best.
TRIES = {
    "alinea": [
        ("target_occupancy", [0.12, 0.14, 0.16, 0.18, 0.2, 0.23, 0.26, 0.3]),
        ("gain_vph", [20, 70, 200]),
        ("interval_s", [30, 60]),
        ("min_rate_vph", [100, 200, 400]),
        ("detector_m", [3400, 3600, 3740]),
        ("target_occupancy", [0.14, 0.15, 0.16, 0.17, 0.18, 0.2, 0.23]),
    ],
    "fixed": [("rate_vph", [600, 700, 800, 1000])],
}
# Demand climbs from 60% of the peak, holds it for half an hour, and falls until any queue has cleared.
SHAPE = [(0, 0.6), (900, 1), (2700, 1), (3600, 0.5)]
DEMAND = [{"time_s": time, "factor": factor} for time, factor in SHAPE]
ROAD = {
    "preset": "motorway",
    "time": {"warmup_s": 300, "duration_s": 5400},
    "road": {"lanes": 2, "length_m": 4500, "speed_limit_kmh": 100},
    "traffic": {"demand": DEMAND},
    "ramps": [{"nose_m": 3500, "length_m": 250, "demand": DEMAND}],
}


def peak(total_vph: float) -> dict[str, Any]:
    """The ramp brings a sixth."""
    return {"traffic.flow_vph": total_vph * 5 / 6, "ramps.0.flow_vph": total_vph / 6}


def mean(settings: dict[str, Any], measure: str, replicates: int) -> float:
    runs = giveway.sweep(ROAD, settings | {"seed": TUNING, "replicates": replicates}, progress=False)
    return float(runs[measure].mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", type=int, default=30, help="replicates for each try")
    parser.add_argument("--scoring", type=int, default=200, help="replicates for the score")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    # "Just" is the lowest peak, in steps of 100 veh/h, that breaks down on four days in five.
    total = next(v for v in range(3600, 6000, 100) if mean(peak(v), "breakdown", options.tuning) >= 0.8)
    print(f"Peak: {total} veh/h")
    variants: dict[str, dict[str, Any]] = {"default alinea": {f"{METER}.control": "alinea"}}
    for control, keys in TRIES.items():
        best: dict[str, Any] = {f"{METER}.control": control}
        for key, values in keys:
            tries = [best | {f"{METER}.{key}": value} for value in values]
            delays = [mean(peak(total) | meter, "total_delay_vh", options.tuning) for meter in tries]
            best = tries[delays.index(min(delays))]
            print(f"  {key} {values}: {[round(delay, 1) for delay in delays]} veh h", flush=True)
        variants[f"tuned {control}"] = best
        print(f"Tuned: {best}")
    scoring = peak(total) | {"seed": SCORING, "replicates": options.scoring}
    found = giveway.designs(
        ROAD, names=["no meter"], variants=variants, overrides=scoring, max_replicates=options.scoring
    )
    print(found, *found.cautions, sep="\n\n")


if __name__ == "__main__":
    main()
