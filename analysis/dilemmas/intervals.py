"""95% intervals over replicates, which lie along the last axis. NaN is left out."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

CONFIDENCE = 0.95
RESAMPLES = 200
_TAIL = (1 - CONFIDENCE) / 2


def mean_of(samples: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.nansum(samples, axis=-1) / np.count_nonzero(~np.isnan(samples), axis=-1)


def interval(samples: np.ndarray, comparisons: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the half-width of its t interval, with Bonferroni's correction."""
    mean, count = mean_of(samples), np.count_nonzero(~np.isnan(samples), axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        error = np.sqrt(np.nansum((samples - mean[..., None]) ** 2, axis=-1) / (count - 1) / count)
    return mean, np.where(count > 1, half_width(error, count, comparisons), math.inf)


def half_width(error: Any, count: Any, comparisons: int = 1) -> Any:
    return error * stdtrit(count - 1, 1 - _TAIL / max(comparisons, 1))


def chance_interval(chance: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Wilson's interval."""
    with np.errstate(invalid="ignore", divide="ignore"):
        pull = ndtri(1 - _TAIL) ** 2 / count
        half = np.sqrt(pull * chance * (1 - chance) + pull**2 / 4)
        return (chance + pull / 2 - half) / (1 + pull), (chance + pull / 2 + half) / (1 + pull)


def resampled_means(samples: np.ndarray) -> np.ndarray:
    """The mean in each resample of whole replicates, along a new first axis.

    Every call draws the same resamples, so that those of different measures belong together.
    """
    count = samples.shape[-1]
    drawn = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES).T.astype(float)
    with np.errstate(invalid="ignore"):
        means = np.moveaxis((np.nan_to_num(samples) @ drawn) / (~np.isnan(samples) @ drawn), -1, 0)
    return np.where(np.isnan(means), mean_of(samples), means)


def resampled_interval(
    estimate: float, resampled: np.ndarray, replicates: int, most: float = math.inf
) -> tuple[float, float]:
    """The percentile interval of a quantity from 0 to `most`, widened as Student's is for few replicates."""
    if replicates < 2 or not len(resampled):
        return math.nan, math.nan
    widening = half_width(math.sqrt(replicates / (replicates - 1)), replicates) / ndtri(1 - _TAIL)
    low, high = estimate + widening * (np.quantile(resampled, [_TAIL, 1 - _TAIL]) - estimate)
    return float(np.clip(low, 0, estimate)), float(np.clip(high, estimate, most))
