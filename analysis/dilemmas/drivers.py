"""A dilemma as drivers see it: its price, and whether they are faster for it."""

import math
from typing import Any

import numpy as np

from giveway.analysis.dilemmas.intervals import interval, mean_of, resampled_interval, resampled_means
from giveway.analysis.dilemmas.invaders import with_invaders
from giveway.analysis.dilemmas.points import Point
from giveway.analysis.dilemmas.society import Society

_NO_DILEMMA = {"no-flow": math.nan, "undetermined": math.nan, "neutral": 0.0, "trivial": 0.0}


def is_dilemma(kind: str) -> bool:
    return kind not in _NO_DILEMMA


def price(society: Society, kind: str) -> dict[str, Any]:
    """The least handicaps in s/km that make the best mix an equilibrium, and the largest of them.

    Every strategy must be slowed to the pace of the slowest one in that mix.
    """
    point = society.point
    if is_dilemma(kind):
        # The estimate comes first, and each resample chooses its own best mix.
        best = np.r_[society.best, resampled_means(society.values).argmax(axis=1)]
        paces = np.concatenate([mean_of(point.pace)[None], resampled_means(point.pace)])
        paces = with_invaders(point.mixes, paces, np.unique(best))[np.arange(len(best)), best]
        slowest = np.where(point.mixes[best] > 0, paces, -math.inf).max(axis=1, keepdims=True)
        handicaps = np.maximum(slowest - paces, 0)
    else:
        handicaps = np.full((2, len(point.names)), _NO_DILEMMA[kind])
    largest = handicaps.max(axis=1)
    low, high = resampled_interval(largest[0], largest[1:], point.replicates)
    each = zip(point.suffixes, handicaps[0], strict=True) if len(point.names) > 2 else ()
    return {
        "price_spkm": largest[0],
        "price_low_spkm": low,
        "price_high_spkm": high,
        "price_on": point.names[int(handicaps[0].argmax())] if largest[0] > 0 else "",
        **{f"price_{suffix}_spkm": handicap for suffix, handicap in each},
    }


def _mean_pace(point: Point) -> np.ndarray:
    """The average driver's, by mix and replicate."""
    shares = point.mixes[..., None]
    return np.where(shares > 0, shares * point.pace, 0).sum(axis=1)


def faster(society: Society, kind: str, weights: np.ndarray) -> dict[str, Any]:
    """Whether the average driver is surely faster at the equilibrium (weights on mixes) than at the best."""
    pace = _mean_pace(society.point)
    reached, best = weights[weights > 0] @ pace[weights > 0], pace[society.best]
    gain, half = interval(best - reached)
    return {
        "drivers_faster": is_dilemma(kind) and bool(gain > half),
        "equilibrium_drivers_kmh": 3600 / float(mean_of(reached)) if weights.any() else math.nan,
        "best_drivers_kmh": 3600 / float(mean_of(best)),
    }
