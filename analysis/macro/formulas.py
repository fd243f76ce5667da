"""A merge in closed form: who yields, where vehicles merge, and the time to collision (Kita et al. 2001).

Vehicle 1 enters the acceleration lane. Vehicles 2 and 4 are the first two behind it in the travel lane,
and vehicle 3 follows 2 in the passing lane. Group 0 merges at once, group 1 lets vehicle 2 pass, and
group 2 lets both pass. Lengths are in metres, times in seconds, and every function broadcasts over them.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad
from scipy.special import gammainc

# Two for each group: yielding is the safer move for vehicle 2, or it is not. V and VI cannot happen.
CASES = ("I", "II", "III", "IV", "VII", "VIII")


@dataclass(frozen=True)
class Traffic:
    """Speeds in m/s. A travel-lane spacing is `min_spacing` plus an exponential part."""

    ramp_speed: float  # v1
    travel_speed: float  # v2
    passing_speed: float  # v3
    travel_rate: float  # lambda 2, per metre
    passing_rate: float  # lambda 3, per metre
    min_spacing: float  # alpha

    @property
    def closing_speed(self) -> float:
        return self.travel_speed - self.ramp_speed

    @property
    def closing_ratio(self) -> float:
        """How much faster the passing lane gains on the merger than the travel lane does (k)."""
        return (self.passing_speed - self.ramp_speed) / self.closing_speed

    def reach(self, distance: ArrayLike) -> np.ndarray:
        """The lag that the travel lane closes while the merger covers `distance` (xi, for the whole lane)."""
        return np.asarray(distance, float) * self.closing_speed / self.ramp_speed

    def beyond_spacing(self, lag: ArrayLike) -> np.ndarray:
        return np.maximum(np.asarray(lag) - self.min_spacing, 0)

    def first_within(self, lag: ArrayLike) -> np.ndarray:
        """The chance that vehicle 2 starts within `lag` of the merger (F2)."""
        return -np.expm1(-self.travel_rate * np.asarray(lag))

    def second_within(self, lag: ArrayLike) -> np.ndarray:
        """The same for vehicle 4 (F4): the minimum spacing plus two exponential parts."""
        return gammainc(2, self.travel_rate * self.beyond_spacing(lag))


class Treatment(ABC):
    """One way to average the game over random spacings."""

    def __init__(self, traffic: Traffic) -> None:
        self.traffic = traffic

    @abstractmethod
    def groups(self, length: ArrayLike) -> np.ndarray:
        """G0, G1 and G2 along the first axis."""

    @abstractmethod
    def _yielding_safer(self, length: float) -> np.ndarray:
        """The chances of cases I, III and VII."""

    @abstractmethod
    def position_cdf(self, length: ArrayLike, position: ArrayLike) -> np.ndarray:
        """The share that has merged at or before `position`, from 0 to `length`."""

    @abstractmethod
    def ttc_cdf(self, length: float, seconds: ArrayLike) -> np.ndarray:
        """The share whose time to collision just after merging is below `seconds`."""

    def cases(self, length: float) -> np.ndarray:
        """The chance of each of CASES. Vehicle 2 yields in the first alone."""
        groups = self.groups(length)
        # Rounding can put a difference of tiny numbers just outside its group.
        safer = np.clip(self._yielding_safer(length), 0, groups)
        return np.column_stack([safer, groups - safer]).ravel()

    def late_share(self, length: ArrayLike, zone: float) -> np.ndarray:
        """The share that merges with less than `zone` of the lane left."""
        start = np.asarray(length, float) - zone
        late = np.clip(1 - self.position_cdf(length, np.maximum(start, 0)), 0, 1)
        return np.where(start < 0, 1.0, late)

    def mean_position(self, length: float) -> float:
        spacing = self.traffic.min_spacing / float(self.traffic.reach(1))
        scale = 1 / (self.traffic.travel_rate * float(self.traffic.reach(1)))
        # The kinks, and the decay after each, which quadrature would miss on a long lane in dense traffic.
        marks = [at + n * scale for at in (0, spacing) for n in (0, 4, 40)] + [length - spacing]
        inside = [mark for mark in marks if 0 < mark < length]
        return quad(lambda x: 1 - self.position_cdf(length, x), 0, length, points=inside, limit=200)[0]


class Exact(Treatment):
    """The vehicles form one stream: 4 and 3 are placed behind 2."""

    def groups(self, length: ArrayLike) -> np.ndarray:
        t = self.traffic
        reach = t.reach(length)
        first, second = t.first_within(reach), t.second_within(reach)
        return np.array([np.exp(-t.travel_rate * reach), np.maximum(first - second, 0), second])

    def _yielding_safer(self, length: float) -> np.ndarray:
        t = self.traffic
        rate, reach = t.travel_rate, t.reach(length)
        spare = t.beyond_spacing(reach)
        nu = (t.closing_ratio - 1) * t.passing_rate
        mu = rate + nu
        seventh = rate * (np.exp(-rate * spare) * np.expm1(-nu * spare) / nu - np.expm1(-mu * spare) / mu)
        return np.array(
            [rate / mu * np.exp(-mu * reach), -rate / mu * np.expm1(-mu * reach) - seventh, seventh]
        )

    def _passed_by_one(self, reach: np.ndarray, lag: np.ndarray) -> np.ndarray:
        """The chance that one exponential part is below `lag` while two and a spacing exceed `reach`."""
        t = self.traffic
        spare = t.beyond_spacing(reach)
        low = np.minimum(lag, spare)
        return (
            t.travel_rate * low * np.exp(-t.travel_rate * spare) + t.first_within(lag) - t.first_within(low)
        )

    def position_cdf(self, length: ArrayLike, position: ArrayLike) -> np.ndarray:
        t = self.traffic
        lag = t.reach(position)
        return self.groups(length)[0] + self._passed_by_one(t.reach(length), lag) + t.second_within(lag)

    def ttc_cdf(self, length: float, seconds: ArrayLike) -> np.ndarray:
        t = self.traffic
        at_once, _, after_two = self.groups(length)
        lag = t.closing_speed * np.asarray(seconds, float)
        spare = t.beyond_spacing(lag)
        short_spacing = t.first_within(spare)
        group_0 = np.maximum(at_once - np.exp(-t.travel_rate * lag), 0)
        group_1 = self._passed_by_one(t.reach(length), spare) - at_once * short_spacing
        return np.clip(group_0 + group_1 + after_two * short_spacing, 0, 1)


class Paper(Treatment):
    """The three lags are independent, and are conditioned afterwards on being in order."""

    def groups(self, length: ArrayLike) -> np.ndarray:
        t = self.traffic
        rate, reach = t.travel_rate, t.reach(length)
        u = rate * t.beyond_spacing(reach)
        out_of_order = np.exp(-rate * t.min_spacing) / 4
        clear = np.exp(-rate * reach)
        h = clear * np.exp(-u)
        at_once = np.where(u > 0, (2 * u + 3) * h / 4, clear - out_of_order)
        after_one = (1 + u) * np.exp(-u) * t.first_within(reach)
        after_two = np.where(u > 0, t.second_within(reach) + (2 * u + 1) * h / 4 - out_of_order, 0)
        return np.array([at_once, after_one, np.maximum(after_two, 0)]) / (1 - out_of_order)

    def chance_yielding_safer(self) -> float:
        """The paper's Pc, in a form that also holds for equal rates."""
        k, travel, passing = self.traffic.closing_ratio, self.traffic.travel_rate, self.traffic.passing_rate
        in_order = (2 * travel + passing) / (2 * (travel + passing))
        return (1 - k * k * passing / ((k + 1) * (k * passing + travel))) / in_order

    def _yielding_safer(self, length: float) -> np.ndarray:
        return self.groups(length) * self.chance_yielding_safer()

    def position_cdf(self, length: ArrayLike, position: ArrayLike) -> np.ndarray:
        t = self.traffic
        at_once, after_one, after_two = self.groups(length)
        lag, reach = t.reach(position), t.reach(length)
        return (
            at_once
            + after_one * _share(t.first_within(lag), t.first_within(reach))
            + after_two * _share(t.second_within(lag), t.second_within(reach))
        )

    def ttc_cdf(self, length: float, seconds: ArrayLike) -> np.ndarray:
        """NaN beyond the time that the merger takes to cover the lane: the paper gives no usable tail."""
        t = self.traffic
        _, after_one, after_two = self.groups(length)
        times = np.asarray(seconds, float)
        lag, reach = t.closing_speed * times, t.reach(length)
        below = after_one * _share(t.first_within(lag), t.first_within(reach)) + after_two * _share(
            t.first_within(t.beyond_spacing(lag)), t.first_within(t.beyond_spacing(reach))
        )
        return np.where(times <= length / t.ramp_speed * (1 + 1e-12), below, np.nan)


TREATMENTS: dict[str, type[Exact] | type[Paper]] = {"exact": Exact, "paper": Paper}


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """part / whole, and 0 for a group that cannot happen."""
    return part / np.where(whole > 0, whole, np.inf)
