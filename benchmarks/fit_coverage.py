"""How often the 95% intervals of `giveway fit` hold the true payoffs, over many synthetic samples.

Exits with 1 unless every payoff is covered 90 to 99% of the time.
"""

import argparse
import sys

import pandas as pd

import giveway
from giveway._base.progress import progress_bar
from giveway.analysis.estimation.synthetic import synthetic_merges
from giveway.scenarios.reading.payoffs import EQUILIBRIA, PRESETS, by_name


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--mergers", type=int, default=5000)
    parser.add_argument("--equilibrium", choices=EQUILIBRIA, default="pure")
    options = parser.parse_args()

    truth, tables = by_name(PRESETS["recommended"]), []
    with progress_bar("Samples", options.samples) as advance:
        for seed in range(options.samples):
            merges = synthetic_merges(options.mergers, truth, equilibrium=options.equilibrium, seed=seed)
            fit = giveway.fit(merges, equilibrium=options.equilibrium, truth=truth, progress=False)
            tables.append(fit.parameters)
            advance(1)
    fits = pd.concat(tables).dropna(subset="estimate")
    fits["covered"] = fits["truth"].between(fits["low"], fits["high"])
    summary = fits.groupby("payoff").agg(
        truth=("truth", "first"),
        identified=("estimate", "size"),
        mean=("estimate", "mean"),
        spread=("estimate", "std"),
        mean_se=("se", "mean"),
        coverage=("covered", "mean"),
    )
    print(f"{options.samples} samples of {options.mergers:,} mergers, {options.equilibrium} play")
    print(summary.round(4).to_string())
    return 0 if len(summary) == len(tables[0]) and summary["coverage"].between(0.90, 0.99).all() else 1


if __name__ == "__main__":
    sys.exit(main())
