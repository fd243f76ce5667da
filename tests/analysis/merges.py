"""Synthetic merge tables for the tests."""

from giveway.analysis.estimation.synthetic import synthetic_merges
from giveway.scenarios.reading.payoffs import PRESETS, by_name

TRUTH = by_name(PRESETS["recommended"])


def merges(mergers, seed=1, truth=TRUTH, **options):
    return synthetic_merges(mergers, truth, seed=seed, **options)


def misses(fit):
    """How many standard errors each estimate is from the truth; NaN where there is none."""
    table = fit.parameters
    return (table["estimate"] - table.index.map(TRUTH)) / table["se"]


def reasons(fit):
    return {name: reason for name, reason in fit.parameters["reason"].items() if reason}
