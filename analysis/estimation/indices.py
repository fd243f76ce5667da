"""Indices of how well a model fits: rho-squared against two baselines, AIC and BIC."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy


def fit_indices(log_likelihood: float, null: float, payoffs: int, outcomes: np.ndarray) -> dict[str, float]:
    """The indices of a model with this many payoffs. `outcomes` holds the outcome of each row."""
    rows = len(outcomes)
    null = null if rows else math.nan
    return {
        "null_log_likelihood": null,
        "log_likelihood": log_likelihood,
        "rho_squared": 1 - log_likelihood / null,
        "adjusted_rho_squared": 1 - (log_likelihood - payoffs) / null,
        "aic": 2 * payoffs - 2 * log_likelihood,
        "bic": payoffs * math.log(max(rows, 1)) - 2 * log_likelihood,
        **against_shares(log_likelihood, np.bincount(outcomes)),
    }


def against_shares(log_likelihood: float, counts: ArrayLike) -> dict[str, float]:
    """ln L of constant shares, and rho-squared against it. `counts` gives the rows with each outcome.

    If all rows have one outcome, constant shares leave nothing to explain, and rho-squared is NaN.
    """
    baseline = constant_shares(counts)
    return {
        "shares_log_likelihood": baseline,
        "rho_squared_against_shares": 1 - log_likelihood / baseline if baseline < 0 else math.nan,
    }


def constant_shares(counts: ArrayLike) -> float:
    """ln L of the model that ignores the situation and gives each outcome its share of the rows."""
    rows = np.asarray(counts, dtype=float)
    if not rows.any():
        return math.nan
    return float(xlogy(rows, rows / rows.sum()).sum())
