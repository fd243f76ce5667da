"""The closed form's own model by Monte Carlo: random lags, with the game's rules applied to each draw."""

from dataclasses import dataclass

import numpy as np

from giveway.analysis.macro.formulas import Traffic


@dataclass(frozen=True)
class Merges:
    """One entry for each drawn merger. `case` indexes CASES."""

    case: np.ndarray
    position: np.ndarray
    ttc: np.ndarray


class Draws:
    """Lags behind the merger as it enters. One set serves every lane length, so curves come out smooth."""

    def __init__(self, traffic: Traffic, count: int, rng: np.random.Generator) -> None:
        self.traffic = traffic
        self.count = count
        parts = rng.exponential(1 / traffic.travel_rate, (3, count))
        self._first = parts[0]
        self._second = self._first + traffic.min_spacing + parts[1]
        self._next_spacing = traffic.min_spacing + parts[2]
        self._passing = self._first + rng.exponential(1 / traffic.passing_rate, count)

    def merges(self, length: float) -> Merges:
        t = self.traffic
        reach = t.reach(length)
        group = (self._first <= reach).astype(int) + (self._second <= reach)
        staying_safer = self._passing <= t.closing_ratio * self._first
        let_pass = np.choose(group, [0.0, self._first, self._second])
        behind = np.choose(group, [self._first, self._second - self._first, self._next_spacing])
        return Merges(2 * group + staying_safer, let_pass / t.reach(1), behind / t.closing_speed)

    def late_share(self, lengths: np.ndarray, zone: float) -> np.ndarray:
        """For each length, the share that merges with less than `zone` of the lane left."""
        first, second = self._first / self.traffic.reach(1), self._second / self.traffic.reach(1)
        # A merger is late on every lane that ends within `zone` after the place where it merges. Counting
        # those stretches of length takes one sort, however many lengths are asked for.
        starts = np.sort(np.concatenate([first, second]))
        ends = np.sort(np.concatenate([np.minimum(first + zone, second), second + zone]))
        late = np.searchsorted(starts, lengths, "right") - np.searchsorted(ends, lengths, "right")
        return np.where(lengths < zone, 1.0, late / self.count)

    def share_se(self, shares: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(shares * (1 - shares), 0) / self.count)
