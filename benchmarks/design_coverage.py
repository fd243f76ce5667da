"""How often the intervals of `giveway designs` hold the truth, with its stopping rule, on real runs.

Many runs of two designs are made once, and their mean difference stands for the truth. Each trial then
draws its runs from them. For designs that are equal in law, it draws two unrelated runs of one design.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import giveway
from giveway._jobs.designs import MOST_REPLICATES, PRECISION
from giveway.analysis.designs.intervals import FEWEST
from giveway.analysis.designs.tables import assess, difference

DELAY = "total_delay_vh"
SMALL = {"time.duration_s": 1800, "traffic.demand": None, "ramps.0.demand": None}


def trial(base: pd.DataFrame, other: pd.DataFrame, truth: float) -> tuple[bool, int]:
    count = FEWEST
    while True:
        runs = pd.concat([base[:count].assign(name="base"), other[:count].assign(name="other")])
        *_, needed = assess(runs, DELAY, {"precision": PRECISION}, MOST_REPLICATES)
        if needed == count:
            _, low, high = difference(runs, "other", "base", DELAY)
            return low <= truth <= high, count
        count = needed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flows", type=float, nargs="+", default=[4900, 5400], help="main road, veh/h")
    parser.add_argument("--runs", type=int, default=250)
    parser.add_argument("--trials", type=int, default=300)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    rng = np.random.default_rng(1)
    print("flow  breakdown  designs       coverage  mean replicates")
    for flow in options.flows:
        runs = giveway.designs(
            "interchange",
            variants={"meter": {"ramps.0.meter.control": "alinea", "ramps.0.meter.detector_m": 2900}},
            overrides=SMALL | {"traffic.flow_vph": flow, "replicates": options.runs},
            max_replicates=options.runs,
        ).runs[["name", DELAY, "breakdown", "max_congested_length_m"]]
        base, meter = runs[: options.runs], runs[options.runs :]
        for label, other in {"equal in law": base, "with a meter": meter}.items():
            truth, results = other[DELAY].mean() - base[DELAY].mean(), []
            for _ in range(options.trials):
                days, others = rng.integers(options.runs, size=(2, MOST_REPLICATES))
                results.append(trial(base.iloc[days], other.iloc[others if other is base else days], truth))
            held, count = np.mean(results, axis=0)
            print(
                f"{flow:4.0f}  {base['breakdown'].mean():9.0%}  {label}  {held:8.1%}  {count:15.0f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
