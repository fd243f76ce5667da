"""What a merger sees when it plays, and what a camera sees afterwards.

The engine and the trajectory readers both use these functions. Units are metres and seconds.
Vehicle 1 is the merger; 2, 3 and 4 follow it in the travel lane; 5 and 6 are the passing-lane
vehicles next behind 2 and 3. y is a distance behind vehicle 1, and a level vehicle counts as behind.
"""

import math

import numpy as np

from giveway._base.compiled import inline

# The fields of a situation, in order. The first eight are the game's covariates.
SITUATION = (
    *("tau_12", "tau_13", "tau_25", "lane_time", "tau2_13", "tau2_14", "tau2_36", "remaining_time"),
    *("v1_ms", "y2_m", "v2_ms", "y3_m", "v3_ms", "y4_m", "v4_ms", "y5_m", "v5_ms", "y6_m", "v6_ms"),
)
FORCED_WITHIN_M = 15.0
STOPPED_MS = 0.1
_LEVEL_M = 1e-9  # so that rounding cannot decide who is ahead in a forecast

# What a camera has seen the merger do so far
UNSETTLED, MERGED, WAITED = 0, 1, 2


@inline
def time_to_collision(gap: float, closing: float, cap: float) -> float:
    """NaN stands for a missing vehicle."""
    if gap <= _LEVEL_M:
        return 0.0
    return min(gap / closing, cap) if closing > 0 else cap


@inline
def _vehicle(lane: np.ndarray, index: int) -> tuple[float, float]:
    return (lane[index, 0], lane[index, 1]) if 0 <= index < len(lane) else (math.nan, math.nan)


@inline
def _next_behind(lane: np.ndarray, y: float, v: float, after: float) -> tuple[float, float, float]:
    """The y, speed and gap of the vehicle that will be next behind (y, v) in `after` seconds."""
    best, best_gap = -1, math.inf
    for index in range(len(lane)):
        gap = lane[index, 0] - y - (lane[index, 1] - v) * after
        if -_LEVEL_M <= gap < best_gap - _LEVEL_M:
            best, best_gap = index, gap
    found_y, found_v = _vehicle(lane, best)
    return found_y, found_v, best_gap if best >= 0 else math.nan


@inline
def describe(
    stage: int, to_end: float, v1: float, travel: np.ndarray, passing: np.ndarray, cap: float, out: np.ndarray
) -> None:
    """Fill `out` with the fields of SITUATION; those that do not apply are NaN.

    `to_end` is the distance to the end of the acceleration lane. `travel` and `passing` have a row
    (y, speed) per vehicle, by rising y. `travel` holds the merger's followers (three are enough).
    `passing` holds that whole lane, as a slow vehicle ahead may be forecast to fall behind.
    """
    first = 1 if stage == 1 else 0
    y2, v2 = _vehicle(travel, first - 1)
    y3, v3 = _vehicle(travel, first)
    y4, v4 = _vehicle(travel, first + 1)
    y5, v5, gap5 = _next_behind(passing, y2, v2, 0.0)
    lane_time = time_to_collision(to_end, v1, cap)
    level = 0.0  # t2: how long until vehicle 2 draws level and Game-2 is played
    out[0] = out[1] = out[2] = out[3] = math.nan
    if stage == 1:
        level = min(y2 / (v2 - v1), lane_time) if v2 > v1 else lane_time
        out[0] = time_to_collision(y2, v2 - v1, cap)
        out[1] = time_to_collision(y3, v3 - v1, cap)
        out[2] = time_to_collision(gap5, v5 - v2, cap)
        out[3] = lane_time
    y6, v6, gap6 = _next_behind(passing, y3, v3, level)
    out[4] = time_to_collision(y3 - (v3 - v1) * level, v3 - v1, cap)
    out[5] = time_to_collision(y4 - (v4 - v1) * level, v4 - v1, cap)
    out[6] = time_to_collision(gap6, v6 - v3, cap)
    out[7] = lane_time - level
    for index, value in enumerate((v1, y2, v2, y3, v3, y4, v4, y5, v5, y6, v6)):
        out[8 + index] = value


@inline
def is_forced(speed: float, to_end: float) -> bool:
    """A merger that has stopped or is at the end of the lane plays no more, and takes any safe gap."""
    return speed <= STOPPED_MS or to_end <= FORCED_WITHIN_M


@inline
def watch(on_main_road: bool, follower_ahead: bool, follower_in_travel_lane: bool) -> int:
    """What one sample after a game shows the merger to have done.

    The encounter lasts until the first sample that is not UNSETTLED. Being forced settles nothing: a merger
    that stops, or merges late, may still get in ahead. The follower is seen to yield if it is in the passing
    lane in any sample up to and including that one. If the merger waits, only those up to its being forced
    count, since the follower then has nothing to yield for.
    """
    if on_main_road:
        return WAITED if follower_ahead and follower_in_travel_lane else MERGED
    return WAITED if follower_ahead else UNSETTLED


@inline
def seen_outcome(decision: int, yielded: bool) -> int:
    """The place of a settled encounter among merge/yield, merge/stay, wait/yield and wait/stay."""
    return 2 * (decision == WAITED) + (not yielded)
