"""Society's payoff at one point: which mix is best, and what is lost elsewhere."""

import math
from typing import Any

import numpy as np

from giveway.analysis.dilemmas.intervals import interval, mean_of
from giveway.analysis.dilemmas.points import Point

_NEUTRAL_WITHIN = 3  # tolerances
MORE_REPLICATES = "Add replicates: repeat the sweep with --set replicates=N."


class Society:
    """`values` has a row of replicates for each mix, signed so that more is better."""

    def __init__(self, point: Point, tolerance: float) -> None:
        self.point = point
        self.values = point.society * point.payoffs.direction
        self.means = mean_of(self.values)
        self.best = int(np.argmax(np.nan_to_num(self.means, nan=-math.inf)))
        self.margin = tolerance * point.size[self.best]

    def between(self, weights: np.ndarray) -> np.ndarray:
        """The values of a weighted mean of mixes."""
        return weights[weights > 0] @ self.values[weights > 0]

    def _gains(self, reached: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return interval(self.values - reached, len(self.values) - 1)

    def is_exceeded(self, reached: np.ndarray) -> bool:
        """Whether some mix is better than these values, surely and by more than the tolerance."""
        gain, half = self._gains(reached)
        return bool(np.any(gain > np.maximum(half, self.margin)))

    def settled_class(self) -> tuple[str, str] | None:
        """The class and any advice, where what drivers do has no bearing on them."""
        point = self.point
        if not point.flows:
            return "no-flow", ""
        if point.lacking:
            return "undetermined", (
                f"A payoff has no value in {point.lacking} runs, and leaving them out would favour the mixes "
                "where that happens. Lengthen the runs, or choose another payoff."
            )
        gain, half = self._gains(self.values[0])
        if np.any(np.abs(gain) > np.maximum(half, self.margin)):
            return None
        if np.all(np.abs(gain) + half <= _NEUTRAL_WITHIN * self.margin):
            return "neutral", ""
        return "undetermined", MORE_REPLICATES

    def jumps(self, one: int, other: int) -> bool:
        """Whether two neighbouring mixes differ by more than the tolerance."""
        return bool(abs(self.means[one] - self.means[other]) > self.margin)

    def deficit_bounds(self, reached: np.ndarray) -> tuple[float, float]:
        """An interval that holds whichever mix is truly the best."""
        gain, half = self._gains(reached)
        if not np.isfinite(half).all():
            return math.nan, math.nan
        low, high = (self._share(bound.max(), mean_of(reached)) for bound in (gain - half, gain + half))
        return low, high

    def _share(self, loss: float, reached: Any) -> float:
        """A loss as a share of the larger payoff: the best for a flux, and the one reached for a delay."""
        whole = max(abs(self.means[self.best]), abs(reached))
        if not self.point.flows or math.isnan(loss):
            return math.nan
        return float(np.clip(loss / whole, 0, 1)) if whole else 0.0

    def columns(self, reached: float) -> dict[str, float]:
        payoffs, best = self.point.payoffs, self.means[self.best]
        return {
            "deficit": self._share(best - reached, reached),
            f"equilibrium_{payoffs.society}": reached * payoffs.direction,
            f"best_{payoffs.society}": best * payoffs.direction,
        }
