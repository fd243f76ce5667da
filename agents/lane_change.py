"""When a driver moves sideways, and how others make room.

A missing neighbour is passed as one with a very large gap.
"""

from giveway._base.compiled import inline
from giveway.agents.driving import Value

PATIENCE = 3  # steps that a driver stands at the end of a lane before being let in
LONG_WAIT = 60  # steps after which a driver whom others keep getting ahead of has its turn
LATE_STEPS = 3  # that a late leaver allows for each lane that it must cross


@inline
def is_held_up(speed: Value, gap: Value, leader_speed: Value) -> Value:
    """A defector changes lane if this is true of its own lane and false of the other."""
    return gap <= speed - leader_speed


@inline
def is_clear(gap: Value, front_speed: Value, back_speed: Value) -> Value:
    """Whether the vehicle at the back can keep its speed for a step without reaching the one in front."""
    return gap >= back_speed - front_speed


@inline
def leaves_closing_lane(late: bool, speed: int, gap_to_closure: int) -> bool:
    """Past the warning sign an early leaver goes at once, and a late one only when it can go no further."""
    return not late or gap_to_closure <= speed


@inline
def heads_for_exit(late: bool, lane: int, vmax: int, gap_to_nose: int) -> bool:
    """Past the sign an early leaver moves over at once, and a late one just in time."""
    return not late or gap_to_nose <= lane * LATE_STEPS * vmax


@inline
def matches_speed(speed: int, speed_beside: int) -> int:
    """A merger eases to the speed of the lane that it wants to join."""
    return max(speed_beside, speed - 1, 1)


@inline
def drops_back(speed: int, follower_speed: int) -> int:
    """A merger that has chosen to wait eases off, so that the follower can get past."""
    return matches_speed(speed, follower_speed - 2)


@inline
def goes_first(follower_stood: int, stood: int) -> bool:
    """Where a lane ends drivers take turns: a follower that has stood longer gets the cell in front of it."""
    return follower_stood > stood


@inline
def stopping_speed(gap: int) -> int:
    """The highest speed from which losing one cell a step ends within `gap` cells."""
    return int(((8 * gap + 1) ** 0.5 - 1) / 2)


@inline
def can_stop(speed: int, gap: int) -> bool:
    return gap >= 0 and speed - 1 <= stopping_speed(gap)
