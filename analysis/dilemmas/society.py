"""Society's payoff at one point: which mix is best, and what is lost elsewhere."""

import math

import numpy as np

from giveway.analysis.dilemmas.intervals import interval, mean_of
from giveway.analysis.dilemmas.points import Point
from giveway.analysis.runs.stalls import ADVICE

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
        if point.stalls:
            return "undetermined", f"{point.stalls} Such runs are not traffic, and are left out. {ADVICE}"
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

    def _deficits(self, reached: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each mix's gain on these values, and half its interval by the delta method.

        A gain is a share of the larger payoff: that mix's for a flux, and the one reached for a delay.
        """
        larger = np.where((np.abs(self.means) >= abs(mean_of(reached)))[:, None], self.values, reached)
        whole, gains = mean_of(larger)[:, None], self.values - reached
        whole[whole == 0] = math.inf
        shares = (self.means - mean_of(reached)) / np.abs(whole[:, 0])
        return shares, interval(gains / np.abs(whole) - shares[:, None] * larger / whole, len(shares) - 1)[1]

    def deficit_bounds(self, reached: np.ndarray) -> tuple[float, float]:
        """An interval that holds whichever mix is truly the best."""
        shares, half = self._deficits(reached)
        if not self.point.flows or not np.isfinite(half).all():
            return math.nan, math.nan
        # The delta method sees no doubt in a gain of everything, as when one mix never broke down.
        gain, doubt = self._gains(reached)
        sure = np.divide(gain - doubt, gain, out=np.zeros(len(gain)), where=gain > doubt)
        lows = np.where((gain > doubt) & (shares < 1), shares - half, sure)
        low, high = np.clip([lows.max(), (shares + half).max()], 0, 1)
        return float(low), float(high)

    def columns(self, reached: np.ndarray | None) -> dict[str, float]:
        """`reached` is None where the equilibrium is not known."""
        payoffs = self.point.payoffs
        reached = np.full(self.values.shape[1], math.nan) if reached is None else reached
        return {
            "deficit": self._deficits(reached)[0][self.best] if self.point.flows else math.nan,
            f"equilibrium_{payoffs.society}": float(mean_of(reached)) * payoffs.direction,
            f"best_{payoffs.society}": self.means[self.best] * payoffs.direction,
        }
