"""Route choice: how long a link takes, and when a faster route is worth moving to."""

from typing import Any

from giveway._base.compiled import inline

SMALLEST_SAVING = 1e-9
# Sums of very long link times round by more than SMALLEST_SAVING, and vehicles would chase the noise.
_ROUNDING = 1e-13


def link_time(flow: Any, free_flow_time: Any, capacity: Any, b: Any, power: Any, slope: Any) -> Any:
    """The static game's link time: the Bureau of Public Roads curve, plus `slope` for each vehicle."""
    return free_flow_time * (1 + b * (flow / capacity) ** power) + slope * flow


def link_time_integral(flow: Any, free_flow_time: Any, capacity: Any, b: Any, power: Any, slope: Any) -> Any:
    """The integral of `link_time` from 0 to `flow`: one link's share of the Beckmann objective."""
    return flow * link_time(flow, free_flow_time, capacity, b / (power + 1), power, slope / 2)


@inline
def exit_time(entry: float, free_flow_time: float, previous_exit: float, headway: float) -> float:
    """When a vehicle leaves a point queue. With nobody ahead, `previous_exit` is minus infinity."""
    return max(entry + free_flow_time, previous_exit + headway)


@inline
def time_to_beat(time: float) -> float:
    """A route is strictly faster than one that takes `time` if it takes less than this."""
    return time - max(SMALLEST_SAVING, _ROUNDING * abs(time))
