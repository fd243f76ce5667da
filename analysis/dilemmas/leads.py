"""Whether one strategy is surely ahead of another, and so whether an outcome is more than noise."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from giveway.analysis.dilemmas.intervals import interval, mean_of
from giveway.analysis.dilemmas.invaders import weights_to_carry_on
from giveway.analysis.dilemmas.points import Point

_ROUNDING = 1e-9  # of the payoffs' size


@dataclass(frozen=True)
class Lead:
    """A strategy's lead over a rival. A sign is 1 if it is surely ahead, -1 if surely behind, or else 0."""

    mixes: np.ndarray  # those that hold both
    gains: np.ndarray  # by mix and replicate
    least: float  # a smaller lead is only rounding
    questions_by_mix: int  # among which the risk of a false sign is shared
    questions_overall: int

    @cached_property
    def signs(self) -> np.ndarray:
        """At each mix."""
        return self._signs(self.gains, self.questions_by_mix)

    @property
    def overall(self) -> int:
        """In the mean over the mixes, which shows a lead that is too small to be sure of at any one."""
        return int(self._signs(mean_of(self.gains.T), self.questions_overall))

    @property
    def is_ever_sure(self) -> bool:
        """Whether the runs tell the two strategies apart at all."""
        return bool(self.signs.any() or self.overall)

    def carried_on_to(self, mix: np.ndarray) -> int:
        """At a mix that was not run with both, in a straight line from the nearest that were."""
        near, weights = weights_to_carry_on(self.mixes - mix)
        return int(self._signs(weights @ self.gains[near], self.questions_by_mix))

    def nearest_to(self, mix: np.ndarray, chosen: np.ndarray | bool = True) -> int:
        """At the nearest of the chosen mixes that has a sure sign, or 0 if none has."""
        sure = np.flatnonzero((self.signs != 0) & chosen)
        if not len(sure):
            return 0
        return int(self.signs[sure[np.linalg.norm(self.mixes[sure] - mix, axis=1).argmin()]])

    def _signs(self, samples: np.ndarray, questions: int) -> np.ndarray:
        mean, half_width = interval(samples, questions)
        return np.where(np.abs(mean) > np.maximum(half_width, self.least), np.sign(mean), 0).astype(int)


def lead_of(point: Point, strategy: int, rival: int, among: list[int] | None = None) -> Lead:
    """The lead at the mixes that hold both, and no strategy that is not `among` those given.

    The risk is shared among every pair, mix and choice of `among` that could be asked about. Half of it
    goes to the signs at single mixes, and half to the overall ones.
    """
    count, present = len(point.names), point.mixes > 0
    has_both = present[:, strategy] & present[:, rival]
    others = [other for other in range(count) if among is not None and other not in among]
    chosen = has_both & ~present[:, others].any(axis=1)
    pairs = math.comb(count, 2)
    return Lead(
        mixes=point.mixes[chosen],
        gains=point.drivers[chosen, strategy] - point.drivers[chosen, rival],
        least=_ROUNDING * np.abs(np.nan_to_num(point.drivers)).max(),
        questions_by_mix=2 * pairs * (int(has_both.sum()) + 1),
        questions_overall=2 * pairs * 2 ** (count - 2),
    )


def pair_in_doubt(point: Point, mix: np.ndarray, cycles: bool) -> tuple[int, int] | None:
    """Two strategies whose payoffs are too close to be sure that drivers stay at this mix, or None.

    Noise alone gives rest points wherever two strategies do equally well. A real one needs sure leads.
    """
    step = point.mixes[point.mixes > 0].min()
    survivors = np.flatnonzero(mix > 0).tolist()
    if _unsure_pair(point, mix, cycles, survivors) is None:
        return None
    # A share below one step lies outside the mixes that were run, and may as well be on its way out.
    common = np.flatnonzero(mix > min(step, mix.max()) - 1e-6).tolist()
    return _unsure_pair(point, mix, cycles, common)


def _unsure_pair(point: Point, mix: np.ndarray, cycles: bool, residents: list[int]) -> tuple[int, int] | None:
    """The residents must differ from each other, and every other strategy must be behind each of them."""
    for one, other in combinations(residents, 2):
        lead = lead_of(point, one, other, residents)
        if len(residents) == 2 and not cycles:
            is_rarer = lead.mixes[:, one] < mix[one]
            is_sure = lead.nearest_to(mix, is_rarer) > 0 > lead.nearest_to(mix, ~is_rarer)
        else:
            is_sure = lead.is_ever_sure
        if not is_sure:
            return one, other
    for newcomer in sorted(set(range(len(mix))) - set(residents)):
        for resident in residents:
            lead = lead_of(point, newcomer, resident, [*residents, newcomer])
            if (lead.carried_on_to(mix) or lead.nearest_to(mix) or lead.overall) >= 0:
                return min(resident, newcomer), max(resident, newcomer)
    return None


def reversed_lead(point: Point, other_view: Point) -> tuple[int, int] | None:
    """Two strategies, of which the first is surely ahead by one payoff and surely behind by the other."""
    for one, other in combinations(range(len(point.names)), 2):
        here, there = lead_of(point, one, other), lead_of(other_view, one, other)
        for sign, opposite in [(here.overall, there.overall), *zip(here.signs, there.signs, strict=True)]:
            if sign * opposite < 0:
                return (one, other) if sign > 0 else (other, one)
    return None
