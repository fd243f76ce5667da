"""Intervals from replicates, and how many replicates a precision needs."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

RISK = 0.05  # the chance that any of one measure's differences lies outside its interval
FEWEST = 20
# A sample without its rare bad days has a small spread, and would end the runs early. These many miss a
# breakdown that comes on one day in twenty less than 5% of the time.
FEWEST_NEAR_BREAKDOWN = 60


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    @property
    def reach(self) -> float:
        """The distance to the further end."""
        return max(self.high - self.value, self.value - self.low)

    @property
    def sign(self) -> int:
        """1 or -1 if all of it lies on that side of zero, and otherwise 0."""
        return int(self.low > 0) - int(self.high < 0)


def risk_of_each(designs: int) -> float:
    """The risk is shared among all pairs of designs, so that every claim on a measure holds at once."""
    return RISK / math.comb(designs, 2)


def mean_interval(values: np.ndarray, risk: float) -> Interval:
    """Student's interval for the mean of the values that are not missing, stretched along a long tail."""
    values = values[~np.isnan(values)]
    count = len(values)
    if count < 2:
        return Interval(float(values[0]) if count else math.nan, math.nan, math.nan)
    mean, spread = float(values.mean()), float(values.std(ddof=1))
    if spread == 0:
        return Interval(mean, mean, mean)
    t = float(stdtrit(count - 1, 1 - risk / 2))
    # Delay is skewed: a sample with too few bad days has both a low mean and a low spread. Inverting the
    # cubic that takes the skew out of t lengthens the side of the tail. The other side is not shortened.
    skew = float(np.mean(((values - mean) / spread) ** 3)) / (6 * math.sqrt(count))
    below = above = t
    if abs(skew) > 1e-6:
        below, above = (
            side * (np.cbrt(1 + 6 * skew * (side * t - skew)) - 1) / (2 * skew) for side in (1, -1)
        )
    error = spread / math.sqrt(count)
    return Interval(mean, float(mean - max(t, below) * error), float(mean + max(t, above) * error))


def chance_interval(events: np.ndarray, risk: float) -> Interval:
    """Wilson's interval for the chance of a 1, which is not a point when every run agrees."""
    count, share, z = len(events), float(events.mean()), float(ndtri(1 - risk / 2))
    middle = (count * share + z**2 / 2) / (count + z**2)
    reach = z * math.sqrt(count * share * (1 - share) + z**2 / 4) / (count + z**2)
    return Interval(share, max(middle - reach, 0.0), min(middle + reach, 1.0))


def change_of_chance(changes: np.ndarray, risk: float) -> Interval:
    """From paired changes of -1, 0 and 1. One change each way is added, so that none at all is no proof."""
    if np.isnan(changes).any():
        return Interval(math.nan, math.nan, math.nan)
    padded = np.append(changes, [-1, 1])
    reach = float(ndtri(1 - risk / 2) * padded.std() / math.sqrt(len(padded)))
    middle = float(padded.mean())
    return Interval(float(changes.mean()), max(middle - reach, -1.0), min(middle + reach, 1.0))


def next_count(count: int, reach: float, wanted: float, most: int) -> int:
    """The replicates to have before looking again, which is `count` when it is time to stop.

    Only an interval's length is looked at, never whether it holds zero: stopping at the first clear
    difference would find one between equal designs. Few, large steps keep luck from ending it early.
    """
    if not reach > wanted:
        return count
    needed = count * (reach / wanted) ** 2 if wanted > 0 else math.inf
    return min(math.ceil(min(max(needed, 1.5 * count), 4 * count)), most)
